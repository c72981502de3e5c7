VERSION := $(shell cat VERSION)
SONAME  := libchash.so.0
BUILD   ?= build
GO      ?= go
CFLAGS  ?= -O2 -g
WARNINGS := -Wall -Wextra -Werror

GO_SOURCES := go.mod VERSION $(filter-out %_test.go,$(wildcard ring/*.go internal/hashes/*.go))
LINKING := -fuse-ld=bfd -Wl,-soname,$(SONAME),--version-script=$(CURDIR)/capi/exports.map \
	-Wl,-T,$(CURDIR)/capi/deferred_start.ld,--wrap=pthread_create,--wrap=sigaction $(LDFLAGS)

.PHONY: all library clean

all: library $(BUILD)/chash

library: $(BUILD)/libchash.so

$(BUILD)/libchash.so: $(GO_SOURCES) $(wildcard capi/*) include/chash.h Makefile
	CGO_ENABLED=1 CC='$(CC)' CGO_CFLAGS='$(CFLAGS) -DCHASH_VERSION="$(VERSION)"' $(GO) build -trimpath \
		-buildmode=c-shared -ldflags='-s -w -extldflags "$(LINKING)"' -o $@ ./capi
	ln -sf libchash.so $(BUILD)/$(SONAME)

$(BUILD)/chash: $(GO_SOURCES) $(shell find cmd -name '*.go')
	CGO_ENABLED=0 $(GO) build -trimpath -ldflags='-s -w' -o $@ ./cmd/chash

clean:
	rm -rf $(BUILD)
