# Builds libchash.so and the command.

ifneq ($(wildcard prebuilt/*),)
# The tarball of `make dist` comes with both files, and so needs no Go.
$(BUILD)/libchash.so $(BUILD)/chash: $(BUILD)/%: prebuilt/%
	install -D $< $@
	ln -sf libchash.so $(BUILD)/$(SONAME)
else
GO_SOURCES := go.mod version.go $(filter-out %_test.go,$(shell find ring internal capi/internal -name '*.go' -o -name '*.s'))

C_HEADERS  := include/chash.h $(shell find capi -name '*.h')
CORE       := $(shell find capi/core -name '*.c')
OBJECTS    := $(patsubst capi/%.c,$(BUILD)/objects/%.o,$(CORE) $(wildcard capi/runtime/*.c))

$(BUILD)/objects/%.o: capi/%.c $(C_HEADERS) version.go
	@mkdir -p $(@D)
	$(CC) -std=gnu11 -fPIC -pthread $(CFLAGS) -DCHASH_VERSION='"$(VERSION)"' -Iinclude -Icapi/core -c -o $@ $<

# Go's cache does not watch a header outside the package, so their checksum goes into the flags.
DEFINES := -DHEADER_SUM=$(firstword $(shell cat include/chash.h capi/core/job.h capi/runtime/runtime.h | cksum))
LINKING := -fuse-ld=bfd -Wl,-soname,$(SONAME),--wrap=pthread_create,--wrap=x_cgo_mmap $(LDFLAGS) \
	-Xlinker '--version-script=$(CURDIR)/capi/core/exports.map' -T '$(CURDIR)/capi/runtime/go_sections.ld' \
	$(foreach object,$(OBJECTS),'$(abspath $(object))')

$(BUILD)/libchash.so: $(GO_SOURCES) $(OBJECTS) $(wildcard capi/*.go capi/*/*.map capi/*/*.ld)
	@rm -f $@
	CGO_ENABLED=1 CC="$(CC)" CGO_CFLAGS="$(CFLAGS) -fno-lto $(DEFINES)" $(GO) build -trimpath -buildmode=c-shared -tags linkname \
		-ldflags="-w -checklinkname=0 -extldflags \"$(LINKING)\"" -o $@ ./capi
	ln -sf libchash.so $(BUILD)/$(SONAME)

$(BUILD)/chash: $(GO_SOURCES) $(shell find cmd -name '*.go')
	CGO_ENABLED=0 $(GO) build -trimpath -ldflags='-s -w' -o $@ ./cmd/chash
	@touch $@
endif
