"""Generated data of the kinds that people fit, each with a noisy linear score."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy import sparse

Rows: TypeAlias = Any  # a SciPy sparse matrix or a two-dimensional array


def one_hot(random: Generator, rows: int = 200_000, fields: int = 20, levels: int = 200) -> Rows:
    """Categories whose frequencies follow Zipf's law."""
    frequency = 1 / np.arange(1.0, levels + 1)
    level = random.choice(levels, (rows, fields), p=frequency / frequency.sum())
    index = (level + levels * np.arange(fields)).ravel()
    start = np.arange(0, index.size + 1, fields)
    return sparse.csr_matrix((np.ones(index.size), index, start), (rows, fields * levels))


def embedding(random: Generator, rows: int = 12_000, columns: int = 512) -> Rows:
    """Correlated columns, whose principal variances fall as 1/k."""
    rotation = np.linalg.qr(random.standard_normal((columns, columns)))[0]
    spread = np.arange(1.0, columns + 1) ** -0.5
    return (random.standard_normal((rows, columns)) * spread) @ rotation + 0.05


def raw_table(random: Generator, rows: int, columns: int) -> Rows:
    """Columns with scales from 0.01 to 1000, and means of up to 30 deviations."""
    mean, scale = 30 * random.random(columns) ** 4, 10 ** random.uniform(-2, 3, columns)
    common = random.standard_normal((rows, 1))
    return (random.standard_normal((rows, columns)) + 0.5 * common + mean) * scale


DENSE: dict[str, Callable[[Generator], Rows]] = {
    "embedding": embedding,
    "embedding-f32": lambda random: embedding(random).astype(np.float32),
    "embedding-by-column": lambda random: np.asfortranarray(embedding(random)),
    "raw-table": lambda random: raw_table(random, 5000, 400),
    "tall-table": lambda random: raw_table(random, 200_000, 30),
    "wide": lambda random: random.standard_normal((300, 10_000)) + 3,
}
SETS = {"one-hot": one_hot, **DENSE}


def scored(name: str) -> tuple[Rows, Any]:
    """The rows, and a score of unit variance, of which a fifth is noise."""
    random = np.random.default_rng(0)
    x = SETS[name](random)
    plane = random.standard_normal(x.shape[1])
    signal = x @ (plane / x.std(axis=0) if name in DENSE else plane)
    noise = random.standard_normal(x.shape[0])
    return x, (2 * (signal - signal.mean()) / signal.std() + noise) / np.sqrt(5)
