"""Constrained problems with a known minimum, in drawn forms, at the default settings.

`python test_constraints_generated.py FIRST COUNT` runs other seeds, and prints each failure and a
tally by feature. A COUNT of 1 shows that solve in full.
"""

import sys
import time
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
import trsolve
from constrained_forms import FEW, Form
from constrained_sums import MOST_DENSE, cubic
from constrained_truth import LENIENCE, Truth, active_independence, value_rounding
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint
from scipy.special import expit
from trsolve import Status

SEEDS = range(150)
# A solve is cut here, and counts as a miss. The seconds only guard against a hang.
MAX_ITERATIONS, MAX_GRADIENTS, MAX_SECONDS = 300, 2000, 600
LEAST_SHARE_RIGHT = 0.9
# Any other verdict is a broken promise. A miss is short of the answer, with a status that is true.
RIGHT, MISS, ELSEWHERE = "right", "miss", "another minimum"


@dataclass
class Outcome:
    seed: int
    form: Form
    verdict: str
    seconds: float = 0
    result: object = None
    truth: Truth | None = None

    @property
    def is_fault(self):
        return self.verdict not in (RIGHT, MISS, ELSEWHERE)

    def __str__(self):
        form, result, truth = self.form, self.result, self.truth
        head = f"seed {self.seed} {self.verdict}: n={form.n} m={form.m}"
        head += f" [{' '.join(form.features)}]"
        if result is None:
            return head
        return (
            f"{head} {result.outcome.name} error/allowed {truth.excess / truth.allowed:.1e}"
            f" violation/allowed {truth.infeasibility:.1e} nfev {result.nfev} calls {form.calls}"
            f" {self.seconds:.2f}s | {result.message}"
        )


def solve(form, **settings):
    limits = {"max_iterations": MAX_ITERATIONS, "max_seconds": MAX_SECONDS}
    if not form.has_differences:
        limits["max_evaluations"] = MAX_GRADIENTS
    arguments = form.arguments | {"x0": form.x0.copy()} | limits | settings
    if form.problem.kind == "residuals":
        return trsolve.least_squares(**arguments)
    if form.problem.kind == "data":
        arguments["fun"] = trsolve.Objective(**arguments.pop("data"))
    return trsolve.minimize(**arguments)


def verdict_on_ok(form, result, truth):
    if not truth.infeasibility <= LENIENCE or form.problem.conflict is not None:
        return "false OK: not feasible"
    is_at_minimum = truth.error <= LENIENCE
    if not is_at_minimum and not truth.is_another_minimum():
        return "false OK"
    if not result.gap <= result.allowed_gap:
        return "OK above its own allowed_gap"
    if not is_at_minimum:
        return ELSEWHERE
    multipliers = form.clean_multipliers(result.multipliers, result.bound_multipliers)
    return truth.multiplier_fault(*multipliers) or RIGHT


def verdict(form, result, truth):
    problem, x = form.problem, result.x
    if form.has_left_bounds or not ((form.lower <= x) & (x <= form.upper)).all():
        return "outside the bounds"
    if result.outcome == Status.UNBOUNDED:
        return "false UNBOUNDED"
    if result.outcome not in (Status.OK, Status.INFEASIBLE):
        return MISS
    if result.outcome == Status.OK:
        found = verdict_on_ok(form, result, truth)
    elif problem.conflict is not None:
        found = RIGHT
    else:
        found = "false INFEASIBLE" if problem.has_convex_rows else MISS
    has_value, has_violation = truth.agrees_with(result.value, result.violation)
    if found == RIGHT and not (has_value and has_violation):
        return f"{'violation' if has_value else 'value'} is not that of x"
    return found


def run(seed, **settings):
    form, start = Form(seed), time.perf_counter()
    with np.errstate(all="ignore"):
        try:
            result = solve(form, **settings)
        except (ValueError, RuntimeError, ArithmeticError) as error:
            return Outcome(seed, form, f"error: {error!r}")
        seconds, truth = time.perf_counter() - start, Truth(form, result.x)
        return Outcome(seed, form, verdict(form, result, truth), seconds, result, truth)


@cache
def outcomes():
    return [run(seed) for seed in SEEDS]


def test_no_promise_is_broken():
    assert [str(it) for it in outcomes() if it.is_fault] == []


def test_most_feasible_problems_end_ok_at_a_minimum():
    feasible = [it for it in outcomes() if it.form.problem.conflict is None]
    others = [str(it) for it in feasible if it.verdict not in (RIGHT, ELSEWHERE)]
    assert len(others) <= (1 - LEAST_SHARE_RIGHT) * len(feasible), "\n".join(others)


def test_infeasible_problems_end_infeasible():
    infeasible = [it for it in outcomes() if it.form.problem.conflict is not None]
    assert len(infeasible) >= 5
    assert [str(it) for it in infeasible if it.verdict != RIGHT] == []


def clarabels_minimum(problem):
    """f at its minimum, less the drawn one. It is infinite if no point is feasible."""
    import cvxpy as cp  # Slow to import, and a run from the command line does not need it.

    def hyperbola(t):
        return cp.norm(cp.vstack([np.ones(t.size), t]), axis=0)

    def squared_cubic(t, a):
        loss = cp.square(cp.abs(a + t) + cp.power(cp.abs(a + t), 3) / 3) / 2
        return loss - cubic(a) ** 2 / 2 - cp.multiply(cubic(a) * (1 + a * a), t)

    shapes = {
        "square": lambda t, a: cp.square(t) / 2,
        "quartic": lambda t, a: cp.power(t, 4) / 4,
        "exp": lambda t, a: cp.exp(t) - 1 - t,
        "hyperbola": lambda t, a: hyperbola(t) - 1,
        "logistic": lambda t, a: cp.logistic(a + t) - np.logaddexp(0, a) - cp.multiply(expit(a), t),
        "cubic": squared_cubic,
    }

    def expression(sums):
        return sums.linear @ d + sum(
            sums.weights[:, it] @ shapes[name](sums.inner[it] @ d, sums.anchors[it])
            for name, it in sums.groups.items()
        )

    d = cp.Variable(problem.answer.size, bounds=[problem.bounds.lower, problem.bounds.upper])
    lower, upper, rows = problem.ends.lower, problem.ends.upper, []
    if (it := np.flatnonzero(lower == upper)).size:
        rows.append(expression(problem.rows.take(it)) == lower[it])
    if (it := np.flatnonzero(np.isfinite(lower) & (lower < upper))).size:
        rows.append(expression(problem.rows.take(it)) >= lower[it])
    if (it := np.flatnonzero(np.isfinite(upper) & (lower < upper))).size:
        rows.append(expression(problem.rows.take(it)) <= upper[it])
    return cp.Problem(cp.Minimize(expression(problem.excess)[0]), rows).solve(cp.CLARABEL)


def suits_clarabel(form):
    """An interior-point method needs an interior, or a plain conflict."""
    problem = form.problem
    if problem.conflict is not None:
        return "infeasible:wide" in form.features and form.n <= MOST_DENSE
    return problem.is_convex and active_independence(problem) > 1e-2


def test_convex_problems_agree_with_clarabel():
    ended = (it for it in outcomes() if it.result and it.verdict != MISS)
    chosen = [it for it in ended if suits_clarabel(it.form)][:40]
    assert len(chosen) >= 20
    for it in chosen:
        ours = np.inf if it.result.outcome == Status.INFEASIBLE else it.truth.excess
        tolerance = 1e-6 * (1 + abs(it.form.problem.least)) + LENIENCE * it.truth.allowed
        assert ours == pytest.approx(clarabels_minimum(it.form.problem), abs=tolerance), str(it)


def stated_rows(form, x):
    """c(x) and its lower and upper ends, for all the blocks."""
    parts = []
    for it in form.arguments["constraints"]:
        if isinstance(it, dict):
            part = it["fun"](x), 0, 0 if it["type"] == "eq" else np.inf
        else:
            part = it.A @ x if isinstance(it, LinearConstraint) else it.fun(x), it.lb, it.ub
        parts.append(np.broadcast_arrays(*part))
    return np.hstack(parts)


def stated_value(form, x):
    if form.problem.kind == "data":
        return trsolve.Objective(**form.arguments["data"])(x)[0]
    value = form.arguments["fun"](x)
    return value @ value / 2 if form.problem.kind == "residuals" else value


def test_the_drawn_point_is_a_kkt_point_and_minimises_the_lagrangian():
    for seed in SEEDS:
        form = Form(seed)
        problem, zero = form.problem, np.zeros(form.n)
        ends, bounds = problem.ends, problem.bounds
        for limits in (ends, bounds):
            assert not limits.upper[limits.multipliers > 0].any(), seed
            assert not limits.lower[limits.multipliers < 0].any(), seed
        is_feasible = not ends.violation(0).any() and not bounds.violation(zero).any()
        assert is_feasible == (problem.conflict is None), seed
        direction = np.random.default_rng(seed).standard_normal(form.n)
        for d in np.outer([-3, -1e-6, 1e-6, 0.3, 3], direction):
            parts = np.r_[
                problem.excess(d), ends.multipliers * problem.rows(d), bounds.multipliers * d
            ]
            assert parts.sum() >= -1e-12 * (1 + abs(parts).sum()), seed


def test_the_stated_problem_is_the_clean_one_to_within_its_rounding():
    for seed in SEEDS:
        form = Form(seed)
        rows = np.concatenate([it.rows for it in form.blocks])
        for x in (form.place(it * form.start) for it in (1, 1e-3, 0)):
            truth = Truth(form, x)
            error = stated_value(form, x) / form.scale - truth.value
            assert abs(error) <= FEW * value_rounding(form, truth.d), seed
            value, lower, upper = stated_rows(form, x)
            violations = np.zeros(form.m)
            np.maximum.at(violations, rows, np.maximum(lower - value, value - upper))
            errors = abs(violations / form.row_scales - truth.violations)
            assert (errors <= FEW * form.row_rounding(truth.d) + 1e-14 * truth.violations).all(), (
                seed
            )


def test_the_stated_derivatives_match_differences():
    for seed in SEEDS:
        form = Form(seed)
        if {"origin", "constant", "row_constants"} & set(form.features):
            continue
        random, given = np.random.default_rng(seed), form.arguments
        x, v = (
            form.place(random.standard_normal(form.n)),
            form.unit * random.standard_normal(form.n),
        )

        def check(function, product, scales, x=x, v=v, seed=seed):
            difference = (function(x + 1e-5 * v) - function(x - 1e-5 * v)) / 2e-5
            assert_allclose(product / scales, difference / scales, 1e-5, 1e-5, err_msg=str(seed))

        if "jac" in given:
            scale = form.scale**0.5 if form.problem.kind == "residuals" else form.scale
            check(given["fun"], given["jac"](x) @ v, scale)
        if "hess" in given or "hessp" in given:
            product = given["hess"](x) @ v if "hess" in given else given["hessp"](x, v)
            check(given["jac"], product, form.scale / form.unit)
        for block in form.blocks:
            it, scales = block.constraint, form.row_scales[block.rows]
            keys = it if isinstance(it, dict) else vars(it)
            if callable(jacobian := keys.get("jac")):
                check(keys["fun"], jacobian(x) @ v, scales)
            if callable(hessian := keys.get("hess")):
                y = random.standard_normal(scales.size) / scales
                check(lambda x, j=jacobian, y=y: j(x).T @ y, hessian(x, y) @ v, 1 / form.unit)


def test_the_judge_accepts_the_answer_and_refuses_what_is_off():
    forms = [it for it in map(Form, SEEDS) if it.problem.conflict is None]
    for form in forms:
        ends, bounds = form.problem.ends, form.problem.bounds
        truth = Truth(form, form.place(0))
        assert truth.error <= 1 and truth.infeasibility <= 1
        assert truth.multiplier_fault(ends.multipliers, bounds.multipliers) is None
        if "origin" in form.features or "constant" in form.features:
            continue
        if abs(form.problem.excess.linear).max() > 0.3 and not form.has_differences:
            assert truth.multiplier_fault(-ends.multipliers, -bounds.multipliers)
        if "start:usual" in form.features and form.problem.kind != "data":
            truth = Truth(form, form.place(1e-2 * form.start))
            assert truth.excess == 0 or max(truth.error, truth.infeasibility) > LENIENCE


def show(outcome):
    form, result, problem = outcome.form, outcome.result, outcome.form.problem
    print(outcome)
    if result is None:
        return
    truth = outcome.truth
    multipliers, of_bounds = form.clean_multipliers(result.multipliers, result.bound_multipliers)
    print(f"f {result.value:.16e}, least {form.scale * form.least:.16e}, scale {form.scale:.1e}")
    print(f"true gap {form.scale * truth.excess:.2e}, allowed {form.scale * truth.allowed:.2e}")
    print(f"its own gap {result.gap:.2e}, allowed {result.allowed_gap:.2e}")
    tables = {
        "variables: unit, origin; then clean: start, end, lower, upper, multiplier, drawn": [
            *(form.unit, form.origin, form.start, truth.d),
            *(problem.bounds.lower, problem.bounds.upper, of_bounds, problem.bounds.multipliers),
        ],
        "rows: scale, is linear; then clean: level, end, lower, upper, multiplier, drawn": [
            *(form.row_scales, problem.rows.is_linear, form.levels, problem.rows(truth.d)),
            *(problem.ends.lower, problem.ends.upper, multipliers, problem.ends.multipliers),
        ],
    }
    with np.printoptions(formatter={"float": "{:11.3e}".format}, linewidth=120, edgeitems=10):
        for title, columns in tables.items():
            print(title, np.column_stack(columns), sep="\n")


def main(first, count):
    if count == 1:
        outcome = run(first, verbose=1)
        show(outcome)
        return outcome.is_fault
    tally = defaultdict(list)
    for seed in range(first, first + count):
        it = run(seed)
        if it.verdict != RIGHT:
            print(it, flush=True)
        kinds = [it.verdict == name for name in (RIGHT, ELSEWHERE, MISS)] + [it.is_fault]
        for feature in [*it.form.features, "all"]:
            tally[feature].append(
                [*kinds, it.result.nfev if it.result else 0, it.form.calls, it.seconds]
            )
    print(f"{'':40} solves  right elsewhere  miss fault  right   nfev   calls  seconds")
    for feature in sorted(tally, key=lambda it: (it == "all", it)):
        table = np.array(tally[feature])
        right, elsewhere, misses, faults = table[:, :4].sum(axis=0).astype(int)
        nfev, calls = np.median(table[:, 4:6], axis=0)
        print(
            f"{feature:40}{len(table):7}{right:7}{elsewhere:10}{misses:6}{faults:6}"
            f"{right / len(table):7.1%}{nfev:7.0f}{calls:8.0f}{table[:, 6].sum():9.1f}"
        )
    print("nfev and calls, which are of all callbacks, are medians")
    return any(row[3] for row in tally["all"])


if __name__ == "__main__":
    sys.exit(int(main(*map(int, sys.argv[1:]))))
