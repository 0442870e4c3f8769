"""A thin wrapper of trsolve's C interface."""

import ctypes
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, byref, c_char_p, c_double, c_int32, c_int64, c_void_p
from functools import cache
from typing import Any

import numpy as np

from .data import Csr, Vector
from .places import LIBRARY, existing

BY_COLUMN, BORROW = 1, 8

_Doubles = POINTER(c_double)
_ValueFn = CFUNCTYPE(c_int32, c_void_p, c_int64, _Doubles, _Doubles, _Doubles)
_HessianFn = CFUNCTYPE(c_int32, c_void_p, c_int64, _Doubles, _Doubles, _Doubles)
_EntriesFn = CFUNCTYPE(c_int32, c_void_p, c_int64, _Doubles, c_int64, _Doubles)


class Failure(Exception):
    """A negative status."""


@cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(str(existing(LIBRARY)))
    library.trsolve_last_error.restype = library.trsolve_status_name.restype = c_char_p
    return library


def to_c(argument: Any) -> Any:
    """An int becomes an int64_t, a float a double, and an array a pointer to its entries."""
    match argument:
        case int():
            return c_int64(argument)
        case float():
            return c_double(argument)
        case str():
            return argument.encode()
        case np.ndarray():
            assert argument.flags.c_contiguous
            return c_void_p(argument.ctypes.data)
    return argument


def call(name: str, *arguments: Any) -> str:
    """Calls trsolve_NAME, and gives the name of its status."""
    library = _library()
    status = library[f"trsolve_{name}"](*map(to_c, arguments))
    text: str = library.trsolve_status_name(status).decode()
    if status < 0:
        raise Failure(f"{text}: {library.trsolve_last_error().decode()}")
    return text


def set_threads(count: int) -> None:
    call("set_threads", c_int32(count))


class Handle:
    """What trsolve_CONSTRUCTOR makes. It keeps the arguments alive, callbacks among them."""

    def __init__(self, constructor: str, *arguments: Any, kind: str = "") -> None:
        self.kind = kind or constructor.split("_")[0]
        self._as_parameter_ = c_void_p()
        self._free = _library()[f"trsolve_{self.kind}_free"]
        self.kept = list(arguments)
        call(constructor, *arguments, byref(self._as_parameter_))

    def __del__(self) -> None:
        if self._as_parameter_:
            self._free(self)

    def set(self, **settings: float | str) -> "Handle":
        for key, value in settings.items():
            if isinstance(value, str):
                call(f"{self.kind}_set_text", self, key, value)
            else:
                call(f"{self.kind}_set", self, key, float(value))
        return self

    def __getitem__(self, key: str) -> float:
        value = c_double()
        call(f"{self.kind}_get", self, key, byref(value))
        return value.value


def matrix(x: Csr, flags: int = BORROW) -> Handle:
    """From CSR, or from an array in either order."""
    if isinstance(x, np.ndarray):
        buffer, order = (x, 0) if x.flags.c_contiguous else (x.T, BY_COLUMN)
        constructor = "matrix_dense_f32" if x.dtype == np.float32 else "matrix_dense"
        return Handle(constructor, *x.shape, buffer, c_int32(flags | order))
    return Handle("matrix_csr", *x.shape, int(x.nnz), x.indptr, x.indices, x.data, c_int32(flags))


def gram(x: Csr, weight: Vector) -> Handle:
    """I + X'·diag(weight)·X."""
    return Handle("operator_from_gram", matrix(x), weight.size, weight, 1.0)


def objective(x: Csr, y: Vector, loss: str, **settings: float) -> Handle:
    return Handle("objective_from_data", matrix(x), y.size, y, None, loss).set(**settings)


def _view(pointer: Any, n: int) -> Vector:
    return np.ctypeslib.as_array(pointer, (n,))


def _callback(prototype: Any, function: Callable[..., None]) -> Any:
    """The function, less its `user`, as a C callback. An exception ends the solve."""

    def guarded(_user: int, *arguments: Any) -> int:
        try:
            function(*arguments)
        except Exception:  # noqa: BLE001 (it must not cross into C)
            return -1
        return 0

    return prototype(guarded)


def _filler(function: Callable[[Vector], Vector]) -> Any:
    def fill(n: int, x: Any, count: int, out: Any) -> None:
        _view(out, count)[:] = function(_view(x, n).copy()).ravel()

    return _callback(_EntriesFn, fill)


def callbacks(
    n: int,
    value: Callable[[Vector], tuple[float, Vector]],
    hessian: Callable[[Vector, Vector], Vector] | None,
) -> Handle:
    """An objective from functions for f with its gradient, and for the Hessian product if any."""

    def on_value(n: int, x: Any, f: Any, gradient: Any) -> None:
        f[0], g = value(_view(x, n).copy())
        if gradient:
            _view(gradient, n)[:] = g

    def on_hessian(n: int, x: Any, v: Any, out: Any) -> None:
        assert hessian
        _view(out, n)[:] = hessian(_view(x, n).copy(), _view(v, n))

    product = _callback(_HessianFn, on_hessian) if hessian else None
    return Handle("objective_from_fn", n, _callback(_ValueFn, on_value), product, None)


def residuals(n: int, m: int, function: Callable[[Vector], Vector]) -> Handle:
    return Handle("objective_from_residuals", n, m, _filler(function), None)


def set_dense(f: Handle, which: str, size: int, function: Callable[[Vector], Vector]) -> None:
    """Gives the "hessian" or the "jacobian" as a matrix of this size."""
    f.kept.append(fill := _filler(function))
    call(f"objective_set_{which}_matrix", f, size, None, None, c_int32(0), fill, None)


def set_bounds(f: Handle, lower: Vector, upper: Vector) -> None:
    call("objective_set_bounds", f, lower.size, lower, upper)


def solver(method: str = "auto", **settings: float | str) -> Handle:
    return Handle("solver_new", method).set(**settings)


def minimize(method: Handle, f: Handle, x: Vector) -> str:
    return call("minimize", method, f, x.size, x)


def train(method: Handle, x: Csr, labels: Vector, loss: str, c: float, intercept: bool) -> Vector:
    """The weights of each class against the rest, a row each, with any intercept last."""
    trainer = Handle("trainer_new", loss).set(c=c, intercept=intercept)
    model = Handle("train", method, trainer, matrix(x), labels.size, labels, None, kind="model")
    weights = np.empty((int(model["outputs"]), x.shape[1] + intercept))
    for output, w in enumerate(weights):
        call("model_weights", model, output, x.shape[1], w, w[-1:] if intercept else None)
    return weights
