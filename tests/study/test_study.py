"""A study is a set of plain runs, whoever makes them."""

import _thread
import csv
import inspect
import math
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cpso
from cpso import metrics
from cpso.functions import landscape, rastrigin, schwefel, sphere
from cpso.study import Problem

QUICK = {"runs": 4, "max_iter": 15, "rng": 1, "workers": 1}


def outcomes(study):
    return [(row["seed"], row["value"], row["nfev"]) for row in study.records()]


@pytest.fixture(scope="module")
def found():
    return cpso.study(
        ["canonical", "constriction"], [sphere, "landscape"], [2, 4], runs=8, max_iter=80, rng=1, history=True
    )


def test_each_run_is_the_plain_run_of_its_seed(found):
    records = found.records()
    assert len({row["seed"] for row in records}) == len(records) == 2 * 3 * 8
    for row in records[::5]:
        fun = getattr(cpso.functions, row["function"])
        optimize = cpso.maximize if fun is landscape else cpso.minimize
        result = optimize(fun, fun.bounds(row["dim"]), method=row["method"], max_iter=80, rng=row["seed"])
        assert (result.fun, result.nfev) == (row["value"], row["nfev"])


def test_the_summary_holds_the_metrics(found):
    for row, cell in zip(found.summary(), found.cells, strict=True):
        assert row["mean"] == pytest.approx(cell.values.mean())
        assert row["deviation"] == pytest.approx(cell.values.std(ddof=1))
        assert row["best"] == (max if cell.function == "landscape" else min)(cell.values)
        assert row["reliability"] == metrics.reliability(cell.results, cell.optimum)
        needed = np.array([metrics.efficiency(result, cell.optimum) for result in cell.results])
        expected = needed[needed < math.inf].mean() if row["reliability"] else math.nan
        assert row["efficiency"] == pytest.approx(expected, nan_ok=True)


def test_the_verdict_respects_the_direction():
    methods = {"still": cpso.methods.canonical(vmax=1e-9), "moving": "constriction"}
    for baseline, verdicts in [("still", ["", "better"]), ("moving", ["worse", ""])]:
        study = cpso.study(methods, [sphere, landscape], 3, baseline=baseline, **QUICK | {"runs": 20})
        assert [row["verdict"] for row in study.summary()] == 2 * verdicts


def test_workers_do_not_change_the_results():
    functions = {"compiled": "shifted_rastrigin", "own": (lambda x: abs(x).sum(), (-1, 2))}
    with ThreadPoolExecutor(3) as pool:
        alone, *shared = (
            outcomes(cpso.study(["sasac", "auto"], functions, 3, **QUICK | {"workers": workers}))
            for workers in (1, 2, pool, map)
        )
    assert shared == [alone] * 3


def test_a_larger_study_repeats_a_smaller_one():
    small = cpso.study("sasac", rastrigin, 5, **QUICK)
    large = cpso.study(["fips", "sasac"], [sphere, rastrigin], [2, 5], **QUICK | {"runs": 6})
    assert large["sasac", "rastrigin", 5].values[:4].tolist() == small.cells[0].values.tolist()


def test_problems_of_ones_own():
    problems = {
        "pair": Problem(
            lambda a, b: (a - 7) ** 2 + (b - 3) ** 2,
            {"a": (0, 10), "b": ("a", 10)},
            8,
            options={"keywords": True},
        ),
        "sum": Problem(np.sum, lambda d: [(0, 1)] * d, optimum=lambda d: d, maximize=True),
        "unknown": (np.prod, (1, 2)),
    }
    study = cpso.study("constriction", problems, [2, 3], tolerance=1e-2, **QUICK | {"max_iter": 40})
    assert [(row["function"], row["dim"]) for row in study.summary()] == [
        ("pair", 2),
        ("sum", 2),
        ("sum", 3),
        ("unknown", 2),
        ("unknown", 3),
    ]
    np.testing.assert_equal([row["reliability"] for row in study.summary()], [1, 1, 1, math.nan, math.nan])


@pytest.mark.parametrize(
    ("fun", "bounds", "optimum"), [(sphere, (-9, 1), 0), (sphere, (1, 2), None), (schwefel, (0, 900), None)]
)
def test_other_bounds_keep_the_optimum_only_if_it_is_still_true(fun, bounds, optimum):
    assert cpso.study("sasac", fun, 2, bounds=bounds, **QUICK).cells[0].optimum == optimum


def test_labels():
    methods = [cpso.methods.fips(particles=9), cpso.methods.inertia(w=0.6), cpso.methods.inertia(w=0.7)]
    study = cpso.study(methods, lambda x: x[0], bounds=[(0, 1)], particles=7, **QUICK)
    assert [cell.method for cell in study.cells] == ["fips", "method", "method_2"]
    assert {(row["function"], row["nfev"]) for row in study.records()} == {("lambda", 7 * 16)}


def test_csv_records_table_and_pickle(found, tmp_path):
    found.to_csv(tmp_path / "runs.csv")
    with open(tmp_path / "runs.csv") as file:
        assert [float(row["value"]) for row in csv.DictReader(file)] == [row[1] for row in outcomes(found)]
    assert {type(value) for row in found.records() + found.summary() for value in row.values()} == {
        int,
        float,
        str,
    }
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    assert str(found).split()[3:9] == ["mean", "best", "deviation", "reliability", "efficiency", "seconds"]


@pytest.mark.parametrize("workers", [1, 2])
def test_an_exception_comes_with_the_finished_runs(workers):
    with pytest.raises(ZeroDivisionError) as caught:
        cpso.study("sasac", [sphere, (lambda x: 1 // 0, (0, 1))], 2, **QUICK | {"workers": workers})
    assert "sasac on lambda" in caught.value.__notes__[-1]
    assert len(caught.value.result.records()) == 4


def test_ctrl_c_ends_the_runs_on_other_threads():
    before = threading.active_count()
    timer = threading.Timer(0.2, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        cpso.study("canonical", sphere, 2, max_iter=10**12, workers=2)
    timer.join()
    assert threading.active_count() <= before


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"methods": ["sasac", "sasak"]}, ValueError, "Did you mean 'sasac'"),
        ({"methods": []}, ValueError, "at least one"),
        ({"methods": ["sasac", cpso.methods.sasac(vmax=[1, 1, 1])]}, ValueError, "vmax"),
        ({"functions": "shifted_rastrign"}, ValueError, "Did you mean 'rastrigin'"),
        ({"functions": [Problem(3, (0, 1))]}, TypeError, "must be a function"),
        ({"functions": np.sum}, ValueError, "needs bounds for 'sum'"),
        ({"dims": ()}, ValueError, "needs dims"),
        ({"dims": [2, 0]}, ValueError, "each of dims"),
        ({"baseline": "fips"}, ValueError, "baseline must be one of 'sasac'"),
        ({"iterations": 5}, TypeError, "Did you mean 'max_iter'"),
        ({"runs": 0}, ValueError, "runs must be"),
        ({"runs": 10**12}, MemoryError, "GB"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(changes, error, words):
    calls = []
    arguments = {"methods": "sasac", "functions": (calls.append, (0, 1)), "dims": 2} | QUICK | changes
    with pytest.raises(error, match=words):
        cpso.study(**arguments)
    assert not calls


def test_it_is_imported_at_first_use_and_has_a_signature():
    code = "import cpso, sys; assert 'cpso.study' not in sys.modules; assert callable(cpso.study)"
    subprocess.run([sys.executable, "-P", "-c", code], check=True)
    assert next(iter(inspect.signature(cpso.study).parameters)) == "methods"
