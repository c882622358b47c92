"""The history of a front."""

import pickle

import numpy as np
import pytest

import cpso


def fun(x):
    return (x**2).sum(), -((x - 1) ** 2).sum()


def test_it_holds_what_a_callback_sees():
    fronts, reference = [], [9, -9]
    options = {"objectives": ["min", "max"], "size": 500, "max_evals": 160, "rng": 1}
    front = cpso.pareto(fun, [(-3, 3)] * 3, history=True, callback=fronts.append, **options)
    history = front.history
    assert len(history) == front.nit + 1 == len(fronts)
    assert history.evaluations.tolist() == [each.nfev for each in fronts]
    for t, each in enumerate(fronts):
        assert history.best[t].tolist() == [each.fun[:, 0].min(), each.fun[:, 1].max()]
        assert np.array_equal(history.fun(t), each.fun)
        assert history.hypervolume(reference, t) == pytest.approx(each.hypervolume(reference))
    plain = cpso.pareto(fun, [(-3, 3)] * 3, **options)
    assert plain.history is None
    assert np.array_equal(plain.x, front.x)


def test_it_is_saved_with_the_run():
    swarm = cpso.Swarm([(-3, 3)] * 2, objectives=["min", "max"], history=True, max_evals=96, rng=1)
    assert len(swarm.result().history) == 0
    while not swarm.done:
        swarm.tell([fun(x) for x in swarm.ask()])
        swarm = pickle.loads(pickle.dumps(swarm))
    whole = cpso.pareto(fun, [(-3, 3)] * 2, objectives=["min", "max"], history=True, max_evals=96, rng=1)
    assert np.array_equal(swarm.result().history.best, pickle.loads(pickle.dumps(whole)).history.best)
