# Rebuilds what was made for another system, or with other tools or flags. All that is built depends
# on a file that records them, as words of the form NAME=VALUE.

quote    = '$(subst ','\'',$1)'
settings = $(foreach name,$1,$(name)=$(shell printf %s $(call quote,$($(name))) | md5sum | cut -c 1-8))

# A tree that is already built installs without a compiler.
TARGET := $(addprefix arch=,$(ARCH)) $(if $(MACHINE),libc=$(LIBC)$(GLIBC_MINOR))
TOOLS  := $(MACHINE) $(shell { $(CC) --version | head -n 1; $(GO) env GOVERSION GOFLAGS GOEXPERIMENT GOAMD64 GOARM64; true; } 2>/dev/null)

VARIABLES := CC CPPFLAGS CFLAGS LDFLAGS
GIVEN     := $(foreach name,$(VARIABLES),$(if $(filter command% environment%,$(origin $(name))),$(name)))
SETTINGS  := $(TARGET) $(call settings,TOOLS $(VARIABLES))

# `make CFLAGS=... && sudo make install` installs what was built, so long as it is for this system.
REQUIRED := $(if $(INSTALLING),$(TARGET) $(call settings,$(GIVEN)),$(SETTINGS))

# A copy can leave files dated in the future. So an outdated record is phony, which rebuilds this
# run's goals, and what other goals made is dated back.
ifneq ($(filter-out $(shell cat $(BUILD)/settings 2>/dev/null),$(REQUIRED)),)
.PHONY: $(BUILD)/settings
endif

$(BUILD)/settings: mk/library.mk mk/portable.mk
	@rm -rf $(BUILD)/objects $(BUILD)/compiler && touch -c -t 200001010000 $(BUILD)/libchash.so $(BUILD)/chash $(PORTABLE_FILES)
	@mkdir -p $(@D) && echo $(SETTINGS) >$@
