# Installing, and the release archives.

BINDIR = $(DESTDIR)$(PREFIX)/bin
SHAREDIR = $(DESTDIR)$(PREFIX)/share
COMPLETIONS = $(SHAREDIR)/bash-completion/completions
DOCDIR = $(SHAREDIR)/doc/orbitpipe
PAGES = $(notdir $(wildcard man/*.[157]))
EXAMPLES = $(wildcard examples/*.* examples/*/*.*)
DISTRIBUTED = Makefile README.md common examples filters formats man tests \
	.ci .clang-format .clang-tidy .gitignore .packaging

.PHONY: install uninstall dist deb

install: all
	install -d "$(BINDIR)" "$(COMPLETIONS)" "$(DOCDIR)"
	install $(FILTERS:%=$(BUILD)/bin/%) "$(BINDIR)"
	for page in $(PAGES); do install -D -m 644 man/$$page "$(SHAREDIR)/man/man$${page##*.}/$$page" || exit; done
	for filter in $(FILTERS); do install -m 644 .packaging/completion.bash "$(COMPLETIONS)/$$filter" || exit; done
	for file in README.md $(EXAMPLES); do \
		install -D -m $$(test -x $$file && echo 755 || echo 644) $$file "$(DOCDIR)/$$file" || exit; done

uninstall:
	for filter in $(FILTERS); do rm -f "$(BINDIR)/$$filter" "$(COMPLETIONS)/$$filter"; done
	for page in $(PAGES); do rm -f "$(SHAREDIR)/man/man$${page##*.}/$$page"; done
	rm -rf "$(DOCDIR)"

dist:
	@mkdir -p $(BUILD)
	tar --create --gzip --sort=name --owner=0 --group=0 --numeric-owner --exclude=__pycache__ \
		--transform 's,^,orbitpipe-$(VERSION)/,' --file $(BUILD)/orbitpipe-$(VERSION).tar.gz $(DISTRIBUTED)

deb: all
	rm -rf $(BUILD)/deb
	umask 022 && $(MAKE) --no-print-directory install DESTDIR=$(BUILD)/deb PREFIX=/usr
	.packaging/deb.sh $(BUILD)/deb $(VERSION) $(BUILD)
