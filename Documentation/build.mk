# SPDX-License-Identifier: MIT
# A page may describe several calls. Each name in its NAME section is installed as a link to it.

.PHONY: install-man-links
install: install-man-links

install-man-links:
	install -d "$(DESTDIR)$(mandir)/man3"
	for page in $(notdir $(wildcard Documentation/man/*.3)); do \
		for link in $$(sed -n '/^\.Sh NAME/,/^\.Nd/s/^\.Nm \([^ ]*\).*/\1.3/p' \
				Documentation/man/$$page); do \
			[ $$link = $$page ] || ln -sf $$page "$(DESTDIR)$(mandir)/man3/$$link" || exit; \
		done; \
	done
