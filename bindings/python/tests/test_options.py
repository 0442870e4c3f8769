"""SciPy's names of methods, its options and the fields of its results, with SciPy's meanings."""

import pickle

import numpy as np
import pytest
import trsolve
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from scipy.optimize import (
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
    rosen,
    rosen_der,
    rosen_hess,
)
from scipy.sparse.linalg import aslinearoperator
from trsolve import Status

pytestmark = pytest.mark.filterwarnings("error")

START = np.array([-1.2, 1.0])
T = np.linspace(0, 4, 30)
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + 0.05 * np.sin(17 * T**2)
TIGHT = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
OPTIONS = {
    "Nelder-Mead": {"xatol": 1e-8, "fatol": 1e-8, "adaptive": True, "maxfev": 5000},
    "Powell": {"xtol": 1e-6, "ftol": 1e-9, "direc": np.eye(2)},
    "CG": {"gtol": 1e-6, "norm": np.inf, "c1": 1e-4, "c2": 0.4, "eps": 1e-8},
    "BFGS": {"xrtol": 0, "hess_inv0": np.eye(2), "finite_diff_rel_step": 1e-6, "workers": map},
    "Newton-CG": {"xtol": 1e-8, "maxiter": 999.5},
    "L-BFGS-B": {"maxcor": 5, "maxls": 30, "maxfun": 5000, "ftol": 1e-12, "gtol": 1e-8},
    "TNC": {"accuracy": 0, "ftol": -1, "gtol": -1, "scale": [1, 2], "maxCGit": 9, "stepmx": 0},
    "COBYLA": {"rhobeg": 0.5, "catol": 1e-6, "tol": 1e-8},
    "COBYQA": {"final_tr_radius": 1e-6, "feasibility_tol": 1e-8, "scale": True},
    "SLSQP": {"ftol": 1e-12, "eps": 1e-7, "disp": False},
    "trust-constr": {"xtol": 1e-9, "barrier_tol": 1e-9, "initial_tr_radius": 2, "verbose": 0},
    "dogleg": {"initial_trust_radius": 0.5, "max_trust_radius": 9, "eta": 0.1},
    "trust-ncg": {"gtol": 1e-7},
    "trust-exact": {"subproblem_maxiter": 25},
    "trust-krylov": {"inexact": False},
}


def misfit(p):
    return p[0] * np.exp(-p[1] * T) + p[2] - Y


def slopes(p):
    return np.c_[np.exp(-p[1] * T), -p[0] * T * np.exp(-p[1] * T), np.ones_like(T)]


def counted(function):
    def counting(*given):
        counting.calls += 1
        return function(*given)

    counting.calls = 0
    return counting


@pytest.mark.parametrize("jac", [None, rosen_der])
@pytest.mark.parametrize("method", OPTIONS)
def test_each_of_scipys_methods_takes_its_options(method, jac):
    found = trsolve.minimize(rosen, START, method=method, jac=jac, options=OPTIONS[method])
    assert found.success, found.message
    assert_allclose(found.x, 1, 1e-4)


@pytest.mark.parametrize(
    "call",
    [
        lambda options: trsolve.minimize(rosen, START, options=options),
        lambda options: optimize.minimize(rosen, START, method=trsolve.tron, options=options),
        lambda options: trsolve.root(lambda x: x - 1, START, options=options),
    ],
)
def test_an_unknown_option_warns(call):
    with pytest.warns(OptimizeWarning, match="Unknown solver options: max_itr$"):
        assert_allclose(call({"max_itr": 1, "maxiter": 999}).x, 1, 1e-4)


@pytest.mark.parametrize("method", [None, "BFGS", "L-BFGS-B", "trust-constr", "cgso"])
def test_a_given_gtol_is_met_before_success(method):
    """The minimum is singular, so no last Newton step meets gtol by the way."""
    weights = np.geomspace(1, 1e3, 600)

    def both(x):
        return np.sum(weights * x**4 / 4) + 1e3, weights * x**3

    call = both, np.full(600, 30.0), (), method, True
    assert abs(both(trsolve.minimize(*call, options={"ftol": 1e-6}).x)[1]).max() > 1e-16
    found = trsolve.minimize(*call, options={"gtol": 1e-16, "ftol": 1e-6})
    assert found.success and abs(both(found.x)[1]).max() <= 1e-16


def test_a_gtol_out_of_reach_fails_only_the_methods_that_have_no_other_test():
    def fun(x):
        return np.sum((x * x - 2) ** 2), 4 * x * (x * x - 2)

    for method in (None, "BFGS"):
        found = trsolve.minimize(fun, START, method=method, jac=True, options={"gtol": 1e-17})
        assert found.status == Status.STALLED
    calls, seen = counted(fun), []
    options = {"gtol": 1e-17}
    found = trsolve.minimize(
        calls, START, (), "L-BFGS-B", True, options=options, callback=seen.append
    )
    assert found.success and found.nfev == calls.calls and found.nit == len(seen)
    assert_allclose(found.x, np.sign(found.x) * 2**0.5)


def test_a_staircase_that_needs_scipys_eps_is_minimised():
    def stairs(x):
        return np.sum((np.round(x, 5) - [1, 2]) ** 2)

    assert_allclose(trsolve.minimize(stairs, START, options={"eps": 1e-3}).x, [1, 2], atol=1e-3)


def test_return_all_keeps_the_start_and_each_iterate():
    seen = []
    found = trsolve.minimize(rosen, START, callback=seen.append, options={"return_all": True})
    assert_allclose(found.allvecs, [START, *seen])
    assert len(seen) == found.nit > 5


def test_an_initial_simplex_replaces_the_start():
    options = {"initial_simplex": [[-3], [-2]]}
    found = trsolve.minimize(lambda x: (x**2 - 4) ** 2, 3, (), "Nelder-Mead", options=options)
    assert_allclose(found.x, -2, 1e-5)


def test_no_step_is_longer_than_max_trust_radius():
    given = {"jac": rosen_der, "hess": rosen_hess}
    options = {"max_trust_radius": 0.1, "return_all": True}
    found = trsolve.minimize(rosen, START, method="trust-ncg", options=options, **given)
    assert found.success and np.linalg.norm(np.diff(found.allvecs, axis=0), axis=1).max() <= 0.1


@pytest.mark.parametrize("jac", [None, rosen_der])
def test_hess_inv_is_the_inverse_hessian_and_costs_nothing_until_read(jac):
    fun, inverse = counted(rosen), np.linalg.inv(rosen_hess(np.ones(2)))
    found = trsolve.minimize(fun, START, jac=jac)
    assert "hess_inv" in found and fun.calls == found.nfev
    assert_allclose(found.hess_inv, inverse, 1e-3)
    assert_allclose(pickle.loads(pickle.dumps(found)).hess_inv, inverse, 1e-3)
    operator = trsolve.minimize(rosen, START, method="L-BFGS-B", jac=jac).get("hess_inv")
    assert_allclose(operator.todense(), inverse, 1e-3)
    assert_allclose(operator @ [1, 2], inverse @ [1, 2], 1e-3)


def test_hess_inv_is_refused_once_the_function_is_another():
    shift = 0
    found = trsolve.minimize(lambda x: rosen(x - shift), START)
    shift = 1
    with pytest.raises(ValueError, match="fun has changed"):
        found["hess_inv"]


def test_a_slope_that_equal_bounds_hide_from_differences_is_nan():
    found = trsolve.minimize(rosen, START, bounds=[(2, 2), (None, None)])
    assert_allclose(found.jac, [np.nan, 0], atol=1e-4)


def test_a_tolerance_below_the_noise_is_no_failure_where_it_bounds_a_step():
    def noisy(x):
        return rosen(x) + 1 + 1e-9 * np.sin(1e12 * x[0] * x[1])

    assert not trsolve.minimize(noisy, START, tol=1e-12).success
    found = trsolve.minimize(noisy, START, method="Nelder-Mead", tol=1e-12)
    assert found.success and rosen(found.x) < 1e-5


def test_fun_is_not_called_twice_in_a_row_at_one_point():
    """`tron` asks for a trial's value, and once it is accepted, for the gradient too."""
    points = []

    def fun(x):
        points.append(x.copy())
        return rosen(x)

    found = trsolve.tron(fun, START, jac=rosen_der)
    assert found.evaluations > found.nfev == len(points)
    assert np.diff(points, axis=0).any(axis=1).all()


def test_a_hessian_without_a_gradient_warns():
    with pytest.warns(OptimizeWarning, match="only with jac"):
        assert trsolve.minimize(rosen, START, method="trust-constr", hess=rosen_hess).success


def distance(x):
    return np.sum((x - [3, 4, 3, -5]) ** 2) / 2


ROWS = [
    NonlinearConstraint(lambda x: x[0] ** 2 + x[1] ** 2, 0.1, 1),
    LinearConstraint([[0, 0, 1, 0]], 2, 2),
]


def test_slsqps_multipliers_have_its_order_and_sign():
    """On the disc ∇f = 2·∇(1 − x² − y²), and on the plane ∇f = −1·∇z."""
    found = trsolve.minimize(distance, np.ones(4), method="SLSQP", constraints=ROWS)
    assert_allclose(found.multipliers, [-1, 0, 2], atol=1e-5)
    short = trsolve.minimize(rosen, START, method="SLSQP", options={"maxiter": 1})
    assert (found.status, short.status) == (0, 9)


def test_trust_constr_has_its_own_fields():
    bounds = [(None, None)] * 3 + [(-1, None)]
    given = {"method": "trust-constr", "constraints": ROWS, "bounds": bounds}
    found = trsolve.minimize(distance, np.ones(4), **given)
    assert found.success and found.status in (1, 2) and found.optimality < 1e-5
    assert_allclose(np.concatenate(found.v), [2, 1, 0, 0, 0, -4], atol=1e-5)
    assert_allclose(np.concatenate(found.constr), [1, 2, 0.6, 0.8, 2, -1], atol=1e-5)
    assert_allclose(found.grad, [-2.4, -3.2, -1, 4], atol=1e-5)
    assert_allclose(found.jac[0], [[1.2, 1.6, 0, 0]], atol=1e-5)


def test_trust_constrs_callback_takes_the_state_and_may_return_true():
    def stops(x, state):
        assert state.fun == rosen(x)
        return state.nit == 3

    found = trsolve.minimize(rosen, START, method="trust-constr", callback=stops)
    assert (found.nit, found.status, found.success) == (3, 3, False)


@pytest.mark.parametrize("method", [trsolve.tron, trsolve.lbfgs])
def test_scipys_global_searches_take_our_methods(method):
    def wells(x):
        return np.sum((x**2 - 1) ** 2 + 0.3 * x)

    lowest = min(np.roots([4, 0, -4, 0.3]).real)
    local, box = {"minimizer_kwargs": {"method": method}}, [(-2, 2)] * 2
    np.random.seed(0)
    for found in (
        optimize.shgo(wells, box, n=32, sampling_method="sobol", **local),
        optimize.basinhopping(wells, [1, 1], 30, stepsize=1.5, **local),
    ):
        assert_allclose(found.x, lowest, 1e-5)


def test_a_start_outside_the_domain_fails_without_ending_a_search():
    def fun(x):
        return x[0] - np.log(x[0]) if x[0] > 0 else np.nan

    found = trsolve.minimize(fun, [-1], method="BFGS")
    assert not found.success and found.status == Status.NOT_FINITE and "domain" in found.message
    np.random.seed(0)
    local = {"method": trsolve.tron}
    search = optimize.basinhopping(fun, [2], 20, stepsize=5, minimizer_kwargs=local)
    assert search.minimization_failures > 0 and search.x == pytest.approx(1, 1e-5)


def test_shgo_hands_its_bounds_and_constraints_to_our_method():
    disc = {"type": "ineq", "fun": lambda x: 1 - x @ x}
    given = {"constraints": disc, "minimizer_kwargs": {"method": trsolve.tron}}
    found = optimize.shgo(np.sum, [(-0.6, 2), (-2, 2)], n=32, sampling_method="sobol", **given)
    assert_allclose(found.x, [-0.6, -0.8], 1e-6)


def test_least_squares_takes_scipys_arguments_in_order():
    given = "3-point", (0, 9), "dogbox", 1e-9, 1e-9, 1e-9, [1, 2, 3], "soft_l1", 0.02, 1e-6, "exact"
    ours, theirs = (it.least_squares(misfit, [1, 1, 1], *given) for it in (trsolve, optimize))
    assert_allclose(ours.x, theirs.x, 1e-4)


def test_least_squares_has_scipys_status():
    def stop(x):
        raise StopIteration

    def ending(**given):
        found = trsolve.least_squares(misfit, [1, 1, 1], slopes, **given)
        assert found.success == (found.status > 0)
        return found.status, found.outcome

    assert ending(gtol=1e-10) == (1, Status.OK)
    assert ending(gtol=1e-30) == (2, Status.OK)
    assert ending(gtol=1e-30, ftol=None, xtol=None) == (-3, Status.STALLED)
    assert ending(max_nfev=2) == (0, Status.LIMIT_REACHED)
    assert ending(callback=stop) == (-2, Status.INTERRUPTED)


@pytest.mark.parametrize("pattern", [None, sparse.identity(150)])
def test_max_nfev_leaves_out_the_differences(pattern):
    fun = counted(lambda x: x**2 - 2)
    found = trsolve.least_squares(fun, np.ones(150), max_nfev=15, jac_sparsity=pattern)
    assert found.success and found.nfev <= 15 and found.nfev < fun.calls == found.evaluations
    short = trsolve.least_squares(fun, np.ones(150), max_nfev=2, jac_sparsity=pattern)
    assert (short.status, short.nfev) == (0, 2) and "max_nfev was reached" in short.message
    assert_allclose(short.jac @ np.ones(150), 2 * short.x, 1e-5)


@pytest.mark.parametrize("jac", [None, slopes])
def test_a_callbacks_result_has_the_cost_and_the_residuals(jac):
    seen = []

    def look(intermediate_result):
        seen.append(intermediate_result)

    trsolve.least_squares(misfit, [1, 1, 1], jac, callback=look)
    assert len(seen) > 2
    for it in seen:
        assert_allclose([*it.fun, it.cost], [*misfit(it.x), np.sum(misfit(it.x) ** 2) / 2])


@pytest.mark.parametrize("form", [None, np.asarray, sparse.csr_array, aslinearoperator])
def test_a_loss_may_be_a_function(form):
    def cube_root(z):
        return np.array([3 * np.cbrt(1 + z), (1 + z) ** (-2 / 3), -2 / 3 * (1 + z) ** (-5 / 3)])

    given = {"loss": cube_root, "f_scale": 0.03}
    ours = trsolve.least_squares(misfit, [2, 1, 0], form and (lambda p: form(slopes(p))), **given)
    theirs = optimize.least_squares(misfit, [2, 1, 0], slopes, **given, **TIGHT)
    assert ours.success
    assert_allclose([*ours.x, ours.cost], [*theirs.x, theirs.cost], 1e-5)
    assert_allclose(ours.fun, theirs.fun, atol=1e-5)
    assert_allclose(ours.jac @ np.eye(3), theirs.jac, atol=1e-3)


def test_verbose_reports_the_end_and_at_two_each_iteration(capfd):
    lines = []
    for verbose in range(3):
        found = trsolve.least_squares(misfit, [1, 1, 1], verbose=verbose)
        lines.append("".join(capfd.readouterr()).count("\n"))
    assert lines[:2] == [0, 1] and lines[2] > found.nit > 2


@pytest.mark.parametrize("method", ["lm", "trf"])
def test_curve_fit_takes_tolerances_that_rounding_forbids(method):
    call = lambda t, *p: misfit(p) + Y, T, Y, [1, 1, 1]
    found = trsolve.curve_fit(*call, method=method, maxfev=500, **TIGHT)
    assert_allclose(found[0], optimize.curve_fit(*call)[0], 1e-5)


def test_jacobians_may_be_given_by_columns():
    call = lambda t, *p: misfit(p) + Y, T, Y, [1, 1, 1]
    found = trsolve.curve_fit(*call, jac=lambda t, *p: slopes(p).T, col_deriv=True)
    assert_allclose(found[0], optimize.curve_fit(*call)[0], 1e-5)
    a = np.array([[1.0, 50], [0, 1]])
    given = {"jac": lambda x: a.T, "options": {"col_deriv": 1}}
    assert_allclose(trsolve.root(lambda x: a @ x - 1, START, **given).x, [-49, 1])


def test_root_takes_a_band_and_a_bound_on_the_residuals_and_has_minpacks_status():
    def fun(x):
        return 3 * x + x**3 - np.append(x[1:], 0) - 1

    found = trsolve.root(fun, np.zeros(500), options={"band": (0, 1), "factor": 10, "maxfev": 0})
    assert found.status == 1 and found.nfev < 100 and abs(fun(found.x)).max() < 1e-12
    options = {"fatol": 1e-3, "line_search": "wolfe", "jac_options": {"alpha": 1}}
    rough = trsolve.root(fun, np.zeros(5), method="broyden1", options=options)
    assert rough.success and 1e-12 < abs(fun(rough.x)).max() <= 1e-3
    assert trsolve.root(fun, np.zeros(5), options={"maxfev": 3}).status == 2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: trsolve.minimize(rosen, START, options={"gtol": -1}), "^gtol is -1"),
        (lambda: trsolve.minimize(rosen, START, options={"maxiter": -1}), "^maxiter is -1"),
        (lambda: trsolve.minimize(rosen, START, method="BFG"), "tron.*bfgs"),
        (lambda: trsolve.minimize(rosen, START, jac="4-point"), "^jac is"),
        (lambda: trsolve.minimize(rosen, START, bounds=[(0, 1)] * 3), "x0 has 2"),
        (lambda: trsolve.minimize(lambda x: np.nan, START), "fun says so"),
        (lambda: trsolve.least_squares(misfit, [1, 1, 1], f_scale=0), "^f_scale is 0"),
        (lambda: trsolve.least_squares(misfit, [1, 1, 1], x_scale=-1), "^x_scale"),
        (lambda: trsolve.least_squares(misfit, [1, 1, 1], loss=np.sqrt), "result of loss"),
    ],
)
def test_an_error_uses_the_callers_names(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_the_words_of_a_users_own_error_are_kept():
    def fun(x):
        raise ValueError("my tolerance")

    with pytest.raises(ValueError, match="my tolerance"):
        trsolve.minimize(fun, START, tol=1e-6)
