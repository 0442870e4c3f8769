"""The problems of c/grid.c: CUTEst's OBSTCLAL, OBSTCLBL and MINSURFO in form, on a finer grid."""

import ctypes
from ctypes import byref, c_double, c_int64, c_void_p
from typing import Any

import numpy as np
from scipy import sparse

from .places import PROGRAMS, existing
from .race import TOLERANCE, Over

SIDE = 300
NAMES = ["obstacle", "two-obstacles", "minimal-surface"]


def _address(array: Any) -> c_void_p:
    return c_void_p(array.ctypes.data)


class Grid(ctypes.Structure):
    """The nodes on the boundary are variables too, which are fixed."""

    _fields_ = (
        *((name, c_int64) for name in ["side", "is_surface"]),
        *((name, c_void_p) for name in ["_lower", "_upper", "_start", "_index"]),
        *((name, c_double) for name in ["enough", "norm"]),
        *((name, c_int64) for name in ["is_solved", "gradients"]),
        ("seconds", c_double),
    )

    def __init__(self, name: str) -> None:
        self.code = ctypes.CDLL(str(existing(PROGRAMS / "grid.so")))
        x, y = (it.ravel() for it in np.meshgrid(*2 * [np.linspace(0, 1, SIDE)]))
        is_surface, wave = name == "minimal-surface", np.sin(9.2 * x) * np.sin(9.3 * y)
        height = is_surface * (1 - (2 * x - 1) ** 2)
        lower, upper = {
            "obstacle": (np.sin(3.2 * x) * np.sin(3.3 * y), np.inf),
            "two-obstacles": (wave**3, wave**2 + 0.02),
            "minimal-surface": (np.maximum(abs(x - 0.5), abs(y - 0.5)) <= 0.25, np.inf),
        }[name]
        is_edge = (x * (1 - x) * y * (1 - y)) == 0
        self.lower, self.upper = np.where(is_edge, height, lower), np.where(is_edge, height, upper)
        self.start = np.clip(height, self.lower, self.upper)
        reach = [1, SIDE, *is_surface * [SIDE - 1]]
        offsets = [0, *reach, *(-it for it in reach)]
        band = sparse.diags([1.0] * len(offsets), offsets, (x.size, x.size)).tocsr()
        band.sort_indices()
        self.pattern = band.indptr.astype(np.int64), band.indices.astype(np.int64)
        super().__init__(SIDE, is_surface, *map(_address, (self.lower, self.upper, *self.pattern)))
        self.value(self.start)
        self.enough, self.gradients = TOLERANCE * self.norm, 0

    def value(self, x: Any, function: str = "grid_value") -> tuple[float, Any]:
        f, gradient = c_double(), np.empty(x.size)
        arguments = byref(self), c_int64(x.size), _address(x), byref(f), _address(gradient)
        if self.code[function](*arguments):
            raise Over
        return f.value, gradient

    def fill(self, x: Any, values: Any) -> None:
        sizes = c_int64(x.size), c_int64(values.size)
        self.code.grid_hessian(byref(self), sizes[0], _address(x), sizes[1], _address(values))

    def hessian(self, x: Any) -> Any:
        start, index = self.pattern
        values = np.zeros(index.size)
        self.fill(x, values)
        return sparse.csr_array((values, index, start), (x.size, x.size))
