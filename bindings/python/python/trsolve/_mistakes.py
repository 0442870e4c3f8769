"""Slips that the library would take for a well-posed problem, or report in its own terms."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from . import _native
from ._arrays import Function, Vector, vector


def checking_first(check: Function, function: Function) -> Function:
    """The function, whose first result alone goes to `check`."""
    is_checked = False

    def checked(*given: Any) -> Any:
        nonlocal is_checked
        answer = function(*given)
        if not is_checked:
            is_checked = True
            check(answer)
        return answer

    return checked


def refuse_booleans(name: str, answer: Any) -> None:
    """A comparison is flat on both sides, so any start would pass for a minimum."""
    entries = answer if isinstance(answer, tuple | list) else [answer]
    if any(it.dtype == bool and it.size for it in map(np.asarray, entries)):
        raise ValueError(
            f"{name} returns True or False, but must return numbers that vary smoothly; "
            "in place of a comparison such as a >= b or a == b, return a - b"
        )


def numeric(name: str, function: Function) -> Function:
    return checking_first(lambda answer: refuse_booleans(name, answer), function)


def check_value(answer: Any, has_gradient: bool) -> None:
    """For the `fun` of `minimize`."""
    is_pair = isinstance(answer, tuple | list) and _is_pair(answer)
    if is_pair and not has_gradient:
        raise ValueError(
            "fun returns two things, but must return one number; "
            "if they are the value and the gradient, pass jac=True"
        )
    refuse_booleans("fun", answer[0] if is_pair else answer)


def _is_pair(given: Any) -> bool:
    if isinstance(given, np.ndarray):
        return given.ndim > 0 and len(given) == 2
    return isinstance(given, tuple | list) and len(given) == 2


def _is_two_by_two(bounds: Any) -> bool:
    """Such bounds have a meaning both as (lower, upper) and as a pair for each variable."""
    return _is_pair(bounds) and all(map(_is_pair, bounds))


def pairs_for_sides(bounds: Any) -> str | None:
    """A complaint if bounds that must be (lower, upper) seem to be a pair for each variable."""
    if not _is_two_by_two(bounds):
        return None
    lower, upper = np.array(bounds, float)
    is_shut = lower >= upper
    is_written_as_pairs = isinstance(bounds, list) and isinstance(bounds[0], tuple)
    if not (is_shut.all() or (is_shut.any() and is_written_as_pairs)):
        return None
    j = is_shut.argmax()
    return (
        f"bounds is (lower, upper), not a pair for each variable, so it puts variable {j} "
        f"between {lower[j]} and {upper[j]}; to fix a variable on purpose, pass a Bounds"
    )


def warn_of_sides_for_pairs(bounds: Any, lower: Vector, upper: Vector) -> None:
    """The reverse, for `minimize`."""
    is_written_as_sides = _is_two_by_two(bounds) and isinstance(bounds, tuple)
    if is_written_as_sides and not isinstance(bounds[0], tuple) and (lower == upper).all():
        cause = "bounds has a pair for each variable, and is not (lower, upper), so it fixes both"
        warnings.warn(f"{cause}; pass Bounds(lower, upper)", OptimizeWarning, stacklevel=3)


def _is_column_plus_row(r: Vector) -> bool:
    rounding = 1e-6 * np.abs(r).max()
    return bool(np.abs(r - r[:, :1] - r[:1] + r[0, 0]).max() <= rounding)


def warn_of_broadcast(first: Vector, last: Vector) -> None:
    """Residuals may be a matrix, but hardly one that is a column less a row at both ends of a fit."""
    shape = first.shape
    if len(shape) != 2 or not shape[0] == shape[1] > 1:
        return
    last = last.reshape(shape)
    varies = np.ptp(last) > 1e-6 * np.abs(first).max()
    if varies and _is_column_plus_row(first) and _is_column_plus_row(last):
        warnings.warn(
            f"fun returns an array of the shape {shape} that is a column less a row, so every "
            "prediction is fitted to every observation; give the two the same shape",
            OptimizeWarning,
            stacklevel=3,
        )


def with_both_triangles(message: str) -> str:
    """The library offers a flag for one triangle, which Python does not have."""
    return message.replace("if only one triangle is given, say so", "give both triangles")


@contextmanager
def listing(own_keys: Iterable[str]) -> Iterator[None]:
    """If the library refuses a key, the keywords that Python takes itself join those it lists."""
    try:
        yield
    except ValueError as error:
        start = "the valid keys are: "
        error.args = (str(error).replace(start, start + "".join(f"{it}, " for it in own_keys)),)
        raise


def scalar_keys(keys: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """The keys of an objective or a trainer."""
    for key, value in keys.items():
        if np.ndim(value):
            raise TypeError(
                f"{key} cannot be an array; sample_weight, offset, l2_weights, groups and "
                "group_weights can"
            )
    return list(keys.items())


def one_for_each_row(name: str, values: Any, X: _native.Matrix) -> Vector:
    found = vector(name, values)
    if found.size != X.shape[0]:
        cause = f"X has the shape {X.shape}, and must have a row for each"
        raise ValueError(f"{name} has {found.size} entries, but {cause}")
    return found
