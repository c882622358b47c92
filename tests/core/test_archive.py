"""The archive of finished evaluations, which `auto` asks for when its budget is small."""

import numpy as np

import cpso


def test_it_holds_known_rows_and_then_each_call_with_its_value_and_measures():
    swarm = cpso.Swarm(
        [(0, 1)] * 2,
        objective="gain",
        constraints=cpso.Constraint("load", upper=0.5),
        known=([[0.75, 0.25]], [{"gain": 1.0, "load": [0.75, 0.25]}]),
        maximize=True,
        max_evals=30,
        rng=1,
    )
    expected = [[-1.0, 0.75, 0.25, 0.75, 0.25]]
    while len(expected) < 20:
        told = [(x, x[0] < 0.1 or len(expected) + i == 3) for i, x in enumerate(swarm.ask())]
        swarm.tell([None if failed else {"gain": x.sum(), "load": x} for x, failed in told])
        expected += [[np.nan, *x, np.nan, np.nan] if failed else [-x.sum(), *x, *x] for x, failed in told]
    rows = swarm._engine.archivist.rows()
    np.testing.assert_array_equal(np.delete(rows, 1, axis=1), expected)
    np.testing.assert_array_equal(rows[:, 1] == 0, (rows[:, 4:] <= 0.5).all(axis=1))


def test_a_swarm_preset_keeps_none():
    assert cpso.Swarm([(0, 1)], method="spso2011")._engine.archivist is None
