# Installing and packing. What is installed finds itself by relative paths, so it can be moved.

INSTALL_ROOT = $(DESTDIR)$(PREFIX)
DIST := trsolve-$(VERSION)-$(shell uname -m)-$(if $(filter Darwin,$(SYSTEM)),macos,linux)

AS_ROOT := $(if $(findstring GNU,$(shell tar --version)),--owner=0 --group=0,--uid 0 --gid 0)

.PHONY: install-core staged-install
install: install-core

install-core: release
	@mkdir -p build
	for file in trsolve.pc trsolve-config.cmake trsolve-config-version.cmake; do \
	  sed 's/@VERSION@/$(VERSION)/; s/@SONAME@/$(SONAME)/' packaging/$$file.in > build/$$file; done
	for folder in bin include lib/pkgconfig lib/cmake/trsolve share/doc/trsolve; do \
	  install -d '$(INSTALL_ROOT)'/$$folder || exit; done
	install $(RELEASE)/$(SHARED) '$(INSTALL_ROOT)/lib/$(SONAME)'
	ln -sf $(SONAME) '$(INSTALL_ROOT)/lib/$(SHARED)'
	install $(RELEASE)/trsolve '$(INSTALL_ROOT)/bin'
	install -m 644 $(RELEASE)/libtrsolve.a '$(INSTALL_ROOT)/lib'
	install -m 644 $(HEADERS) '$(INSTALL_ROOT)/include'
	install -m 644 build/trsolve.pc '$(INSTALL_ROOT)/lib/pkgconfig'
	install -m 644 build/trsolve-config.cmake build/trsolve-config-version.cmake '$(INSTALL_ROOT)/lib/cmake/trsolve'
	install -m 644 LICENSE-MIT LICENSE-APACHE '$(INSTALL_ROOT)/share/doc/trsolve'

dist: release
	rm -rf build/dist
	$(MAKE) --no-print-directory install DESTDIR='$(CURDIR)/build/dist' PREFIX=/$(DIST)
	tar -czf build/$(DIST).tar.gz $(AS_ROOT) -C build/dist $(DIST)
	$(WARN_UNPORTABLE)

SUITES += pkg-config:pkg-config cmake:cmake cargo-install:CHECKOUT
HAVE_CHECKOUT = test -e .git && git rev-parse HEAD

staged-install: dist
	rm -rf build/staged
	$(MAKE) --no-print-directory install DESTDIR='$(CURDIR)/build/staged' PREFIX=/opt/trsolve

test-pkg-config test-cmake: staged-install
	sh packaging/test.sh $(@:test-%=%) build/staged/opt/trsolve build/$(DIST).tar.gz

# This installs what is committed. It shares the dependencies of test-rust, and optimises nothing again.
test-cargo-install:
	$(CARGO) install --locked --force --git 'file://$(CURDIR)' --rev $$(git rev-parse HEAD) trsolve-cli \
	  --root build/cargo-install --target-dir $(CARGO_TARGET_DIR) --debug $(UNOPTIMISED)
	printf '1 1:1\n-1 1:-1\n' > build/cargo-install/two.svm
	cd build/cargo-install && bin/trsolve train two.svm model && bin/trsolve predict two.svm model labels
	printf '1\n-1\n' | cmp - build/cargo-install/labels
