# SPDX-License-Identifier: MIT
# The service, installing the system files and the module, and making Debian packages.

libexecdir ?= $(prefix)/libexec
# Where udev and systemd look. They search /usr/local/lib too.
systemdir ?= $(prefix)/lib
SYSTEM := userlib/system
DEB_SOURCE := build/deb/objlock-$(VERSION)

.PHONY: install-system install-module deb
install: install-system

userlib: build/bin/objlockd

build/bin/objlockd: $(call objects_of,userlib/service) $(COMPAT_OBJECTS) $(LIB_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lmnl -lsqlite3 -pthread -o $@

install-system: userlib
	$(call put,755,$(libexecdir)/objlock,$(SYSTEM)/registry build/bin/objlockd)
	$(call put,644,$(systemdir)/udev/rules.d,$(SYSTEM)/60-objlock.rules)
	install -D -m 644 $(SYSTEM)/sysusers.conf "$(DESTDIR)$(prefix)/lib/sysusers.d/objlock.conf"
	install -D -m 644 $(SYSTEM)/modules-load.conf \
		"$(DESTDIR)$(prefix)/lib/modules-load.d/objlock.conf"
	install -D -m 644 $(SYSTEM)/completion.bash \
		"$(DESTDIR)$(datadir)/bash-completion/completions/objlock"
	sed -e 's|@libexecdir@|$(libexecdir)|; s|@bindir@|$(bindir)|' $(SYSTEM)/objlock.service.in | \
		install -D -m 644 /dev/stdin "$(DESTDIR)$(systemdir)/systemd/system/objlock.service"

install-module: module
	$(MAKE) -C "$(KDIR)" M="$(CURDIR)" INSTALL_MOD_PATH="$(DESTDIR)" modules_install
	$(if $(DESTDIR),,depmod "$$(sed -n 's/.*UTS_RELEASE "\(.*\)"/\1/p' \
		"$(KDIR)/include/generated/utsrelease.h")")

# From a copy, because dpkg-buildpackage cleans its tree and writes beside it.
deb:
	@selftests/vm/packages deb
	@test "$$(dpkg-parsechangelog -S Version)" = $(VERSION) && \
		grep -qx 'PACKAGE_VERSION="$(VERSION)"' dkms.conf || \
		{ echo "debian/changelog or dkms.conf is not at version $(VERSION)." >&2; exit 1; }
	rm -rf build/deb
	mkdir -p $(DEB_SOURCE)
	tar -c --exclude=./build --exclude=./.git . | tar -x -C $(DEB_SOURCE)
	cd $(DEB_SOURCE) && env -u MAKEFLAGS -u MAKELEVEL dpkg-buildpackage --no-sign
	lintian --fail-on error build/deb/*.changes
	@ls build/deb/*.deb
