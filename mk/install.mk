# Installs, uninstalls and packs.

PREFIX     ?= /usr/local
BINDIR     ?= $(PREFIX)/bin
LIBDIR     ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
LUA_DIR    ?= $(PREFIX)/share/lua/5.1
LUA_LIBDIR ?= $(PREFIX)/lib/lua/5.1
PHP_DIR    ?= $(PREFIX)/share/php/chash

LUA_FILES := $(patsubst lua/%,%,$(wildcard lua/*.lua) $(shell find lua/chash -name '*.lua'))
PHP_FILES := $(patsubst php/%,%,$(wildcard php/*.php php/*.h php/composer.json php/src/*))
REAL_NAME := libchash.so.$(VERSION)
REFRESH_LOADER := if [ -z "$(DESTDIR)" ] && [ "$$(id -u)" = 0 ]; then PATH=$$PATH:/sbin ldconfig; fi

.PHONY: install install-lua install-rock uninstall dist

# install(1) replaces a file rather than writing into it, so running servers keep their library.
install: all install-lua
	install -D $(BUILD)/chash "$(DESTDIR)$(BINDIR)/chash"
	install -D $(BUILD)/libchash.so "$(DESTDIR)$(LIBDIR)/$(REAL_NAME)"
	ln -sf $(REAL_NAME) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libchash.so"
	install -d "$(DESTDIR)$(LUA_LIBDIR)"
	ln -sfr "$(DESTDIR)$(LIBDIR)/$(SONAME)" "$(DESTDIR)$(LUA_LIBDIR)/libchash.so"
	install -Dm644 include/chash.h "$(DESTDIR)$(INCLUDEDIR)/chash.h"
	printf '%s\n' 'prefix=$(PREFIX)' 'libdir=$(LIBDIR)' 'includedir=$(INCLUDEDIR)' '' 'Name: chash' \
		'Description: Consistent hashing' 'Version: $(VERSION)' 'Libs: -L$${libdir} -lchash' 'Cflags: -I$${includedir}' \
		| install -Dm644 /dev/stdin "$(DESTDIR)$(LIBDIR)/pkgconfig/chash.pc"
	for file in $(PHP_FILES); do install -Dm644 php/$$file "$(DESTDIR)$(PHP_DIR)/$$file" || exit; done
	$(REFRESH_LOADER)

install-lua:
	for file in $(LUA_FILES); do install -Dm644 lua/$$file "$(DESTDIR)$(LUA_DIR)/$$file" || exit; done

install-rock: library install-lua
	install -D $(BUILD)/libchash.so "$(LUA_LIBDIR)/libchash.so"

uninstall:
	rm -f "$(DESTDIR)$(BINDIR)/chash" "$(DESTDIR)$(INCLUDEDIR)/chash.h" "$(DESTDIR)$(LUA_LIBDIR)/libchash.so"
	for file in $(REAL_NAME) $(SONAME) libchash.so pkgconfig/chash.pc; do rm -f "$(DESTDIR)$(LIBDIR)/$$file"; done
	for file in $(LUA_FILES); do rm -f "$(DESTDIR)$(LUA_DIR)/$$file"; done
	for file in $(PHP_FILES); do rm -f "$(DESTDIR)$(PHP_DIR)/$$file"; done
	for dir in "$(DESTDIR)$(LUA_DIR)/chash" "$(DESTDIR)$(PHP_DIR)"; do \
		[ ! -d "$$dir" ] || find "$$dir" -type d -empty -delete; done
	$(REFRESH_LOADER)

DIST = libchash-$(VERSION)-linux-$(shell $(GO) env GOARCH)

dist: all
	tar -czf $(BUILD)/$(DIST).tar.gz --owner=0 --group=0 --transform 's,^$(BUILD)/,prebuilt/,;s,^,$(DIST)/,' \
		$(filter-out build $(BUILD) prebuilt,$(wildcard *)) $(BUILD)/libchash.so $(BUILD)/chash
	@echo $(BUILD)/$(DIST).tar.gz
