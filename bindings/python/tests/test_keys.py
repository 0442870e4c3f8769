"""The settings and results that say how far a solve may go, and how sure its answer is."""

import numpy as np
import pytest
import trsolve
from numpy.testing import assert_allclose


def bowl(x):
    """Its minimum is 1, at (3, 4)."""
    return 1 + (x[0] - 3) ** 2 + (x[1] - 4) ** 2


def test_ok_means_that_the_gap_is_allowed():
    found = trsolve.minimize(bowl, [0, 0])
    assert found.success and found.gap <= found.allowed_gap
    assert bowl(found.x) - 1 <= found.allowed_gap
    assert 0 < found.allowed_gap < 1e-9


def test_stated_noise_widens_the_allowed_gap():
    found = trsolve.minimize(bowl, [0, 0], noise=1e-4)
    assert found.success and 1e-4 <= found.allowed_gap < 1e-2


def test_no_trial_moves_a_variable_further_than_max_step():
    accepted, moves = [np.zeros(2)], []

    def both(x):
        moves.append(np.abs(x - accepted[-1]).max())
        return bowl(x), 2 * (x - [3, 4])

    found = trsolve.minimize(both, [0, 0], jac=True, max_step=0.25, callback=accepted.append)
    assert_allclose(found.x, [3, 4], atol=1e-4)
    assert np.max(moves) <= 0.25 + 1e-12


@pytest.mark.parametrize("ignored", [0, 1])
def test_a_variable_that_f_ignores_is_undetermined(ignored):
    found = trsolve.minimize(bowl, np.zeros(2 + ignored))
    assert found.success and type(found.undetermined) is int and found.undetermined == ignored
