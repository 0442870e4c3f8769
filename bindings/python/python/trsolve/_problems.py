"""Operators and objectives that the library holds, so that using them never calls Python."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from . import _native
from ._arrays import Groups, Vector, group_lists, matrix, optional_vector, vector
from ._mistakes import listing, one_for_each_row, scalar_keys, with_both_triangles

DATA_KEYS = ("loss", "sample_weight", "groups", "group_weights", "offset", "l2_weights")


def _symmetric(name: str, given: Any, copy: bool) -> _native.Operator:
    try:
        return _native.Operator.from_matrix(matrix(name, given, copy))
    except ValueError as error:
        error.args = (with_both_triangles(str(error)).replace("H is not", f"{name} is not"),)
        raise


class Operator(LinearOperator):
    """A symmetric matrix, sparse or dense, that is checked once for many steps.

    With `copy=False` its arrays are read where they lie, and must not change while it lives.
    Changing the `indices` or `indptr` of such a sparse matrix can corrupt memory: they are
    checked only once, and int32 ones are not copied.
    """

    def __init__(self, H: Any, *, copy: bool = True) -> None:
        is_made = isinstance(H, _native.Operator)
        self._native = H if is_made else _symmetric("H", H, copy)
        super().__init__(np.float64, (self._native.size, self._native.size))

    @classmethod
    def gram(
        cls, X: Any, weights: ArrayLike | None = None, shift: float = 0, *, copy: bool = True
    ) -> Self:
        """shift·I + X.T @ diag(weights) @ X, which is never formed."""
        return cls(
            _native.Operator.from_gram(
                matrix("X", X, copy), optional_vector("weights", weights), shift
            )
        )

    def _matvec(self, v: Vector) -> Vector:
        return self._native.apply(vector("v", np.ravel(v)))

    def _adjoint(self) -> Self:
        return self


def operator(name: str, given: Any, n: int, copy: bool = False) -> _native.Operator:
    """From an `Operator`, a `LinearOperator`, a function of a vector, or a matrix."""
    if isinstance(given, Operator):
        return given._native
    if isinstance(given, LinearOperator) and given.shape != (n, n):
        raise ValueError(f"{name} has the shape {given.shape}, but must have {(n, n)}")
    if callable(given):
        return _native.Operator.from_product(n, getattr(given, "matvec", given))
    return _symmetric(name, given, copy)


def data_rows(
    X: Any, y: ArrayLike, weight: ArrayLike | None, copy: bool = False
) -> tuple[_native.Matrix, Vector, Vector | None]:
    rows = matrix("X", X, copy)
    weights = None if weight is None else one_for_each_row("sample_weight", weight, rows)
    return rows, one_for_each_row("y", y, rows), weights


def set_vectors(owner: _native.Objective | _native.Trainer, **vectors: ArrayLike | None) -> None:
    for key, values in vectors.items():
        if values is not None:
            owner.set_vector(key, vector(key, values))


class Objective:
    """l2/2·‖w‖² + l1·Σ group_weights·‖w_g‖ + c·Σ sample_weight·loss(X @ w + b, y), for `minimize`.

    The keys are the library's: c, l2, l1, l1_bound, intercept, epsilon, power and loss_scale. An
    intercept is the last variable. `offset` is added to each row's X @ w + b, and `l2_weights` has
    each column's factor on l2. `copy` is as for `Operator`: without it, changing the `indices` or
    `indptr` of X can corrupt memory.
    """

    def __init__(
        self,
        X: Any,
        y: ArrayLike,
        loss: str = "logistic",
        *,
        sample_weight: ArrayLike | None = None,
        groups: Groups | None = None,
        group_weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        l2_weights: ArrayLike | None = None,
        copy: bool = True,
        **keys: float,
    ) -> None:
        self._native = _native.Objective.from_data(*data_rows(X, y, sample_weight, copy), loss)
        # Groups are checked against the variables, which an intercept adds to.
        with listing((*DATA_KEYS, "copy")):
            self._native.set(None, scalar_keys(keys))
        if lists := group_lists(groups, group_weights):
            self._native.set(lists, list(keys.items()))
        set_vectors(self._native, offset=offset, l2_weights=l2_weights)
        self.variables = self._native.variables

    def __call__(self, x: ArrayLike) -> tuple[float, Vector]:
        """The value, and the gradient of all but the l1 term."""
        return self._native.evaluate(vector("x", x))

    def hessian(self, x: ArrayLike) -> Operator:
        return Operator(self._native.hessian(vector("x", x)))
