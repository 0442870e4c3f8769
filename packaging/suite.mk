# Installing and packing. What is installed finds itself by relative paths, so it can be moved.

INSTALL_ROOT = $(DESTDIR)$(PREFIX)
DIST := trsolve-$(VERSION)-$(shell uname -m)-linux

.PHONY: install-core staged-install
install: install-core

install-core: release
	@mkdir -p build
	sed 's/@VERSION@/$(VERSION)/' packaging/trsolve.pc.in > build/trsolve.pc
	sed 's/@VERSION@/$(VERSION)/' packaging/trsolve-config-version.cmake.in > build/trsolve-config-version.cmake
	install -D $(RELEASE)/libtrsolve.so '$(INSTALL_ROOT)/lib/$(SONAME)'
	ln -sf $(SONAME) '$(INSTALL_ROOT)/lib/libtrsolve.so'
	install -D -t '$(INSTALL_ROOT)/bin' $(RELEASE)/trsolve
	install -D -m 644 -t '$(INSTALL_ROOT)/lib' $(RELEASE)/libtrsolve.a
	install -D -m 644 -t '$(INSTALL_ROOT)/include' $(HEADERS)
	install -D -m 644 -t '$(INSTALL_ROOT)/lib/pkgconfig' build/trsolve.pc
	install -D -m 644 -t '$(INSTALL_ROOT)/lib/cmake/trsolve' packaging/trsolve-config.cmake build/trsolve-config-version.cmake
	install -D -m 644 -t '$(INSTALL_ROOT)/share/doc/trsolve' LICENSE-MIT LICENSE-APACHE

dist: release
	rm -rf build/dist
	$(MAKE) --no-print-directory install DESTDIR='$(CURDIR)/build/dist' PREFIX=/$(DIST)
	tar -czf build/$(DIST).tar.gz --owner=0 --group=0 -C build/dist $(DIST)

SUITES += pkg-config:pkg-config cmake:cmake cargo-install:CHECKOUT
HAVE_CHECKOUT = test -e .git && git rev-parse HEAD

staged-install: dist
	rm -rf build/staged
	$(MAKE) --no-print-directory install DESTDIR='$(CURDIR)/build/staged' PREFIX=/opt/trsolve

test-pkg-config test-cmake: staged-install
	sh packaging/test.sh $(@:test-%=%) build/staged/opt/trsolve build/$(DIST).tar.gz

# This installs what is committed. The shared target folder saves building the dependencies again.
test-cargo-install: release
	$(CARGO) install --locked --force --git 'file://$(CURDIR)' --rev $$(git rev-parse HEAD) trsolve-cli \
	  --root build/cargo-install --target-dir $(CARGO_TARGET_DIR)
	printf '1 1:1\n-1 1:-1\n' > build/cargo-install/two.svm
	cd build/cargo-install && bin/trsolve train two.svm model && bin/trsolve predict two.svm model labels
	printf '1\n-1\n' | cmp - build/cargo-install/labels
