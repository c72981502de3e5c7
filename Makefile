VERSION := $(shell cat VERSION)
SONAME  := libchash.so.0
BUILD   ?= build
GO      ?= go
CFLAGS  ?= -O2 -g

.PHONY: all library demo demo-nginx test lint fuzz soak bench test-arm64 test-install clean

all: library $(BUILD)/chash

library: $(BUILD)/libchash.so

ifneq ($(wildcard prebuilt/*),)
# The tarball of `make dist` comes with both files, and so needs no Go.
$(BUILD)/libchash.so $(BUILD)/chash: $(BUILD)/%: prebuilt/%
	install -D $< $@
	ln -sf libchash.so $(BUILD)/$(SONAME)
else
GO_SOURCES := go.mod version.go $(filter-out %_test.go,$(shell find ring internal -name '*.go' -o -name '*.s'))

C_HEADERS  := include/chash.h $(shell find capi -name '*.h')
CORE       := $(shell find capi/core -name '*.c')
OBJECTS    := $(patsubst capi/%.c,$(BUILD)/objects/%.o,$(CORE) $(wildcard capi/runtime/*.c))

$(BUILD)/objects/%.o: capi/%.c $(C_HEADERS) version.go
	@mkdir -p $(@D)
	$(CC) -std=gnu11 -fPIC -pthread $(CFLAGS) -DCHASH_VERSION='"$(VERSION)"' -Iinclude -Icapi/core -Icapi/runtime -c -o $@ $<

# Go's cache does not watch a header outside the package, so their checksum goes into the flags.
DEFINES := -DHEADER_SUM=$(firstword $(shell cat include/chash.h capi/core/job.h | cksum))
LINKING := -fuse-ld=bfd -Wl,-soname,$(SONAME),--wrap=pthread_create,--wrap=sigaction $(LDFLAGS) \
	-Xlinker '--version-script=$(CURDIR)/capi/core/exports.map' -T '$(CURDIR)/capi/runtime/deferred_start.ld' \
	$(foreach object,$(OBJECTS),'$(abspath $(object))') -ldl

$(BUILD)/libchash.so: $(GO_SOURCES) $(OBJECTS) $(wildcard capi/*.go capi/*/*.map capi/*/*.ld)
	@rm -f $@
	CGO_ENABLED=1 CC="$(CC)" CGO_CFLAGS="$(CFLAGS) $(DEFINES)" $(GO) build -trimpath -buildmode=c-shared \
		-ldflags="-s -w -extldflags \"$(LINKING)\"" -o $@ ./capi
	ln -sf libchash.so $(BUILD)/$(SONAME)

$(BUILD)/chash: $(GO_SOURCES) $(shell find cmd -name '*.go')
	CGO_ENABLED=0 $(GO) build -trimpath -ldflags='-s -w' -o $@ ./cmd/chash
	@touch $@
endif

demo: all
	@scripts/demo $(BUILD)

demo-nginx: library
	@scripts/install-hosts nginx
	@scripts/demo-nginx

test: all
	@scripts/install-hosts test
	CGO_ENABLED=0 GOOS=windows GOARCH=386 $(GO) build ./ring ./lua ./cmd/...
	$(GO) test -race -count=1 -timeout 30m ./...

LINTER_VERSION := v2.15.0
LINTER := $(BUILD)/tools/$(LINTER_VERSION)/golangci-lint

$(LINTER):
	GOBIN="$$PWD/$(@D)" $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINTER_VERSION)

lint: $(LINTER)
	@scripts/install-hosts lint
	$(GO) vet -tags soak,install ./... && $(LINTER) run -c .ci/golangci.yml
	cd bench && $(GO) vet ./... && ../$(LINTER) run -c ../.ci/golangci.yml
	for source in capi/*/*.c test/c/testdata/*.c bench/hosts/*.c examples/c/*.c; do \
		$(CC) -std=gnu11 -O2 -Wall -Wextra -Werror -Iinclude -Icapi/core -Icapi/runtime -c -o /dev/null $$source || exit; done
	$(CC) -std=c99 -pedantic -Wall -Wextra -Werror -fsyntax-only include/chash.h
	luacheck --quiet --config .ci/luacheckrc lua examples bench rockspec/*
	phpcs -q --standard=PSR12 php examples bench --extensions=php
	shellcheck .ci/run scripts/* examples/nginx/run

FUZZTIME ?= 3m
FUZZ := $(GO) test -run '^$$' -fuzztime $(FUZZTIME) -fuzz

fuzz: library
	$(FUZZ) FuzzParseOptions ./ring
	$(FUZZ) FuzzRead ./cmd/chash/internal/nodelist
	$(FUZZ) FuzzKeys ./test/c
	$(FUZZ) FuzzChanges ./test/c

soak: library
	@scripts/install-hosts nginx
	$(GO) test -tags soak -run Soak -count=1 -p 1 -timeout 30m -v ./test/c ./test/nginx

BENCH ?= .

bench: all
	@scripts/install-hosts bench
	cd bench && $(GO) test -run '^$$' -benchtime 1x -timeout 30m -bench '$(BENCH)'

ARM64 := GOARCH=arm64 CC=aarch64-linux-gnu-gcc

test-arm64:
	@scripts/install-hosts arm64
	$(MAKE) library BUILD=$(BUILD)/arm64 $(ARM64)
	CHASH_TEST_LIBRARY="$$PWD/$(BUILD)/arm64/libchash.so" CGO_ENABLED=1 $(ARM64) $(GO) test -count=1 -v \
		-exec 'qemu-aarch64 -L /usr/aarch64-linux-gnu' -run 'TestVectors|TestHashesAt|TestExports' ./test/c
	$(ARM64) $(GO) test -count=1 -exec qemu-aarch64 -run 'Vectors|Fingerprints' ./ring ./internal/hashes

test-install:
	@scripts/install-hosts install
	$(GO) test -tags install -count=1 -timeout 30m -v ./test/install

clean:
	rm -rf $(BUILD)

include mk/install.mk
