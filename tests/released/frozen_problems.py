"""The problems of the frozen runs. Frozen pickles name these functions, so add but never change."""

import numpy as np

import cpso

SPACES = {
    "box": [(-5, 5)] * 2,
    "mixed": {"a": (0, 9), "b": ("a", 9), "n": cpso.Integer(0, "b"), "c": cpso.Choice([0.5, 2, 8])},
    "thin": {"a": (0, 9), "b": (0, 9), "c": ("4 + abs(a - b)", 4.01)},
    "cycle": {"x": (0, "5 - y"), "y": (0, "5 - x")},
    "chain": cpso.ordered("abcdefg", 0, 9),
    "scaled": {
        "rate": cpso.Real(1e-3, 1e3, log=True),
        "w": cpso.Real(-5, 5, shape=2),
        "n": cpso.Integer(0, 8, step=2, when="rate > 1"),
    },
}


def objective(x):
    """Many basins, from arithmetic that rounds alike everywhere."""
    ripple = x - np.floor(x) - 0.3
    return ((x - 3.25) * (x - 3.25) + 9 * ripple * ripple).sum(axis=-1)


def pair(x):
    return objective(x), x.sum(axis=-1)


def outputs(x):
    return dict(zip(("cost", "size"), pair(x), strict=True))


def squared_length(x):
    return x[0] * x[0] + x[1] * x[1]


def difference(x):
    return x[0] - x[1]


CONSTRAINTS = {
    "constraints": [cpso.Constraint(squared_length, upper=4), cpso.Constraint(difference, 1, 1)],
    "unmet": [cpso.Constraint(squared_length, 60, 70)],
}


def finish(swarm):
    while not swarm.done:
        swarm.tell(objective(swarm.ask()))
    return swarm


def fingerprint(result):
    """A result as text, in which NaN equals NaN."""
    history = result.history and result.history.records()
    peaks = [(peak.x.tolist(), peak.fun) for peak in getattr(result, "peaks", ())]
    return {
        "nfev": result.nfev,
        "fun": repr(result.fun),
        "rest": repr((result.x.tolist(), result.nit, result.success, result.maxcv, history, peaks)),
    }
