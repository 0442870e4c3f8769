# make            the library and the command, in build/
# make demo       a step and a classifier, on generated data or on DATA=file
# make test       every suite whose programs and data are present; STRICT=1 allows no skip
# make lint       the formatters and linters
# make install    into PREFIX, under DESTDIR
# make dist       the same as an archive, in build/
# make bench      the measurements beside peers
# make experiments  the papers' experiments
# make header     regenerates include/trsolve.h

PREFIX ?= /usr/local
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
SYSTEM := $(shell uname -s)
ifeq ($(SYSTEM),Darwin)
SHARED := libtrsolve.dylib
SONAME := libtrsolve.0.dylib
else
SHARED := libtrsolve.so
SONAME := libtrsolve.so.0
endif
RELEASE := $(CARGO_TARGET_DIR)/release
HEADERS := $(wildcard include/*)
# maturin builds the Python package.
CRATES := --workspace --exclude trsolve-python

# For programs that link to the library where it was built.
LIBRARY_DIR := $(CURDIR)/build/lib
LIBRARY := build/lib/$(SHARED)
WARNINGS := -Wall -Wextra -Werror -pedantic
C_OPTIONS = -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude
COMPILE_C = $(CC) $(C_OPTIONS)
COMPILE_CXX = $(CXX) -std=c++17 $(WARNINGS) $(CXXFLAGS) -Iinclude
LINK = $(LDFLAGS) -L'$(LIBRARY_DIR)' -Wl,-rpath,'$(LIBRARY_DIR)' -ltrsolve -lm

# With cargo-zigbuild on PATH, what is built on Linux loads on glibc 2.28 and later.
ifeq ($(SYSTEM)$(if $(shell command -v cargo-zigbuild),-zig),Linux-zig)
PORTABLE_CC := $(CURDIR)/packaging/platforms/old-glibc-cc.sh
export CARGO_TARGET_$(shell uname -m | tr a-z A-Z)_UNKNOWN_LINUX_GNU_LINKER ?= $(PORTABLE_CC)
else ifeq ($(SYSTEM),Linux)
WARN_UNPORTABLE = @echo 'without cargo-zigbuild, this needs as new a glibc as this machine has' >&2
endif

.PHONY: all release header test lint lint-rust install dist bench experiments clean
.DELETE_ON_ERROR:

all: $(LIBRARY) build/bin/trsolve

release:
	$(CARGO) build --release --locked $(CRATES)

# Replaced only when it differs, so that programs are not linked again for nothing.
$(LIBRARY): release
	@mkdir -p $(@D)
	@install -C $(RELEASE)/$(SHARED) $(@D)/$(SONAME)
	@ln -sf $(SONAME) $@

build/bin/trsolve: release
	@mkdir -p $(@D)
	@install -C $(RELEASE)/trsolve $@

header:
	$(CARGO) check --lib --message-format=json-render-diagnostics \
	  | sed -n 's|.*"out_dir":"\([^"]*/trsolve-[0-9a-f]*/out\)".*|\1/trsolve.h|p' | xargs -I{} cp {} include

clean:
	rm -rf build
	$(CARGO) clean

# A fragment adds a suite by a target test-NAME and one line, such as
#
#   SUITES += octave:octave,mkoctfile,DATA
#
# After the colon comes what the suite needs: programs on PATH, DATA for the folder in TRSOLVE_DATA,
# or any other NEED for which the fragment sets HAVE_NEED to a command that succeeds if it is met.
# It adds prerequisites to lint, install, bench and experiments in the usual way.
SUITES := rust
HAVE_DATA = test -d '$(TRSOLVE_DATA)'
export TRSOLVE_DATA := $(if $(TRSOLVE_DATA),$(abspath $(TRSOLVE_DATA)))
ifeq ($(TRSOLVE_DATA),)
unexport TRSOLVE_DATA
endif

-include examples-c/suite.mk ffi-tests/suite.mk tests/suite.mk packaging/suite.mk
-include packaging/platforms/suite.mk bindings/*/suite.mk benches/suite.mk fuzz/suite.mk

comma := ,
suite_name = $(firstword $(subst :, ,$1))
suite_needs = $(subst $(comma), ,$(word 2,$(subst :, ,$1)))
is_met = $(shell { $(or $(HAVE_$1),command -v $1); } >/dev/null 2>&1 && echo yes)
missing = $(strip $(foreach need,$(call suite_needs,$1),$(if $(call is_met,$(need)),,$(need))))
RUN = $(foreach suite,$(SUITES),$(if $(call missing,$(suite)),,$(call suite_name,$(suite))))
SKIPPED = $(strip $(foreach suite,$(SUITES),$(if $(call missing,$(suite)),$(suite))))
.PHONY: $(foreach suite,$(SUITES),test-$(call suite_name,$(suite)))

test:
	@$(MAKE) --no-print-directory $(addprefix test-,$(RUN))
	@echo 'passed:' $(RUN)
	@$(foreach suite,$(SKIPPED),echo 'skipped: $(call suite_name,$(suite)), which needs' \
	  '$(patsubst DATA,TRSOLVE_DATA,$(call missing,$(suite)))';) true
	@$(if $(and $(filter-out 0,$(STRICT)),$(SKIPPED)),echo 'STRICT allows no skip' >&2; false)

# The unit tests take a second to run, and optimising the library again for them takes a minute.
UNOPTIMISED := --config profile.dev.package.trsolve.opt-level=0
UNIT_TESTS = $(CARGO) test --locked $(CRATES) --lib $(UNOPTIMISED)
OTHER_TESTS = $(CARGO) test --locked $(CRATES) --test '*'

test-rust:
	$(UNIT_TESTS)
	$(OTHER_TESTS)
	$(CARGO) test --locked $(CRATES) --doc


lint: lint-rust

lint-rust:
	$(CARGO) fmt --all --check
	$(CARGO) clippy --locked --workspace --all-targets -- -D warnings
