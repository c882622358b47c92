"""A search over a scikit-learn estimator's parameters. It needs the extra `sklearn`."""

from cpso.compat.sklearn.search import SwarmSearchCV

__all__ = ["SwarmSearchCV"]
