"""The table of trials: the one record of each evaluation."""

import numpy as np
import pytest

import cpso
from cpso.methods.names import PRESETS

BOX = [(-5, 5)] * 3
PENDING, COMPLETE, FAILED = range(3)


def test_a_record_has_an_id_its_point_and_the_values_of_the_constraints():
    rule = cpso.Constraint(lambda x: [x[0] + x[1], x[0] * x[2]], upper=1)
    swarm = cpso.Swarm([*BOX, cpso.Choice([2, 7])], constraints=rule, method="spso2011", max_evals=150, rng=1)
    ids = []
    while not swarm.done:
        points, table = swarm.ask(), swarm._engine.trials.rows("batch")
        assert np.array_equal(table["values"][:, 1:], [rule.fun(x) for x in points])
        assert (table["status"] == PENDING).all() and np.isnan(table["values"][:, 0]).all()
        ids += swarm._engine.trials.points()[0]
        swarm.tell(points[:, 0])
    assert ids == list(range(150))


def test_the_archive_holds_known_rows_and_then_each_call_with_the_values_of_all_constraints():
    swarm = cpso.Swarm(
        [(0, 1)] * 2,
        objective="gain",
        constraints=[cpso.Constraint("load", upper=0.5), cpso.Constraint(lambda x: x[0] - x[1], upper=2)],
        known=([[0.75, 0.25]], [{"gain": 1.0, "load": [0.75, 0.25]}]),
        maximize=True,
        max_evals=30,
        rng=1,
    )
    points, values = [[0.75, 0.25]], [[1.0, 0.5, 0.75, 0.25]]
    while len(points) < 20:
        told = [(x, x[0] < 0.1 or len(points) + i == 3) for i, x in enumerate(swarm.ask())]
        swarm.tell([None if failed else {"gain": x.sum(), "load": x} for x, failed in told])
        points += [x for x, _ in told]
        values += [
            [np.nan, x[0] - x[1], np.nan, np.nan] if failed else [x.sum(), x[0] - x[1], *x]
            for x, failed in told
        ]
    rows = swarm._engine.trials.rows("archive")
    np.testing.assert_array_equal(rows["position"], points)
    np.testing.assert_array_equal(rows["values"], values)
    np.testing.assert_array_equal(rows["violation"] == 0, (rows["values"][:, 2:] <= 0.5).all(axis=1))


def test_a_swarm_preset_keeps_no_archive():
    swarm = cpso.Swarm([(0, 1)], method="spso2011")
    swarm.tell(swarm.ask()[:, 0])
    assert not len(swarm._engine.trials.rows("archive")["values"])


class Failing:
    """NaN for 21 calls, a number for 4, and then it raises once."""

    def __init__(self):
        self.points = []

    def __call__(self, x):
        if np.ndim(x) == 2:
            return [self(point) for point in x]
        self.points.append(tuple(x))
        if len(self.points) == 26:
            raise RuntimeError
        return np.nan if len(self.points) <= 21 else x @ x


@pytest.fixture
def interrupted(tmp_path, request):
    fun, options = Failing(), {"max_evals": 40, "rng": 1, "checkpoint": tmp_path / "run.cpso"}
    options["method"] = getattr(request, "param", "auto")
    with pytest.raises(RuntimeError):
        cpso.minimize(fun, BOX, **options)
    return fun, options


@pytest.mark.parametrize("interrupted", PRESETS, indirect=True)
@pytest.mark.parametrize("resumed", [{}, {"vectorized": True}, {"workers": map}], ids=str)
def test_no_finished_call_is_repeated_not_even_one_that_gave_nan(interrupted, resumed):
    fun, options = interrupted
    result = cpso.minimize(fun, BOX, **options, **resumed)
    assert (result.nfev, len(fun.points), len(set(fun.points))) == (40, 41, 40)
    assert result.fun == min(np.dot(x, x) for x in fun.points[21:])


@pytest.mark.parametrize("interrupted", ["spso2011"], indirect=True)  # one batch of 40
def test_a_loaded_swarm_asks_only_for_what_is_pending(interrupted):
    fun, options = interrupted
    swarm = cpso.Swarm.load(options["checkpoint"])
    expected = [FAILED] * 21 + [COMPLETE] * 4 + [PENDING] * 15
    assert swarm._engine.trials.rows("batch")["status"].tolist() == expected
    assert tuple(swarm.ask()[0]) == fun.points[25]
    swarm.tell([99.0] * 15)
    assert (swarm.done, swarm.result().nfev) == (True, 40)


@pytest.mark.parametrize(("max_evals", "calls"), [(30, 5), (25, 0)])
def test_a_smaller_budget_cuts_the_pending_trials_short(interrupted, max_evals, calls):
    fun, options = interrupted
    assert cpso.minimize(fun, BOX, **options | {"max_evals": max_evals}).nfev == max_evals
    assert len(fun.points) == 26 + calls
