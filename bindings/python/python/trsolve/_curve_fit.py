"""A model fitted to points, as `scipy.optimize.curve_fit` is called."""

import inspect
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.optimize import OptimizeWarning

from ._arrays import Function, Vector, doubles, vector
from ._constraints import listed
from ._fit import ends
from ._least_squares import least_squares
from ._mistakes import numeric, pairs_for_sides


def _start(f: Function, bounds: Any) -> Vector:
    """Ones, or with bounds the middle of each interval, or a point 1 inside its only end."""
    kinds = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    n = sum(it.kind in kinds for it in inspect.signature(f).parameters.values()) - 1
    if n < 1:
        raise ValueError("the signature of f does not say how many parameters it has; give p0")

    def inside(lower: float, upper: float) -> float:
        if np.isfinite(lower):
            return (lower + upper) / 2 if np.isfinite(upper) else lower + 1
        return upper - 1 if np.isfinite(upper) else 1

    return np.array([inside(*it) for it in zip(*ends(bounds, n), strict=True)], float)


def _whitener(sigma: Vector | None, m: int) -> Function:
    """Divides residuals, or the rows of a Jacobian, by the errors of the points."""
    if sigma is None:
        return lambda rows: rows
    if sigma.shape == (m, m) and m > 1:
        try:
            factor = linalg.cholesky(sigma, lower=True)
        except linalg.LinAlgError as error:
            raise ValueError("sigma, as a matrix, must be positive definite") from error
        return lambda rows: linalg.solve_triangular(factor, rows, lower=True, check_finite=False)
    if sigma.size not in (1, m):
        raise ValueError(f"sigma has the shape {sigma.shape}, but must have ({m},) or ({m}, {m})")
    if np.isnan(sigma).any() or not sigma.all():
        raise ValueError("sigma must hold neither 0 nor NaN")
    return lambda rows: (np.transpose(rows) / sigma.ravel()).T


def _without_nans(x: Any, y: Vector, sigma: Vector | None) -> tuple[Any, Vector, Vector | None]:
    is_kept = ~(np.isnan(y) | np.isnan(x).reshape(-1, y.size).any(axis=0))
    if sigma is not None and sigma.size > 1:
        sigma = sigma[is_kept] if sigma.ndim == 1 else sigma[np.ix_(is_kept, is_kept)]
    return np.asarray(x)[..., is_kept], y[is_kept], sigma


def curve_fit(
    f: Function,
    xdata: Any,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = (-np.inf, np.inf),
    method: str | None = None,
    jac: Function | str | None = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    constraints: Any = (),
    **settings: Any,
) -> tuple[Any, ...]:
    """Fits `f(xdata, *p)` to ydata, and returns p and its covariance. The arguments are SciPy's.

    It raises RuntimeError unless the fit is OK. A parameter that the data does not determine has an
    infinite variance, and a warning names it. With `constraints`, which are functions of the array
    p, the covariance is NaN. The other keywords go to `least_squares`.
    """
    if nan_policy not in (None, "raise", "omit"):
        raise ValueError(f"nan_policy is {nan_policy!r}, but must be None, 'raise' or 'omit'")
    is_array = isinstance(xdata, list | tuple | np.ndarray)
    x, y = doubles("xdata", xdata) if is_array else xdata, doubles("ydata", ydata)
    errors = None if sigma is None else doubles("sigma", sigma)
    if nan_policy == "omit":
        x, y, errors = _without_nans(doubles("xdata", x), y, errors)
    elif check_finite is not False or nan_policy == "raise":
        for name, values in {"xdata": x if is_array else 0, "ydata": y}.items():
            if not np.isfinite(values).all():
                raise ValueError(f"{name} holds NaN or infinity; nan_policy='omit' drops the NaNs")
    if not y.size:
        raise ValueError("ydata is empty")
    if complaint := pairs_for_sides(bounds):
        raise ValueError(complaint)
    start = _start(f, bounds) if p0 is None else vector("p0", p0)
    whiten, constraints = _whitener(errors, y.size), listed(constraints)
    is_bounded = any(np.isfinite(it).any() for it in ends(bounds, start.size))
    method = method or ("trf" if is_bounded else "lm")
    # SciPy counts the calls for differences only under "lm", and to it a limit of 0 is the default.
    if (most := settings.pop("maxfev", None)) and method != "lm":
        settings.setdefault("max_nfev", most)
    elif method == "lm" and "max_nfev" not in settings:
        settings.setdefault("maxfev" if most else "max_evaluations", most or np.inf)
    by_column = settings.pop("col_deriv", False)
    if "args" in settings:
        raise ValueError("curve_fit takes no args; bind them to f, as with functools.partial")

    def jacobian(p: Vector) -> Any:
        assert callable(jac)
        return whiten(np.transpose(jac(x, *p)) if by_column else jac(x, *p))

    model = numeric("f", f)

    def residuals(p: Vector) -> Any:
        misfit = np.asarray(model(x, *p)) - y
        if misfit.size != y.size:
            raise ValueError(f"f less ydata has the shape {misfit.shape}, but ydata has {y.shape}")
        return whiten(misfit.ravel())

    found = least_squares(
        residuals,
        start,
        jacobian if callable(jac) else jac,
        bounds,
        method,
        constraints=constraints,
        covariance=not constraints,
        sigma=1 if absolute_sigma else None,
        **settings,
    )
    if not found.success:
        raise RuntimeError(f"Optimal parameters not found: {found.message}; the point is {found.x}")
    if constraints:
        found.covariance = np.full((found.x.size, found.x.size), np.nan)
    elif unknown := np.flatnonzero(np.isinf(found.standard_errors)).tolist():
        cause = f"the data does not determine the parameters {unknown}, or their errors"
        warnings.warn(f"{cause}; their covariance is infinite", OptimizeWarning, stacklevel=2)
    answer = found.x, np.asarray(found.covariance)
    details = {"nfev": found.nfev, "fvec": found.fun}, found.message, 1
    return (*answer, *details) if full_output else answer
