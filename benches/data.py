"""The files of TRSOLVE_DATA, read by other readers than ours, and generated data."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from . import cache, generated
from .places import CACHE, DATA, Missing

Vector: TypeAlias = NDArray[np.float64]
Csr: TypeAlias = Any  # scipy.sparse.csr_matrix, with 32-bit indices

GENERATED = "generated"
UNPACK: dict[str, Callable[[bytes], bytes]] = {
    ".xz": lzma.decompress,
    ".gz": gzip.decompress,
    ".bz2": bz2.decompress,
}


def _files(pattern: str) -> list[Path]:
    found = sorted(DATA.glob(pattern)) if DATA else []
    if not found:
        raise Missing(f"{pattern} in TRSOLVE_DATA")
    return found


def text(pattern: str) -> bytes:
    """The first file that matches, unpacked."""
    path = _files(pattern)[0]
    return UNPACK.get(path.suffix, bytes)(path.read_bytes())


def plain_file(name: str) -> Path:
    """An unpacked copy of a LIBSVM file."""
    path = CACHE / f"data/{name}.svm"
    return path if path.exists() else cache.write(f"data/{name}.svm", text(f"libsvm/{name}.svm*"))


def csr(matrix: Any) -> Csr:
    x = sparse.csr_matrix(matrix, dtype=np.float64)
    x.sum_duplicates()
    x.indices, x.indptr = x.indices.astype(np.int32), x.indptr.astype(np.int32)
    return x


def generate(rows: int, columns: int = 50_000, words: int = 150) -> tuple[Csr, Vector]:
    """Counts of words whose frequencies follow Zipf's law, labelled by a random plane."""
    random = np.random.default_rng(0)
    frequency = random.permutation(1 / np.arange(1.0, columns + 1))
    row = np.repeat(np.arange(rows), random.poisson(words, rows))
    column = random.choice(columns, row.size, p=frequency / frequency.sum())
    x = csr(sparse.coo_matrix((np.ones(row.size), (row, column)), (rows, columns)))
    score = x @ random.standard_normal(columns)
    return x, np.where(score > np.median(score), 1.0, -1.0)


@lru_cache(maxsize=1)
def labelled(name: str) -> tuple[Csr, Vector]:
    """The rows and labels of a LIBSVM file."""

    def parse() -> tuple[Csr, Vector]:
        from sklearn.datasets import load_svmlight_file

        x, labels = load_svmlight_file(io.BytesIO(text(f"libsvm/{name}.svm*")))
        return csr(x), labels

    return generate(10_000) if name == GENERATED else cache.cached(f"data/{name}", parse)


@lru_cache(maxsize=1)
def scored(name: str) -> tuple[Csr, Vector]:
    """The rows and scores of a generated set. Dense rows are an array."""
    x, score = generated.scored(name)
    return (x if name in generated.DENSE else csr(x)), score


def binary(name: str) -> tuple[Csr, Vector]:
    """As `labelled`, with signs for labels: the first half of the classes against the rest."""
    if name in generated.SETS:
        x, score = scored(name)
        return x, np.where(score > 0.5, 1.0, -1.0)
    x, labels = labelled(name)
    classes = np.unique(labels)
    return x, np.where(np.isin(labels, classes[: len(classes) // 2]), 1.0, -1.0)


def market_names() -> list[str]:
    return [path.name.split(".")[0] for path in _files("matrices/*.mtx*")]


def market(name: str) -> Csr:
    from scipy.io import mmread

    return csr(mmread(io.BytesIO(text(f"matrices/{name}.mtx*"))))
