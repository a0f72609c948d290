# SPDX-License-Identifier: MIT
# The examples of a site's commands.

SITE_COMMANDS := CLRPFM CPYF RTVMBRD
SITE_PROGRAMS := $(addprefix build/commands/,$(SITE_COMMANDS))
SITE_OBJECTS := build/obj/userlib/site/protocol.o build/obj/userlib/site/members.o

.PHONY: install-site
userlib: $(SITE_PROGRAMS)
install: install-site

build/commands/CLRPFM: build/obj/userlib/site/clrpfm.o
build/commands/CPYF: build/obj/userlib/site/cpyf.o
build/commands/RTVMBRD: build/obj/userlib/site/rtvmbrd.o
$(SITE_PROGRAMS): $(SITE_OBJECTS) $(LIB_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lmnl -o $@

install-site: userlib
	$(call put,755,$(libexecdir)/objlock/commands,$(SITE_PROGRAMS))
