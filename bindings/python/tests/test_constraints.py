"""Constraints in each of SciPy's forms, on problems whose answers are known."""

import math

import numpy as np
import pytest
import trsolve
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from scipy.optimize import BFGS, SR1, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

TARGET, START = np.array([3.0, 4.0, 3.0]), np.array([0.5, 0.25, 1.0])
# The nearest points to the target: whose sum is 1, and where `squares` is at most (1, 4).
ON_PLANE, IN_CYLINDER = [0, 1, 0], [0.6, 0.8, 2]
PLANE = LinearConstraint(np.ones(3), 1, 1)
FORMS = [np.asarray, np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix, aslinearoperator]


def distance(x):
    return (x - TARGET) @ (x - TARGET) / 2


def slope(x):
    return x - TARGET


def squares(x):
    return np.array([x[0] ** 2 + x[1] ** 2, x[2] ** 2])


def squares_jacobian(x):
    return 2 * x * [[1, 1, 0], [0, 0, 1]]


def squares_hessian(x, weights):
    return np.diag(2 * weights[[0, 0, 1]])


def cylinder(jac=squares_jacobian, **others):
    return NonlinearConstraint(squares, -np.inf, [1, 4], jac, **others)


def nearest(constraints, **others):
    given = {"jac": slope, "hess": lambda x: np.eye(3)} | others
    return trsolve.minimize(distance, START, constraints=constraints, **given)


def check(found, x, multipliers):
    assert found.success, found.message
    assert_allclose(found.x, x, atol=1e-5)
    assert_allclose(found.multipliers, multipliers, atol=1e-4)
    assert found.violation <= 1e-8


def recording(function, calls):
    def recorded(*given):
        calls.append(np.concatenate(given))
        return function(*given)

    return recorded


@pytest.mark.parametrize(
    "a",
    [
        [1, 1, 1],
        np.ones((1, 6))[:, ::2],
        sparse.csr_array(np.ones((1, 3))),
        sparse.csc_matrix(np.ones((1, 3), np.float32)),
        sparse.coo_array(([1, 1, 2, -1], ([0, 0, 0, 0], [2, 0, 1, 1]))),
    ],
)
def test_a_linear_constraint_takes_any_matrix(a):
    check(nearest(LinearConstraint(a, 1, 1)), ON_PLANE, [3])


@pytest.mark.parametrize("form", FORMS)
def test_a_jacobian_takes_any_form(form):
    calls = []
    jac = recording(lambda x: form(squares_jacobian(x)), calls)
    check(nearest(cylinder(jac)), IN_CYLINDER, [2, 0.25])
    assert_allclose(calls[-1], IN_CYLINDER, atol=0.05)


@pytest.mark.parametrize("form", FORMS)
def test_a_hessian_takes_any_form_and_gets_the_multipliers(form):
    calls = []
    hess = recording(lambda x, weights: form(squares_hessian(x, weights)), calls)
    check(nearest(cylinder(hess=hess)), IN_CYLINDER, [2, 0.25])
    assert_allclose(calls[-1], [*IN_CYLINDER, 2, 0.25], atol=0.05)


@pytest.mark.parametrize(
    ("jac", "hess"),
    [("2-point", BFGS()), ("3-point", SR1()), ("cs", None), (squares_jacobian, "2-point")],
)
def test_scipys_approximations_mean_ours(jac, hess):
    check(nearest(cylinder(jac, hess=hess)), IN_CYLINDER, [2, 0.25])


@pytest.mark.parametrize(
    "given", [{"hess": None}, {"hess": None, "jac": None}, {"hess": None, "hessp": lambda x, v: v}]
)
def test_f_takes_any_derivatives(given):
    check(nearest(cylinder(), **given), IN_CYLINDER, [2, 0.25])


def test_a_pattern_saves_calls_in_differences():
    def count(pattern):
        calls = []
        fun = recording(np.square, calls)
        each = NonlinearConstraint(fun, -np.inf, 1, finite_diff_jac_sparsity=pattern)
        found = trsolve.minimize(np.sum, np.zeros(40), jac=np.ones_like, constraints=each)
        check(found, -np.ones(40), np.full(40, 0.5))
        return len(calls)

    assert 4 * count(sparse.eye(40)) < count(None)


@pytest.mark.parametrize("has_jac", [False, True])
def test_dictionaries_take_args_and_numbers_or_vectors(has_jac):
    room = {"type": "ineq", "fun": lambda x, most: most - squares(x), "args": ([1, 4],)}
    total = {"type": "EQ", "fun": lambda x, a, b: x.sum() - a * b, "args": [2, 0.5]}
    if has_jac:
        room["jac"], total["jac"] = lambda x, most: -squares_jacobian(x), lambda x, a, b: [1, 1, 1]
    check(nearest(room), IN_CYLINDER, [-2, -0.25])
    check(nearest(total), ON_PLANE, [3])


def test_a_single_row_may_have_a_sparse_gradient():
    row = NonlinearConstraint(np.sum, 1, 1, lambda x: sparse.coo_array(np.ones(3)))
    check(nearest(row), ON_PLANE, [3])


@pytest.mark.parametrize("container", [list, tuple, iter, np.array])
def test_the_rows_of_all_blocks_come_back_in_order(container):
    blocks = [
        {"type": "ineq", "fun": lambda x: 1 - squares(x)[0]},
        LinearConstraint(np.empty((0, 3))),
        LinearConstraint([[1, 0, 0], [0, 0, 1]], ub=2),
        NonlinearConstraint(lambda x: [], 0, 0),
        NonlinearConstraint(squares, -1, 9),
    ]
    found = nearest(container(blocks))
    check(found, IN_CYLINDER, [-2, 0, 1, 0, 0])
    assert_allclose(found.constraints, [0, 0.6, 2, 1, 4], atol=1e-5)


@pytest.mark.parametrize("nothing", [None, (), [], {}])
def test_without_constraints_the_results_are_empty(nothing):
    found = nearest(nothing)
    check(found, TARGET, [])
    assert found.constraints.size == found.bound_multipliers.size == found.maxcv == 0


def test_multipliers_are_positive_at_upper_ends_and_negative_at_lower_ones():
    rows = LinearConstraint(2 * np.eye(3)[:2], [0, 10], [2, 20])
    for ends, x, multiplier in [((None, 2), 2, 1), ((7, None), 7, -4)]:
        found = nearest(rows, bounds=[(None, None), (None, None), ends])
        check(found, [1, 5, x], [1, -0.5])
        assert_allclose(found.bound_multipliers, [0, 0, multiplier], atol=1e-4)
        assert_allclose([found.fun, *found.jac], [distance(found.x), *slope(found.x)])


def test_constraints_that_cannot_be_met_name_the_worst_row():
    rows = [cylinder(), LinearConstraint([0, 0, 1], 5)]
    found = nearest(rows, bounds=[(None, None), (None, None), (0, 1)])
    assert found.status == trsolve.Status.INFEASIBLE and not found.success
    assert "constraint 2" in found.message
    assert found.violation == found.constr_violation == found.maxcv == pytest.approx(4)


def test_the_feasibility_tolerance_is_a_keyword():
    found = nearest(cylinder(), feasibility_tolerance=1e-13)
    assert found.success and (squares(found.x) <= np.add([1, 4], 1e-13)).all()


@pytest.mark.parametrize("has_derivatives", [False, True])
def test_no_function_is_called_outside_the_bounds(has_derivatives):
    calls = []
    fun, jac, hess = (recording(it, calls) for it in (squares, squares_jacobian, squares_hessian))
    rows = NonlinearConstraint(fun, 0, [1, 4], *((jac, hess) if has_derivatives else ()))
    found = trsolve.minimize(
        recording(distance, calls), [-5, 9, 9], bounds=[(0.25, 1.5)] * 3, constraints=rows
    )
    check(found, [0.6, 0.8, 1.5], [2, 0])
    points = np.array([it[:3] for it in calls])
    assert points.min() == 0.25 and points.max() == 1.5


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
def test_no_call_is_repeated_at_once(form):
    values, firsts, seconds = [], [], []
    rows = NonlinearConstraint(
        recording(squares, values),
        -np.inf,
        [1, 4],
        recording(lambda x: form(squares_jacobian(x)), firsts),
        recording(lambda x, weights: form(squares_hessian(x, weights)), seconds),
    )
    assert nearest(rows).success
    for calls in (values, firsts, seconds):
        assert len(calls) > 2 and np.diff(calls, axis=0).any(axis=1).all()


def test_nfev_counts_the_calls_of_f_alone():
    calls = []
    found = trsolve.minimize(
        recording(distance, calls), START, jac=slope, constraints=cylinder("2-point")
    )
    assert found.nfev == len(calls)


def test_functions_may_change_their_arguments():
    def spoiling(function):
        def spoil(*given):
            answer = function(*given)
            for it in given:
                it[:] = np.nan
            return answer

        return spoil

    fun, jac, hess = map(spoiling, (squares, squares_jacobian, squares_hessian))
    rows = [NonlinearConstraint(fun, -np.inf, ends, jac, hess) for ends in ([1, 9], [9, 4])]
    check(nearest(rows), IN_CYLINDER, [2, 0, 0, 0.25])


def test_an_overflow_in_a_constraint_counts_as_infinity():
    overflows = []

    def steep(x):
        overflows.append(x[2] > 2.5)
        return math.exp(1000) if overflows[-1] else x[2] ** 3

    # Its tangent at the start allows the whole step, to x[2] = 3.
    row = NonlinearConstraint(steep, -np.inf, 8, lambda x: [0, 0, 3 * x[2] ** 2])
    check(nearest(row, initial_radius=100), [3, 4, 2], [1 / 12])
    assert any(overflows)


@pytest.mark.parametrize("which", ["fun", "jac", "hess"])
def test_an_exception_is_raised_as_itself(which):
    rows = cylinder(hess=squares_hessian)
    function = getattr(rows, which)

    def failing(x, *others):
        if (x != START).any():
            raise KeyError("mine")
        return function(x, *others)

    setattr(rows, which, failing)
    with pytest.raises(KeyError, match="mine"):
        nearest(rows)


def test_keep_feasible_warns_that_it_is_not_kept():
    with pytest.warns(optimize.OptimizeWarning, match="keep_feasible"):
        check(nearest(cylinder(keep_feasible=[False, True])), IN_CYLINDER, [2, 0.25])


def test_scipy_hands_constraints_to_our_method():
    found = optimize.minimize(distance, START, method=trsolve.tron, jac=slope, constraints=PLANE)
    check(found, ON_PLANE, [3])


def test_an_objective_takes_constraints_and_does_not_keep_them():
    f = trsolve.Objective(np.eye(3), TARGET, "squared", c=0.5, l2=0)
    found = trsolve.minimize(f, bounds=[(0.25, None)] * 3, constraints=PLANE)
    check(found, [0.25, 0.5, 0.25], [3.5])
    check(trsolve.minimize(f, constraints=cylinder()), IN_CYLINDER, [2, 0.25])
    check(trsolve.minimize(f), TARGET, [])


def test_an_l1_penalty_goes_with_constraints():
    total = LinearConstraint(np.ones(3), 0.5, 0.5)
    f = trsolve.Objective(np.eye(3), TARGET, "squared", c=0.5, l2=0, l1=1)
    for found in trsolve.minimize(f, constraints=total), nearest(total, l1=1):
        check(found, [0, 0.5, 0], [2.5])


@pytest.mark.parametrize("jac", [None, lambda x: np.eye(3)])
def test_least_squares_takes_constraints(jac):
    found = trsolve.least_squares(slope, START, jac, (0, [9, 9, 1.5]), constraints=cylinder())
    check(found, [0.6, 0.8, 1.5], [2, 0])
    assert_allclose(found.bound_multipliers, [0, 0, 1.5], atol=1e-4)
    assert_allclose([found.cost, *found.fun], [distance(found.x), *slope(found.x)])
    assert_allclose(found.grad, slope(found.x), atol=1e-5)
    assert_allclose(found.jac, np.eye(3), atol=1e-5)
    assert found.optimality < 1e-4 and list(found.active_mask) == [0, 0, 1]


def test_curve_fit_takes_constraints_and_has_no_covariance():
    t, y = np.arange(4.0), np.array([1.0, 2.0, 2.0, 5.0])
    through = iter([{"type": "eq", "fun": lambda p: p[0] + p[1] - 3}])
    p, covariance = trsolve.curve_fit(lambda t, a, b: a + b * t, t, y, constraints=through)
    rise = (t - 1) @ (y - 3) / ((t - 1) @ (t - 1))
    assert_allclose(p, [3 - rise, rise], atol=1e-5)
    assert covariance.shape == (2, 2) and np.isnan(covariance).all()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"fun": np.sum}, r"type of constraints\[1\] is None"),
        ({"type": "le", "fun": np.sum}, "'eq' or 'ineq'"),
        ({"type": "eq", "fun": lambda x: None}, r"result of constraints\[1\] is None"),
        ({"type": "eq", "fun": lambda x: 1j}, "complex"),
        ({"type": "eq", "fun": lambda x: np.nan}, "(?i)nan|finite"),
        (
            {"type": "eq", "fun": lambda x: x[: 1 + (x != START).any()]},
            "2 entries, but must have 1",
        ),
        ({"type": "eq", "fun": np.sum, "jac": lambda x: [1, 1]}, "Jacobian of .* must have 3"),
        (LinearConstraint([1, 1], 1, 1), r"\(1, 2\), but must have \(1, 3\)"),
        (LinearConstraint([1, np.nan, 1], 1, 1), "NaN"),
        (LinearConstraint([1, 1, 1], 2, 1), "lower"),
        (LinearConstraint([1, 1, 1], np.nan, 1), "NaN"),
        (NonlinearConstraint(squares, 0, [1, 2, 3]), "ub of .* 3 entries, but must have 1 or 2"),
        (cylinder(lambda x: squares_jacobian(x).T), r"Jacobian of .* must have \(2, 3\)"),
        (cylinder(lambda x: sparse.eye(3)), "2 by 3"),
        (cylinder(lambda x: aslinearoperator(np.eye(3))), r"must have \(2, 3\)"),
        (cylinder(None, finite_diff_jac_sparsity=np.eye(3)), "finite_diff_jac_sparsity"),
        (cylinder(hess=lambda x, weights: np.eye(2)), r"Hessian of .* must have \(3, 3\)"),
        (cylinder(hess=lambda x, weights: aslinearoperator(np.eye(2))), r"must have \(3, 3\)"),
    ],
)
def test_a_bad_constraint_names_its_cause(given, cause):
    with pytest.raises(ValueError, match=cause):
        nearest([PLANE, given])


@pytest.mark.parametrize("given", [np.sum, [optimize.Bounds(0, 1)], [[PLANE]], {"type": "eq"}])
def test_what_is_no_constraint_is_refused(given):
    with pytest.raises(TypeError, match=r"constraints\[0\] is .* must be a (dictionary|function)"):
        nearest(given)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nearest(PLANE, covariance=True), "covariance"),
        (lambda: nearest(PLANE, method="cgso"), "constraints"),
        (lambda: nearest(PLANE, feasibility_tolerance=-1), "feasibility_tolerance"),
        (lambda: trsolve.root(slope, START, constraints=PLANE), "equations"),
    ],
)
def test_what_does_not_go_with_constraints_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
