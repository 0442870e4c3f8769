"""What users pass, in the plain forms that the extension takes."""

import re
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.optimize import Bounds

from . import _native

Vector: TypeAlias = NDArray[np.float64]
Function: TypeAlias = Callable[..., Any]
Groups: TypeAlias = Iterable[Iterable[int]]
Parts: TypeAlias = tuple[tuple[int, int], bool, list[Any]]


def _real(name: str, values: Any) -> NDArray[Any]:
    array = np.asarray(values)
    if array.dtype.kind == "c" and array.imag.any():
        raise ValueError(f"{name} must be real, but is complex")
    return array.real


def _refuse_text(name: str, array: NDArray[Any]) -> None:
    for place, entry in np.ndenumerate(array):
        if isinstance(entry, str):
            try:
                float(entry)
            except ValueError:
                raise ValueError(
                    f"{name}{list(place) or ''} is the text {str(entry)!r}, but must be a number; "
                    "encode labels and categories as numbers first"
                ) from None


def _plain(name: str, values: Any, dtype: Any) -> NDArray[Any]:
    """Aligned, in C order and in this machine's byte order. It is a copy only if it must be."""
    given = _real(name, values)
    try:
        array = np.asarray(given, dtype, order="C")
    except ValueError:
        _refuse_text(name, given)
        raise
    return array if array.flags.aligned else array.copy()


def doubles(name: str, values: ArrayLike) -> Vector:
    """The extension calls this too, on what a user's function returns."""
    return _plain(name, values, np.float64)


def vector(name: str, values: ArrayLike) -> Vector:
    array = np.atleast_1d(doubles(name, values))
    if array.ndim > 1:
        raise ValueError(f"{name} must have one dimension, but has the shape {array.shape}")
    return array


def optional_vector(name: str, values: ArrayLike | None) -> Vector | None:
    return None if values is None else vector(name, values)


def _parts(name: str, a: Any, copy: bool) -> Parts:
    a = (a if a.format == "csc" else a.tocsr()) if sparse.issparse(a) else np.asarray(a)
    if a.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has the shape {a.shape}")
    if a.dtype.kind in "OU":
        a = doubles(name, a)
    kind = np.float32 if a.dtype == np.float32 else np.float64

    def lend(array: Any, dtype: Any) -> Any:
        plain = _plain(name, array, dtype).reshape(-1)
        return plain.copy() if copy else plain

    if not sparse.issparse(a):
        by_column = a.flags.f_contiguous and not a.flags.c_contiguous
        return a.shape, by_column, [None, None, lend(a.T if by_column else a, kind)]
    width = np.int32 if a.indptr.dtype == a.indices.dtype == np.int32 else np.int64
    arrays = [lend(a.indptr, width), lend(a.indices[: a.nnz], width), lend(a.data[: a.nnz], kind)]
    return a.shape, a.format == "csc", arrays


def _place(parts: Parts, at: int) -> tuple[int, int]:
    """The row and the column of an entry of the values."""
    shape, by_column, (starts, indices, _) = parts
    if starts is None:
        outer, inner = divmod(at, shape[0 if by_column else 1])
    else:
        outer, inner = int(np.searchsorted(starts, at, "right")) - 1, indices[at]
    return (inner, outer) if by_column else (outer, inner)


def matrix(name: str, a: Any, copy: bool = False) -> _native.Matrix:
    """Without `copy`, it reads the buffers of `a` for as long as it lives."""
    if isinstance(a, _native.Matrix):
        return a
    parts = _parts(name, a, copy)
    try:
        return _native.Matrix(parts)
    except ValueError as error:
        # The library knows the entry only by its place in a buffer.
        if not (entry := re.match(r"value\[(\d+)\] (.*)", str(error))):
            raise
        row, column = _place(parts, int(entry[1]))
        raise ValueError(f"{name}[{row}, {column}] {entry[2]}") from None


def derivative(name: str, function: Function, shape: tuple[int, int], is_sparse: bool) -> Function:
    """The function, with its matrix as `set_hessian`, `set_jacobian` and the like take it."""

    def as_parts(*given: Vector) -> Parts:
        a = sparse.csr_array(function(*given))
        a = a.reshape(1, -1).tocsr() if a.ndim == 1 else a
        return (
            a.shape,
            False,
            [a.indptr.astype(np.int64), a.indices.astype(np.int64), vector(name, a.data)],
        )

    def as_array(*given: Vector) -> Any:
        a = np.atleast_2d(_real(name, function(*given)))
        if a.shape != shape and (min(shape) > 1 or a.ndim > 2):
            raise ValueError(f"{name} has the shape {a.shape}, but must have {shape}")
        return a

    return as_parts if is_sparse else as_array


class Remembering:
    """A function of vectors that is not called twice in a row with the same ones."""

    def __init__(self, function: Function) -> None:
        self._function, self.repeats = function, 0
        self._last: tuple[list[bytes], Any] = [], None

    def __call__(self, *given: Vector) -> Any:
        key = [it.tobytes() for it in given]
        if key == self._last[0]:
            self.repeats += 1
        else:
            self._last = key, self._function(*given)
        return self._last[1]


def group_lists(groups: Groups | None, weights: ArrayLike | None) -> Any:
    if groups is None:
        if weights is not None:
            raise ValueError("group_weights needs groups")
        return None
    groups = list(groups)
    if not all(map(np.iterable, groups)):
        raise ValueError("each group must list its columns, as in [[0, 1], [2]]")
    members = [it if isinstance(it, np.ndarray) else np.array(list(it)) for it in groups]
    filled = [it for it in members if it.size]
    for it in filled:
        if it.dtype.kind not in "iu":
            raise ValueError(f"a group must list whole numbers, not {it.dtype}")
    index = np.concatenate([np.empty(0, np.int64), *filled], dtype=np.int64, casting="unsafe")
    start = np.cumsum([0, *map(len, members)], dtype=np.int64)
    return start, index, optional_vector("group_weights", weights)


def sides(lower: ArrayLike, upper: ArrayLike, n: int) -> tuple[Vector, Vector]:
    """Each is one number, or one for each variable."""
    low, high = (
        np.repeat(it, n) if it.size == 1 else it
        for it in (vector("a bound", lower), vector("a bound", upper))
    )
    if not low.size == high.size == n:
        counts = f"{low.size} lower and {high.size} upper ends"
        raise ValueError(f"bounds has {counts}, but x0 has {n} entries")
    if (crossed := np.flatnonzero(low > high)).size:
        j = crossed[0]
        raise ValueError(f"the lower bound of x[{j}] is {low[j]}, above its upper one, {high[j]}")
    return low, high


def box(bounds: Any, n: int) -> tuple[Vector, Vector]:
    """From `Bounds`, or from pairs in which None leaves a side open."""
    if isinstance(bounds, Bounds):
        return sides(bounds.lb, bounds.ub, n)
    try:
        pairs = [
            (-np.inf if low is None else low, np.inf if high is None else high)
            for low, high in bounds
        ]
    except (TypeError, ValueError):
        raise ValueError(
            "bounds must have a pair (lower, upper) for each variable, as in [(0, 5), (0, None)], "
            "or be Bounds(lower, upper)"
        ) from None
    if not pairs:
        return sides(-np.inf, np.inf, n)
    return sides(np.hstack([low for low, _ in pairs]), np.hstack([high for _, high in pairs]), n)


def overflowing_to(infinity: Any, function: Function) -> Function:
    """After its first call, an overflow in `math` counts as one in NumPy does: as `infinity`."""
    has_run = False

    def guarded(*given: Any) -> Any:
        nonlocal has_run
        try:
            answer = function(*given)
        except OverflowError:
            if not has_run:
                raise
            return infinity
        has_run = True
        return answer

    return guarded
