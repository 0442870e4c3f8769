"""At the caller's eps, our objective is about as near its minimum as LIBLINEAR 2.50's.

Run by itself, with the names of data sets, this prints the ratios of the gaps.
"""

import ctypes
import sys
import unittest

import numpy as np
from liblinear import liblinear as official
from liblinear.liblinearutil import svm_read_problem
from scipy.optimize import minimize
from scipy.sparse import csr_matrix
from support import OURS, data

REAL, REPLACEMENT = official.liblinear, ctypes.CDLL(str(OURS / "liblinear.so.6"))
REPLACEMENT.train.restype = REAL.train.restype
REPLACEMENT.set_print_string_function(official.ctypes_print_null)

# The solvers of each loss, which is given at the score z.
FAMILIES = {
    (0, 7): lambda z, y: np.logaddexp(0, -y * z),
    (2, 1): lambda z, y: np.maximum(0, 1 - y * z) ** 2,
    (3,): lambda z, y: np.maximum(0, 1 - y * z),
    (5,): lambda z, y: np.maximum(0, 1 - y * z) ** 2,
    (6,): lambda z, y: np.logaddexp(0, -y * z),
    (11, 12): lambda z, y: np.maximum(0, abs(z - y) - 0.1) ** 2,
    (13,): lambda z, y: np.maximum(0, abs(z - y) - 0.1),
}
# Smaller relative gaps count as this, since the minimum is known no better.
FLOOR = 1e-10


def train(library, problem, parameter):
    model = library.train(ctypes.byref(problem), ctypes.byref(parameter))
    w = np.array(model.contents.w[: problem.n])
    library.free_and_destroy_model(ctypes.byref(model))
    return w


def ratios(x, y, solvers):
    """For each solver, our gap over LIBLINEAR's at the default eps and at a tenth of it."""
    problem = official.problem(y, x)

    def value(library, solver, share):
        parameter = official.parameter(f"-q -s {solver}")
        parameter.eps *= share
        w = train(library, problem, parameter)
        penalty = abs(w).sum() if solver in (5, 6) else w @ w / 2
        return penalty + FAMILIES[solvers](x @ w, y).sum()

    both = (REPLACEMENT, REAL)
    values = np.array([[[value(it, s, k) for it in both] for k in (1, 0.1)] for s in solvers])
    least = min(value(REPLACEMENT, solvers[0], 1e-4), values.min())
    gaps = np.maximum(values / least - 1, FLOOR)
    return zip(solvers, gaps[..., 0] / gaps[..., 1], strict=True)


def mean_ratios(names):
    logarithms = {}
    for name in names:
        y, x = svm_read_problem(str(data(name)), return_scipy=True)
        classes = np.unique(y)
        sides = np.where(np.isin(y, classes[: len(classes) // 2]), 1.0, -1.0)
        for solvers in FAMILIES:
            for solver, ratio in ratios(x, y if solvers[0] >= 11 else sides, solvers):
                logarithms.setdefault(solver, []).append(np.log(ratio))
    return {solver: np.exp(np.mean(it, axis=0)) for solver, it in sorted(logarithms.items())}


def draw(seed):
    """A solver, its options and its data, in which a bias or one class makes up most of the first gradient."""
    random = np.random.default_rng(seed)
    solver = (0, 1, 2, 7, 11, 12)[seed % 6]
    x = random.random((random.integers(100, 1000), random.integers(2, 30))).round(
        random.integers(3)
    )
    score = x @ random.normal(size=x.shape[1])
    score += 10 ** random.uniform(-3, 0) * random.normal(size=len(x))
    bias, c, weight = (10 ** random.uniform(*ends) for ends in [(0, 2), (-1, 2), (-2, 2)])
    if solver >= 11:
        y, costs = score + 10 ** random.uniform(0, 4), np.full(len(x), c)
    else:
        y = np.where(score > np.quantile(score, random.uniform(0.1, 0.9)), 1.0, -1.0)
        costs = c * np.where(y > 0, weight, 1)
    return solver, f"-c {c} -w1 {weight}", np.c_[x, np.full(len(x), bias)], y, costs


def relative_gap(solver, x, y, costs, w):
    """How far SciPy can lower the objective from w, in variables that give the columns unit norm."""
    loss = next(loss for solvers, loss in FAMILIES.items() if solver in solvers)
    norms = np.linalg.norm(x, axis=0)

    def objective(scaled):
        w = scaled / norms
        z = x @ w
        slopes = costs * (loss(z + 1e-6, y) - loss(z - 1e-6, y)) / 2e-6
        return w @ w / 2 + costs @ loss(z, y), (w + x.T @ slopes) / norms

    found = minimize(objective, w * norms, jac=True, options={"gtol": 0, "maxiter": 500})
    return 1 - found.fun / objective(w * norms)[0]


class Gaps(unittest.TestCase):
    def test_eps_bounds_the_gap_whatever_the_bias_weights_and_mean(self):
        for seed in range(160):
            solver, options, x, y, costs = draw(seed)
            problem = official.problem(y, csr_matrix(x))
            parameter = official.parameter(f"-q -s {solver} {options}")
            w = train(REPLACEMENT, problem, parameter)
            allowed = parameter.eps * (1e-3 if solver in (1, 7, 12) else 1)
            with self.subTest(seed=seed, solver=solver):
                self.assertLessEqual(relative_gap(solver, x, y, costs, w), allowed)

    def test_our_gap_is_at_most_twice_theirs_in_the_geometric_mean(self):
        names = ("heart_scale", "abalone_scale", "dna.scale", "mushrooms", "a9a", "classic")
        for solver, means in mean_ratios(names).items():
            with self.subTest(solver=solver):
                self.assertLessEqual(means.max(), 2)


if __name__ == "__main__":
    for solver, (default, tenth) in mean_ratios(sys.argv[1:]).items():
        print(f"| {solver} | {default:.2g} | {tenth:.2g} |")
