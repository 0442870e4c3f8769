# The Python package: built as a wheel, tested, and installed as the manual says.

SUITES += python:maturin,PYTHON_PEERS python-install:maturin,git,PYTHON_PEERS
HAVE_PYTHON_PEERS = python3 -c 'import cvxpy, pandas, pytest, sklearn'

RELEASED_PYTHON := $(wildcard tests/released/*.py)

.PHONY: wheel python-package lint-python
lint: lint-python

# Its features differ, so in the same folder each build of the library would undo the other.
PYTHON_TARGET_DIR = $(abspath $(CARGO_TARGET_DIR))/python

wheel:
	rm -rf build/python/wheels
	maturin build --release --locked -m bindings/python/Cargo.toml -o build/python/wheels \
	  --target-dir '$(PYTHON_TARGET_DIR)' \
	  $(if $(PORTABLE_CC),--compatibility manylinux_2_28)
	$(WARN_UNPORTABLE)

python-package: wheel
	rm -rf build/python/site
	python3 -m pip install -q --no-deps --target build/python/site build/python/wheels/*.whl

test-python: python-package
	PYTHONPATH=build/python/site python3 -m pytest -q -p no:cacheprovider bindings/python/tests

test-python-install: wheel
	CARGO_TARGET_DIR='$(PYTHON_TARGET_DIR)' bindings/python/tests/install.sh

lint-python:
	ruff format --check --config bindings/python/pyproject.toml $(RELEASED_PYTHON)
	ruff check --config bindings/python/pyproject.toml $(RELEASED_PYTHON)
	ruff format --check bindings/python
	ruff check bindings/python
	mypy --config-file bindings/python/pyproject.toml bindings/python/python tests/released/record.py
