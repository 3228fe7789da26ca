# The C core's targets. The Makefile at the top includes this, and paths start there.

CORE := codec/native
NATIVE := build/native
CORE_SOURCES := $(wildcard $(CORE)/src/*.c $(CORE)/src/*/*.c)
CORE_FLAGS := -std=c11 -I$(CORE)/include
CORE_VERSION := $(shell sed -n 's/.*define RILL_VERSION "\(.*\)"/\1/p' $(CORE)/include/rill.h)
CFLAGS ?= -O2

ifeq ($(shell uname),Darwin)
SHARED_LIBRARY := librill.1.dylib
SHARED_FLAGS := -dynamiclib -install_name @rpath/$(SHARED_LIBRARY)
else
SHARED_LIBRARY := librill.so.1
SHARED_FLAGS := -shared -Wl,-soname,$(SHARED_LIBRARY)
endif

# $(call objects,BUILD,SOURCES), and $(call compile,BUILD,COMMAND) for the rule that makes them.
objects = $(patsubst %.c,$(NATIVE)/objects/$1/%.o,$2)
define compile
$(NATIVE)/objects/$1/%.o: %.c
	@mkdir -p $$(@D)
	$2 $(CORE_FLAGS) -MMD -MP -c $$< -o $$@
endef
-include $(shell find $(NATIVE)/objects -name '*.d' 2>/dev/null)

.PHONY: native

native: $(addprefix $(NATIVE)/,librill.a $(SHARED_LIBRARY) rill rill.pc)  ## The C library and its example

$(eval $(call compile,host,$$(CC) $$(CPPFLAGS) $$(CFLAGS) -fPIC -fvisibility=hidden))

$(NATIVE)/librill.a: $(call objects,host,$(CORE_SOURCES))
	rm -f $@
	$(AR) rcs $@ $^

$(NATIVE)/$(SHARED_LIBRARY): $(call objects,host,$(CORE_SOURCES))
	$(CC) $(CFLAGS) $(SHARED_FLAGS) $(LDFLAGS) $^ -o $@
	ln -sf $(@F) $(@D)/$(subst .1,,$(@F))

$(NATIVE)/rill: $(call objects,host,$(CORE)/example/rill.c) $(NATIVE)/librill.a
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -o $@

$(NATIVE)/rill.pc: $(CORE)/rill.pc.in $(CORE)/include/rill.h
	@mkdir -p $(@D)
	sed -e 's|@PC_LIBDIR@|.|' -e 's|@PC_INCLUDEDIR@|../../$(CORE)/include|' \
		-e 's|@PROJECT_VERSION@|$(CORE_VERSION)|' $< > $@

include $(CORE)/checks.mk
