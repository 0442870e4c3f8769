"""The problems of answers.c, from Python."""

import sys

import numpy as np
import trsolve
from scipy.special import expit
from sklearn.datasets import load_svmlight_file


def show(name, values):
    for value in np.ravel(values):
        print(name, value)


def quartic(x):
    return np.sum(x**4 / 4 - i * x) + x.sum() ** 2 / 2, x**3 - i + x.sum()


n = 12
i = np.arange(1.0, n + 1)

H = np.diag(i - 5) - np.eye(n, k=1) - np.eye(n, k=-1)
show("step", trsolve.step(H, 1 / i, 2).x)

found = trsolve.tron(quartic, np.ones(n), jac=True, hessp=lambda x, v: 3 * x**2 * v + v.sum())
show("minimum", found.x)

X, y = load_svmlight_file(sys.argv[1])
model = trsolve.train(X, y, c=2, intercept=True)
show("weight", np.column_stack([model.coef, model.intercept]))
odds = expit(X @ model.coef.T + model.intercept)
show("label", model.labels[odds.argmax(axis=1)])
show("probability", odds / odds.sum(axis=1, keepdims=True))
