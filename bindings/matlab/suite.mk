# The MATLAB package, built and tested in Octave.

SUITES += octave:octave-cli,mkoctfile

OCTAVE = octave-cli --quiet --norc --no-history --path '$(CURDIR)/bindings/matlab'
GATEWAY := bindings/matlab/+trsolve/+internal/gateway.mex
GATEWAY_SOURCES := $(wildcard bindings/matlab/src/*)

$(GATEWAY): $(GATEWAY_SOURCES) bindings/matlab/build_trsolve.m include/trsolve.h | $(LIBRARY)
	$(OCTAVE) --eval build_trsolve

test-octave: $(GATEWAY)
	$(OCTAVE) --path '$(CURDIR)/bindings/matlab/tests' --eval run_tests

.PHONY: lint-gateway clean-gateway
lint: lint-gateway
clean: clean-gateway

lint-gateway:
	clang-format --dry-run --Werror $(GATEWAY_SOURCES)

clean-gateway:
	rm -f $(GATEWAY)
