"""The C function `train` of LIBLINEAR 2.50, of its multi-core build, or of our replacement."""

import ctypes
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, Structure, byref, c_bool, c_char_p, c_double, c_int, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from .data import Csr, Vector
from .places import MULTICORE, existing, package

PRIMAL = {"logistic": 0, "squared_hinge": 2}
DUAL = {"logistic": 7, "squared_hinge": 1}

_NODE = np.dtype([("index", np.intc), ("value", np.float64)], align=True)
_SILENCE = CFUNCTYPE(None, c_char_p)(lambda _text: None)


def official() -> Path:
    return next(package("liblinear").glob("clib*"))


def multicore() -> Path:
    return next(existing(MULTICORE / "liblinear").glob("clib*"))


def _struct(**fields: Any) -> Any:
    return type("Struct", (Structure,), {"_fields_": list(fields.items())})


class Rows:
    """A matrix as LIBLINEAR holds it: each row's index-value pairs, ended by the index -1."""

    def __init__(self, x: Csr) -> None:
        rows = np.arange(x.shape[0])
        self._nodes = np.empty(x.nnz + rows.size, _NODE)
        self._nodes["index"] = np.insert(x.indices + 1, x.indptr[1:], -1)
        self._nodes["value"] = np.insert(x.data, x.indptr[1:], 0)
        self.pointers = self._nodes.ctypes.data + _NODE.itemsize * (x.indptr[:-1] + rows)


class Trainer:
    def __init__(self, path: Path, x: Csr, y: Vector, solver: int, c: float, threads: int) -> None:
        """Only the multi-core build takes more than one thread, in a field of its own."""
        parameter = _struct(
            solver_type=c_int,
            eps=c_double,
            C=c_double,
            **({"nr_thread": c_int} if threads > 1 else {}),
            nr_weight=c_int,
            weight_label=c_void_p,
            weight=c_void_p,
            p=c_double,
            nu=c_double,
            init_sol=c_void_p,
            regularize_bias=c_int,
            w_recalc=c_bool,
        )
        model = _struct(
            param=parameter,
            nr_class=c_int,
            nr_feature=c_int,
            w=POINTER(c_double),
            label=POINTER(c_int),
        )
        problem = _struct(l=c_int, n=c_int, y=c_void_p, x=c_void_p, bias=c_double)
        self._rows, self._y = Rows(x), y
        self._problem = problem(*x.shape, y.ctypes.data, self._rows.pointers.ctypes.data, -1)
        self._parameter = parameter(solver_type=solver, C=c, nr_thread=threads, regularize_bias=1)
        self._library = ctypes.CDLL(str(existing(path)))
        self._library.train.restype = POINTER(model)
        self._library.set_print_string_function(_SILENCE)
        self._seed = ctypes.CDLL(None).srand

    def __call__(self, eps: float) -> Callable[[], Vector]:
        """Trains, and gives a function that takes the weights out of the model."""
        self._parameter.eps = eps
        self._seed(1)  # the dual solvers shuffle by rand()
        model = self._library.train(byref(self._problem), byref(self._parameter))
        return lambda: self._take_weights(model)

    def _take_weights(self, pointer: Any) -> Vector:
        model = pointer.contents
        labels = np.array(model.label[: model.nr_class])
        outputs = 1 if labels.size == 2 else labels.size
        w = np.ctypeslib.as_array(model.w, (model.nr_feature, outputs)).T
        weights: Vector = w * labels[0] if outputs == 1 else w[np.argsort(labels)]
        self._library.free_and_destroy_model(byref(pointer))
        return weights
