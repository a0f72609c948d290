# SPDX-License-Identifier: MIT
# The libraries and the command.

objects_of = $(patsubst %.c,build/obj/%.o,$(sort $(shell find $(1) -name '*.c')))

LIB_OBJECTS := $(call objects_of,userlib/libobjlock)
COMPAT_OBJECTS := $(call objects_of,userlib/compat)
COMMAND_OBJECTS := $(call objects_of,userlib/command)
LIBRARIES := build/lib/libobjlock.so $(if $(COMPAT_OBJECTS),build/lib/libobjlock-compat.so)
COMMAND := $(if $(COMMAND_OBJECTS),build/bin/objlock)

.PHONY: userlib install
userlib: $(LIBRARIES) $(COMMAND)

build/obj/userlib/%.o: userlib/%.c
	@mkdir -p $(@D)
	$(COMPILE) -fPIC -fno-plt -c $< -o $@

define link_library
@mkdir -p $(@D)
$(CC) -shared $(CFLAGS) $(LDFLAGS) -Wl,-z,defs,-soname,$(@F).1 \
	-Wl,--version-script,$(filter %.map,$^) $(filter-out %.map,$^) $(1) -o $@.$(VERSION)
ln -sf $(@F).$(VERSION) $@.1
ln -sf $(@F).1 $@
endef

build/lib/libobjlock.so: $(LIB_OBJECTS) userlib/libobjlock/libobjlock.map
	$(call link_library,-lmnl)

build/lib/libobjlock-compat.so: $(COMPAT_OBJECTS) build/lib/libobjlock.so \
		userlib/compat/libobjlock-compat.map
	$(call link_library,-pthread)

# A module that CL calls must get the command's own copy of the libraries, with its job log.
EXPORTS := $(foreach name,objlock_* Q* OBJLTDLI,'-Wl,--export-dynamic-symbol=$(name)')

# The command uses parts of the compat library that are not exported.
build/bin/objlock: $(COMMAND_OBJECTS) $(COMPAT_OBJECTS) $(LIB_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $(EXPORTS) $^ -lmnl -pthread -o $@

# $(call put,MODE,FOLDER,FILES)
put = $(if $(3),install -D -m $(1) -t "$(DESTDIR)$(2)" $(3))

install: userlib
	$(call put,755,$(bindir),$(COMMAND))
	$(call put,644,$(libdir),$(LIBRARIES:=.$(VERSION)))
	cp -Pf $(LIBRARIES) $(LIBRARIES:=.1) "$(DESTDIR)$(libdir)"
	$(call put,644,$(includedir)/objlock,$(wildcard uapi/objlock/* userlib/*/objlock/*.h))
	$(call put,644,$(datadir)/objlock/copy,$(wildcard userlib/compat/copy/*))
	$(call put,644,$(mandir)/man1,$(wildcard Documentation/man/*.1))
	$(call put,644,$(mandir)/man3,$(wildcard Documentation/man/*.3))
	install -d "$(DESTDIR)$(libdir)/pkgconfig"
	for template in userlib/*/*.pc.in; do \
		sed -e 's|@includedir@|$(includedir)|; s|@libdir@|$(libdir)|' \
		    -e 's|@datadir@|$(datadir)|; s|@version@|$(VERSION)|' "$$template" \
		    >"$(DESTDIR)$(libdir)/pkgconfig/$$(basename "$$template" .in)" || exit; \
	done
