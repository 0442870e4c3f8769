# Windows under Wine, a link for macOS, and an old glibc.

PLATFORMS := packaging/platforms
CROSS_BUILD = --locked --profile cross -p trsolve -p trsolve-cli --target-dir $(CARGO_TARGET_DIR)/cross
WITH_CROSS_RUST = RUSTC=$(CROSS_TOOL)rustc CARGO=$(CROSS_TOOL)cargo
C_SOURCES += $(wildcard $(PLATFORMS)/*.c)

SUITES += windows:wine,x86_64-w64-mingw32-gcc,RUST_SOURCE
HAVE_RUST_SOURCE = test -d "$$($(CROSS_TOOL)rustc --print sysroot)/lib/rustlib/src"
WINDOWS := x86_64-pc-windows-gnu
WINDOWS_CC := x86_64-w64-mingw32-gcc -std=c99 $(WARNINGS) -O1 -Iinclude
WINDOWS_BUILT = $(CARGO_TARGET_DIR)/cross/$(WINDOWS)/cross

test-windows: export WINEPREFIX = $(CURDIR)/build/wine
test-windows: export WINEDEBUG = -all
test-windows:
	RUSTC_BOOTSTRAP=1 $(WITH_CROSS_RUST) $(CROSS_TOOL)cargo build -Zbuild-std $(CROSS_BUILD) --target $(WINDOWS)
	rm -rf build/windows && mkdir -p build/windows
	cp $(WINDOWS_BUILT)/trsolve.dll $(WINDOWS_BUILT)/trsolve.exe build/windows
	$(WINDOWS_CC) -shared $(PLATFORMS)/process_prng.c -o build/windows/bcryptprimitives.dll -ladvapi32
	$(WINDOWS_CC) $(PLATFORMS)/unload_windows.c -o build/windows/test-unload.exe
	set -e; for test in $(notdir $(C_TESTS)); do $(WINDOWS_CC) -DVERSION='"$(VERSION)"' ffi-tests/c/$$test.c \
	  -o build/windows/test-$$test.exe $(WINDOWS_BUILT)/libtrsolve.dll.a; done
	wineboot --init > /dev/null 2>&1
	set -e; cd build/windows; for program in test-*.exe; do echo $$program; wine $$program; done
	cd build/windows && printf '1 1:1\r\n-1 1:-1\r\n' > two.svm && wine trsolve.exe train two.svm model \
	  && wine trsolve.exe train two.svm model && wine trsolve.exe predict two.svm model labels \
	  && ! wine trsolve.exe train two.svm TWO.SVM
	printf '1\n-1\n' | cmp - build/windows/labels

# The Makefile's own rules for macOS install what was linked.
SUITES += macos:cargo-zigbuild,MACOS_RUST
MACOS := aarch64-apple-darwin
HAVE_MACOS_RUST = test -d "$$($(CROSS_TOOL)rustc --print target-libdir --target $(MACOS))"

test-macos:
	$(WITH_CROSS_RUST) cargo-zigbuild zigbuild $(CROSS_BUILD) --target $(MACOS)
	rm -rf build/macos
	$(MAKE) --no-print-directory install SYSTEM=Darwin CARGO=true PREFIX='$(CURDIR)/build/macos' \
	  RELEASE=$(CARGO_TARGET_DIR)/cross/$(MACOS)/cross
	cargo-zigbuild zig cc -- -target aarch64-macos examples-c/rosenbrock.c -o build/macos/program \
	  -Ibuild/macos/include -Lbuild/macos/lib -ltrsolve
	grep -qa @rpath/libtrsolve.0.dylib build/macos/program

# OLD_GLIBC names a folder with the lib64 of glibc 2.28.
SUITES += old-glibc:cargo-zigbuild,maturin,X86,OLD_GLIBC
HAVE_OLD_GLIBC = test -e '$(OLD_GLIBC)/lib64/libc-2.28.so'
ON_OLD_GLIBC = '$(OLD_GLIBC)/lib64/ld-2.28.so' --inhibit-cache --library-path '$(OLD_GLIBC)/lib64'

test-old-glibc: dist python-package
	$(ON_OLD_GLIBC) build/dist/$(DIST)/bin/trsolve train bindings/agreement/rows.svm build/old-glibc.model
	set -e; for library in $$(find build/dist build/python/site -type f -name '*.so*'); do \
	  $(ON_OLD_GLIBC) --list $$library > /dev/null; done
