"""Functions as people write them: with a guard, with abs, or from a simulation. OK must be true."""

import numpy as np
import pytest
import trsolve
from scipy import optimize

TIMES = np.linspace(0, 10, 50)
# A measured noise is rough, and so is a gap from differences.
LENIENCE = 10

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def drawn(seed):
    """A smooth f whose minimum is 0, where every variable is positive, and a start."""
    random = np.random.default_rng(seed)
    if seed % 2:
        answer = random.uniform([1, 0.2, 0.3], [5, 1, 1])

        def decay(p):
            return p[0] * np.exp(-p[1] * TIMES) + p[2]

        return lambda x: np.sum((decay(x) - decay(answer)) ** 2), answer, np.ones(3), random
    n = random.integers(1, 7)
    answer, mixing = random.uniform(2, 5, n), np.eye(n) + 0.1 * random.normal(size=(n, n))
    return lambda x: np.sum((mixing @ (x - answer)) ** 2), answer, np.ones(n), random


def is_true(found, gap):
    return not found.success or gap <= LENIENCE * found.allowed_gap + 1e-18


@pytest.mark.parametrize("deviation", [1e-10, 1e-7, 1e-4, 1e-2])
@pytest.mark.parametrize("is_stated", [False, True])
def test_noise_that_differs_at_each_call_is_measured(deviation, is_stated):
    near = 0
    for seed in range(40):
        f, _, start, random = drawn(seed)
        found = trsolve.minimize(
            lambda x, f=f, random=random: f(x) + deviation * random.normal(),
            start,
            noise=deviation if is_stated else None,
        )
        assert is_true(found, f(found.x)), seed
        assert not found.success or found.allowed_gap < 100 * deviation, seed
        near += f(found.x) < 100 * deviation
    assert near >= 36


def test_a_variable_under_abs_leaves_zero():
    for seed in range(40):
        f, answer, start, random = drawn(seed)
        start[-1 if seed % 2 else random.random(start.size) < 0.6] = 0
        found = trsolve.minimize(lambda x, f=f: f(abs(x)), start)
        assert found.success and np.allclose(abs(found.x), answer, rtol=1e-4), seed


@pytest.mark.parametrize("guard", [1e3, 1e10, 1e20])
def test_a_start_against_a_guard_moves_away_from_it(guard):
    reached = 0
    for seed in range(40):
        f, _, start, _ = drawn(seed)
        start[-1] = 0
        found = trsolve.minimize(lambda x, f=f: f(x) if x.min() >= 0 else guard, start)
        # Not by its own allowed_gap, which a guard that is taken for noise would widen.
        assert (not found.success or f(found.x) < 1e-18) and found.fun <= f(start), seed
        reached += found.success
    assert reached >= 36


@pytest.mark.parametrize("guard", [1e3, 1e10, 1e20])
def test_a_guard_that_stops_the_descent_is_not_taken_for_noise(guard):
    for seed in range(40):
        f, answer, start, _ = drawn(seed)
        edge, start[-1] = 0.5 * answer[-1], 0.25 * answer[-1]
        bounds = [(None, None)] * (start.size - 1) + [(None, edge)]
        least = optimize.minimize(f, start, bounds=bounds, tol=1e-14).fun
        found = trsolve.minimize(lambda x, f=f, edge=edge: f(x) if x[-1] <= edge else guard, start)
        assert found.fun <= f(start), seed
        assert not found.success or found.fun <= least * (1 + 1e-6), seed


@pytest.mark.parametrize("n", [1, 2, 20])
def test_a_slope_with_nothing_finite_around_it_is_no_minimum(n):
    start = np.ones(n)
    found = trsolve.minimize(lambda x: 5 if (x == start).all() else np.nan, start, jac=np.ones_like)
    assert not found.success and "domain" in found.message
