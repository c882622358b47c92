"""Tune a support vector machine for scikit-learn's wine data, over a conditional space on log scales.

Each kernel has settings of its own. The objective gets only those of the chosen one, so it can pass them
straight on. The data is not standardized, which takes the best values decades away from the defaults.
"""

from typing import Any

from sklearn.datasets import load_wine
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.svm import SVC

import cpso

SPACE = {
    "kernel": cpso.Choice(["rbf", "poly", "sigmoid"]),
    "C": cpso.Real(1e-2, 1e5, log=True),
    "gamma": cpso.Real(1e-9, 1e-5, log=True),
    "degree": cpso.Integer(2, 3, when="kernel == 'poly'"),
    "coef0": cpso.Real(0, 2, when="kernel != 'rbf'"),
}

features, labels = load_wine(return_X_y=True)
x_train, x_test, y_train, y_test = train_test_split(features, labels, stratify=labels, random_state=0)


def accuracy(**settings: Any) -> float:
    """The mean over three folds of the training data."""
    return float(cross_val_score(SVC(**settings), x_train, y_train, cv=3).mean())


if __name__ == "__main__":
    result = cpso.maximize(accuracy, SPACE, keywords=True, max_evals=60, rng=1)
    default, tuned = (
        SVC(**given).fit(x_train, y_train).score(x_test, y_test) for given in ({}, result.params)
    )
    print(result.params)
    print(f"accuracy on held-out data: {tuned:.2f}, against {default:.2f} with the defaults")
    assert tuned > default + 0.2
