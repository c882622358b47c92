"""Workers of any kind give the bits of one core."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import cpso
from cpso.methods.names import PRESETS

BOX = [(-5, 5)] * 3


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_lambda_gives_the_same_bits_on_any_workers(workers, vectorized, run, bits):
    assert bits(run(workers=workers, vectorized=vectorized, max_evals=90)) == bits(run(max_evals=90))


@pytest.mark.parametrize("method", PRESETS)
def test_every_preset_gives_the_same_bits_on_threads(method, run, bits):
    with ThreadPoolExecutor(2) as pool:
        assert bits(run(method=method, workers=pool, max_evals=500)) == bits(
            run(method=method, max_evals=500)
        )


@pytest.mark.parametrize("method", PRESETS)
@pytest.mark.parametrize("bounds", [BOX, cpso.ordered("abcd", -5, 5) | {"n": cpso.Integer("a", "d")}])
def test_a_compiled_objective_gives_the_same_bits_on_threads(method, bounds, run, bits):
    options = {"method": PRESETS[method](particles=300), "max_evals": 3001}
    alone, shared = (run(cpso.functions.rastrigin, bounds, workers=n, **options) for n in (1, 3))
    assert bits(shared) == bits(alone)


def test_a_compiled_objective_runs_on_threads_that_end_with_the_run(run):
    def count():
        return sum(thread.name == "cpso" for thread in threading.enumerate())

    seen = []
    run(cpso.functions.sphere, workers=3, callback=lambda _: seen.append(count()))
    assert (set(seen), count()) == ({2}, 0)


def test_a_compiled_benchmark_runs_on_an_executor(process_pool, run, bits):
    assert bits(run(cpso.functions.ackley, workers=process_pool)) == bits(run(cpso.functions.ackley))


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_closure_with_keywords_and_args(vectorized, process_pool, run, bits):
    space = {"a": (0, 9), "n": cpso.Integer("a", 9), "kind": cpso.Choice(["u", "v"])}
    shift = 2.5
    options = {"keywords": True, "args": (3,), "vectorized": vectorized}

    def fun(weight, a, n, kind):
        return weight * abs(a - shift) + n + (kind == "u")

    assert bits(run(fun, space, workers=process_pool, **options)) == bits(run(fun, space, **options))


@pytest.mark.parametrize("workers", ["threads", "dask"], indirect=True)
def test_the_objective_may_overwrite_its_point(workers, run, bits):
    def fun(x):
        value, x[:] = x @ x, 99
        return value

    assert bits(run(fun, workers=workers, max_evals=45)) == bits(run(fun, max_evals=45))


def test_equal_points_are_each_evaluated(dask_executor, tmp_path, run, logging_to):
    result = run(
        logging_to(tmp_path / "log"), [(1, 1)], workers=dask_executor, method="spso2011", max_evals=20
    )
    assert len((tmp_path / "log").read_text().split()) == result.nfev == 20


@pytest.mark.parametrize("workers", [0, -2, 1.5, 10**9, float("nan"), True, None, "2", ThreadPoolExecutor])
def test_a_bad_workers_is_refused(workers, run):
    with pytest.raises((TypeError, ValueError), match="workers must be a count"):
        run(workers=workers)


@pytest.mark.parametrize(
    "faulty", [lambda f, items: [], lambda f, items: [1.0] * len(items), lambda f, items: [f(items[0])] * 2]
)
def test_a_faulty_map_is_an_error(faulty, run):
    with pytest.raises((TypeError, ValueError), match=r"workers.* must"):
        run(workers=faulty)
