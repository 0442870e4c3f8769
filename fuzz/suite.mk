# make fuzz        every target for FUZZ_SECONDS; needs cargo-fuzz and a nightly toolchain
# make fuzz-NAME   one target; what it finds is left in fuzz/.package/artifacts

FUZZ_SECONDS ?= 600
FUZZ_TARGETS := $(notdir $(wildcard fuzz/seeds/*))

.PHONY: fuzz lint-fuzz

fuzz: $(addprefix fuzz-,$(FUZZ_TARGETS))

# Each seed is also given packed, so that the fuzzer gets inside the archives.
fuzz-%: CORPUS = fuzz/.package/corpus/$*
fuzz-%:
	mkdir -p $(CORPUS)
	for seed in fuzz/seeds/$*/*; do for pack in cat gzip bzip2 xz; do \
	  $$pack <$$seed >$(CORPUS)/$${seed##*/}.$$pack; done; done
	$(CARGO) +nightly fuzz run --dev --fuzz-dir fuzz/.package $* -- -max_total_time=$(FUZZ_SECONDS) -timeout=30

lint: lint-fuzz

lint-fuzz:
	rustfmt --edition 2024 --check fuzz/*.rs
