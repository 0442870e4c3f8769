# The Rust tests that need more than Rust. Each is ignored by default, and named for its need.

SUITES += rust-data:DATA rust-liblinear:liblinear-predict

test-rust-data:
	$(CARGO) test --locked $(CRATES) --tests -- --ignored needs_data_

test-rust-liblinear:
	$(CARGO) test --locked $(CRATES) --tests -- --ignored needs_liblinear_

# The unit tests on an x86-64 without AVX2, and on aarch64. CROSS_RUST may name the bin folder of
# another Rust that has the standard library for that target.

SUITES += old-x86:qemu-x86_64,X86 aarch64:qemu-aarch64,aarch64-linux-gnu-gcc,AARCH64_RUST
AARCH64 := aarch64-unknown-linux-gnu
CROSS_TOOL = $(if $(CROSS_RUST),$(CROSS_RUST)/)
HAVE_X86 = test "$$(uname -m)" = x86_64
HAVE_AARCH64_RUST = test -d "$$($(CROSS_TOOL)rustc --print target-libdir --target $(AARCH64))"

# Selecting the whole workspace keeps the features, and so the build, of test-rust.
test-old-x86:
	CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER='qemu-x86_64 -cpu qemu64' \
	  $(CARGO) test --locked $(CRATES) --lib

test-aarch64:
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER='qemu-aarch64 -L /usr/aarch64-linux-gnu' \
	RUSTC=$(CROSS_TOOL)rustc $(CROSS_TOOL)cargo test --locked --lib --target $(AARCH64) \
	  --target-dir $(CARGO_TARGET_DIR)/cross
