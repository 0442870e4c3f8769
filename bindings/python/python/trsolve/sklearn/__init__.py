"""scikit-learn's linear estimators, fitted by trsolve.

Each is a subclass of its namesake, with the same parameters, scalings and attributes.
"""

from ._classifiers import LinearSVC, LogisticRegression
from ._regressors import ElasticNet, GroupLasso, Lasso, LinearSVR, PoissonRegressor, Ridge
from ._searches import LassoCV, LogisticRegressionCV

__all__ = [
    "ElasticNet",
    "GroupLasso",
    "Lasso",
    "LassoCV",
    "LinearSVC",
    "LinearSVR",
    "LogisticRegression",
    "LogisticRegressionCV",
    "PoissonRegressor",
    "Ridge",
]
