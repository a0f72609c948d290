# SPDX-License-Identifier: MIT
# README.md lists the targets.

VERSION := 1.0.0
KDIR ?= /lib/modules/$(shell uname -r)/build

prefix ?= /usr/local
bindir ?= $(prefix)/bin
libdir ?= $(prefix)/lib
includedir ?= $(prefix)/include
datadir ?= $(prefix)/share
mandir ?= $(datadir)/man

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wno-unused-parameter -Wformat=2 $(if $(WERROR),-Werror)
INCLUDES := -Iuapi -Iuserlib/libobjlock -Iuserlib/compat
COMPILE = $(CC) -std=gnu11 -D_GNU_SOURCE -DOBJLOCK_VERSION='"$(VERSION)"' $(INCLUDES) \
	$(WARNINGS) -MMD -MP $(CPPFLAGS) $(CFLAGS)

MAKEFLAGS += --no-print-directory
.DELETE_ON_ERROR:
.PHONY: all module clean

all: userlib module

module:
	@test -e "$(KDIR)/Makefile" || { \
		echo "No kernel headers in $(KDIR): install them, or give KDIR=dir." >&2; exit 1; }
	$(MAKE) -C "$(KDIR)" M="$(CURDIR)" modules

clean:
	rm -rf build *.ko *.mod *.mod.c *.o .*.o .*.cmd Module.symvers modules.order
	find module \( -name '*.o' -o -name '.*.cmd' \) -delete

include userlib/build.mk
include userlib/system/build.mk
include userlib/site/build.mk
include Documentation/build.mk
include selftests/build.mk
-include $(shell find build/obj -name '*.d' 2>/dev/null)
