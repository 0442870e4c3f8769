# The Rust tests that need more than Rust. Each is ignored by default, and named for its need.

SUITES += rust-data:DATA rust-liblinear:liblinear-predict

test-rust-data:
	$(OTHER_TESTS) -- --ignored needs_data_

test-rust-liblinear:
	$(OTHER_TESTS) -- --ignored needs_liblinear_

# The unit tests on an x86-64 without AVX2, and on aarch64. CROSS_RUST may name the bin folder of
# another Rust that has the standard library for that target.

SUITES += old-x86:qemu-x86_64,X86 aarch64:qemu-aarch64,aarch64-linux-gnu-gcc,AARCH64_RUST
AARCH64 := aarch64-unknown-linux-gnu
CROSS_TOOL = $(if $(CROSS_RUST),$(CROSS_RUST)/)
HAVE_X86 = test "$$(uname -m)" = x86_64
HAVE_AARCH64_RUST = test -d "$$($(CROSS_TOOL)rustc --print target-libdir --target $(AARCH64))"

test-old-x86:
	CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER='qemu-x86_64 -cpu qemu64' $(UNIT_TESTS)

test-aarch64:
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER='qemu-aarch64 -L /usr/aarch64-linux-gnu' \
	RUSTC=$(CROSS_TOOL)rustc $(CROSS_TOOL)cargo test --locked --lib --target $(AARCH64) \
	  --target-dir $(CARGO_TARGET_DIR)/cross

# The programs of each release's manual, and the models that its users saved, on today's bindings.
# ffi-tests/suite.mk lists the releases. A release without the page had no such binding.

SUITES += released-python:RELEASED_COMMITS,maturin,PYTHON_PEERS
SUITES += released-octave:RELEASED_COMMITS,octave-cli,mkoctfile released-julia:RELEASED_COMMITS,julia

# In a new folder for each release, runs the command $2 on its docs/$1.md, which is there as page.md.
on_released_pages = set -e; for commit in $(RELEASED_COMMITS); do \
	  [ -n "$$(git ls-tree $$commit docs/$1.md)" ] || continue; echo "docs/$1.md of $$commit"; \
	  folder=build/released/$1-$$commit; rm -rf $$folder; mkdir -p $$folder; \
	  git show $$commit:docs/$1.md > $$folder/page.md; (cd $$folder; $2); done
examples_in = sed -n '/^```$1$$/,/^```$$/{/^```/!p;}' page.md > examples; test -s examples

test-released-python: export PYTHONPATH = $(CURDIR)/build/python/site
test-released-python: python-package
	python3 -m pytest -q -p no:cacheprovider tests/released
	@$(call on_released_pages,python,$(call examples_in,python); python3 -W error examples)

test-released-octave: gateway
	$(OCTAVE) --path '$(CURDIR)/tests/released' --eval check_structs
	@$(call on_released_pages,matlab,$(OCTAVE) --path '$(CURDIR)/bindings/matlab/tests' --eval 'check_page page.md')

test-released-julia: export TRSOLVE_LIBRARY = $(LIBRARY_DIR)/$(SHARED)
test-released-julia: export JULIA_LOAD_PATH = $(CURDIR)/build/released/packages:@stdlib
test-released-julia: export JULIA_DEPOT_PATH = $(CURDIR)/build/released/depot:
test-released-julia: $(LIBRARY)
	mkdir -p build/released/packages && ln -sfn '$(CURDIR)/bindings/julia' build/released/packages/TRSolve
	@$(call on_released_pages,julia,$(call examples_in,julia); julia --startup-file=no examples)
