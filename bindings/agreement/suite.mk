# Each binding gives the answers that C gives.

SUITES += agreement-cpp agreement-octave:octave-cli,mkoctfile agreement-julia:julia
SUITES += agreement-python:maturin,PYTHON_PEERS

AGREEMENT := bindings/agreement

build/agreement/answers-c: $(AGREEMENT)/answers.c $(HEADERS) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE_C) $< -o $@ $(LINK)

build/agreement/answers-cpp: $(AGREEMENT)/answers.cpp $(HEADERS) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE_CXX) $< -o $@ $(LINK)

# Compares what the command $1 prints with what the C program prints.
define agrees_with_c
$1 $(AGREEMENT)/rows.svm > build/agreement/$@.txt
build/agreement/answers-c $(AGREEMENT)/rows.svm > build/agreement/$@.expected
paste build/agreement/$@.expected build/agreement/$@.txt | LC_ALL=C awk -f $(AGREEMENT)/compare.awk
endef

test-agreement-cpp: build/agreement/answers-c build/agreement/answers-cpp
	$(call agrees_with_c,build/agreement/answers-cpp)

test-agreement-octave: build/agreement/answers-c gateway
	$(call agrees_with_c,$(OCTAVE) $(AGREEMENT)/answers.m)

test-agreement-julia: export JULIA_DEPOT_PATH = $(CURDIR)/build/agreement/depot:
test-agreement-julia: export JULIA_LOAD_PATH = $(CURDIR)/bindings/julia:@stdlib
test-agreement-julia: export TRSOLVE_LIBRARY = $(CURDIR)/$(LIBRARY)
test-agreement-julia: build/agreement/answers-c
	$(call agrees_with_c,julia --startup-file=no $(AGREEMENT)/answers.jl)

test-agreement-python: build/agreement/answers-c python-package
	$(call agrees_with_c,PYTHONPATH=build/python/site python3 $(AGREEMENT)/answers.py)

.PHONY: lint-agreement
lint: lint-agreement

lint-agreement:
	clang-format --dry-run --Werror $(AGREEMENT)/*.c $(AGREEMENT)/*.cpp
	ruff format --check --config bindings/python/pyproject.toml $(AGREEMENT)
	ruff check --config bindings/python/pyproject.toml $(AGREEMENT)
