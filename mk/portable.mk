# Builds the portable libchash.so and its chash-builder, and runs the suites on them.

PORTABLE_FILES := $(BUILD)/portable/libchash.so $(BUILD)/portable/chash-builder

.PHONY: portable test-portable test-portable-c test-portable-hosts test-portable-musl

portable: $(PORTABLE_FILES)

ifneq ($(wildcard prebuilt/portable/*),)
$(PORTABLE_FILES): $(BUILD)/%: prebuilt/%
	$(call put,755,$<,$@)
	ln -sf libchash.so $(@D)/$(SONAME)
else
# The two must agree on a table's bytes, which can differ between commits of one version.
AGREED   := $(sort $(GO_SOURCES) $(wildcard capi/builder/*.go)) capi/core/table.h
IDENTITY := $(VERSION)+$(shell cat $(AGREED) | md5sum | cut -c 1-8)

# Another compiler may be for another CPU or C library.
TARGET_STAMP     := $(BUILD)/objects/portable/for-$(MACHINE)-$(LIBC)
PORTABLE_OBJECTS := $(patsubst capi/%.c,$(BUILD)/objects/portable/%.o,$(CORE) $(wildcard capi/process/*.c))

$(TARGET_STAMP):
	@rm -rf $(@D) && mkdir -p $(@D) && touch $@

$(BUILD)/objects/portable/%.o: capi/%.c $(C_HEADERS) version.go $(TARGET_STAMP)
	@mkdir -p $(@D)
	$(COMPILE) -DCHASH_IDENTITY='"$(IDENTITY)"'

$(BUILD)/objects/portable/process/exchange.o: $(AGREED)

# The keeper must not enter the loader, hence -z now; threads keep a destructor here, hence nodelete.
$(BUILD)/portable/libchash.so: $(PORTABLE_OBJECTS) capi/core/exports.map
	@mkdir -p $(@D) && rm -f $@
	$(CC) -shared -pthread $(LDFLAGS) -Wl,-soname,$(SONAME),--version-script=capi/core/exports.map,-z,now,-z,nodelete \
		-o $@ $(PORTABLE_OBJECTS) -ldl
	ln -sf libchash.so $(@D)/$(SONAME)

$(BUILD)/portable/chash-builder: $(AGREED) $(TARGET_STAMP)
	@rm -f $@
	$(STATIC_GO_BUILD) -ldflags='-s -w -X main.identity=$(IDENTITY)' -o $@ ./capi/builder
endif

# Each change costs a process, so the properties draw fewer cases here, and the vectors run under musl.
SUITE := $(GO) test -count=1 -timeout 30m
# These would only repeat the main run.
ALREADY_RUN := ThreadSanitizer|EveryKernel|Helper
# These need programs or libraries that Debian builds for glibc.
NEED_GLIBC := Sanitizer|BothFFIs|WithJemalloc|WithGdb|WithValgrind

test: test-portable

test-portable:
	@scripts/install-hosts test
	$(MAKE) -j3 test-portable-c test-portable-hosts test-portable-musl

test-portable-c:
	CHASH_TEST_BUILD=portable $(SUITE) ./test/c -skip '$(ALREADY_RUN)|TestVectors' -rapid.checks 3

test-portable-hosts:
	CHASH_TEST_BUILD=portable $(SUITE) ./test/nginx ./test/php ./lua

test-portable-musl:
	CHASH_TEST_BUILD=musl CC=musl-gcc $(SUITE) ./test/c -skip '$(NEED_GLIBC)' -rapid.checks 3
