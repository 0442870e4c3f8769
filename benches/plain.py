"""The plain C loops of c/plain.c, as a product that every contestant can call."""

import ctypes
from ctypes import c_int64, c_void_p

import numpy as np

from .c_calls import to_c
from .data import Csr, Vector
from .liblinear import Rows
from .places import PROGRAMS, existing


class Plain(ctypes.Structure):
    """Multiplies by X, or with weights by I + X'·diag(weight)·X, and counts its products."""

    _fields_ = (("rows", c_int64), ("row", c_void_p), ("weight", c_void_p), ("products", c_int64))

    def __init__(self, x: Csr, weight: Vector | None = None) -> None:
        self._rows, self._weight = Rows(x), weight
        weights = None if weight is None else weight.ctypes.data
        super().__init__(x.shape[0], self._rows.pointers.ctypes.data, weights, 0)
        loops = ctypes.CDLL(str(existing(PROGRAMS / "plain.so")))
        self.n: int = x.shape[1]
        self.function = loops.plain_matrix if weight is None else loops.plain_gram

    def apply(self, v: Vector, out: Vector) -> None:
        self.function(*map(to_c, (ctypes.byref(self), self.n, v, out)))

    def __call__(self, v: Vector) -> Vector:
        out = np.empty(self.n)
        self.apply(np.ascontiguousarray(v), out)
        return out
