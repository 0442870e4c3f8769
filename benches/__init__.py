"""Measurements of trsolve beside its peers; docs/performance.md says how to run them."""

import os

# Idle BLAS threads spin, and would take a core from whoever is being timed.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
