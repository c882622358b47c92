"""How the objective reaches other processes."""

import importlib.util
import multiprocessing
import os
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import cloudpickle
import pytest

SPAWN = multiprocessing.get_context("spawn")


@pytest.mark.parametrize("workers", ["count", "processes"], indirect=True)
def test_each_process_unpickles_the_objective_once(workers, tmp_path, run):
    log = tmp_path / "log"

    class Model:
        def __getstate__(self):
            return True

        def __setstate__(self, _):
            with open(log, "a") as file:
                file.write(f"{os.getpid()}\n")

        def __call__(self, x):
            return x @ x

    run(Model(), workers=workers)
    loads = log.read_text().split()
    assert 1 <= len(loads) == len(set(loads)) <= 2


def test_a_worker_that_joins_late_is_sent_the_objective(process_pool, run, bits):
    with ProcessPoolExecutor(1, SPAWN) as newcomer:
        pools = iter([process_pool])
        assert bits(run(workers=lambda *work: next(pools, newcomer).map(*work))) == bits(run())


MODEL = """
class Diverged(Exception):
    pass
SHIFT = 1
def offset(x):
    return x - SHIFT
def cost(x):
    return offset(x) @ offset(x)
def fail(x):
    raise Diverged
"""


def load_model(name, path, monkeypatch, text=MODEL):
    path.write_text(text)
    spec = importlib.util.spec_from_file_location(name, path)
    model = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, name, model)
    spec.loader.exec_module(model)
    return model


@pytest.mark.usefixtures("unforked")
@pytest.mark.parametrize("workers", ["count", "processes"], indirect=True)
@pytest.mark.parametrize("name", ["plugin", "no_package.plugin", "json.plugin", "colorsys"])
def test_a_module_loaded_from_a_path_reaches_fresh_interpreters(
    name, workers, tmp_path, monkeypatch, run, bits
):
    model = load_model(name, tmp_path / "model.py", monkeypatch)
    assert bits(run(model.cost, workers=workers)) == bits(run(model.cost))
    assert cloudpickle.list_registry_pickle_by_value() == set()


@pytest.mark.usefixtures("unforked")
def test_so_does_one_whose_namespace_package_has_a_namesake_on_the_path(tmp_path, monkeypatch, run, bits):
    for folder in ("ours", "theirs/plugins"):
        (tmp_path / folder).mkdir(parents=True)
    monkeypatch.syspath_prepend(tmp_path / "theirs")
    spec = importlib.util.spec_from_loader("plugins", None, is_package=True)
    spec.submodule_search_locations.append(str(tmp_path / "ours"))
    monkeypatch.setitem(sys.modules, "plugins", importlib.util.module_from_spec(spec))
    model = load_model("plugins.model", tmp_path / "ours" / "model.py", monkeypatch)
    assert bits(run(model.cost, workers=2)) == bits(run(model.cost))


@pytest.mark.usefixtures("unforked")
def test_such_a_module_may_be_used_whole_and_keeps_its_exceptions(tmp_path, monkeypatch, run):
    model = load_model("plugin", tmp_path / "model.py", monkeypatch)
    with pytest.raises(model.Diverged):
        run(lambda x: model.fail(x), workers=2)


@pytest.mark.usefixtures("unforked")
def test_a_module_that_can_be_imported_is_imported_by_each_worker(tmp_path, monkeypatch, run):
    monkeypatch.syspath_prepend(tmp_path)
    text = "import os\nPID = os.getpid()\ndef cost(x):\n    return float(PID == os.getpid())\n"
    model = load_model("on_the_path", tmp_path / "on_the_path.py", monkeypatch, text)
    assert run(model.cost, workers=2, max_evals=4).fun == 1


def test_an_objective_that_does_not_pickle_is_refused_but_runs_on_threads(run):
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"must pickle.*ThreadPoolExecutor"):
        run(lambda x: lock and x @ x, workers=2)
    with ThreadPoolExecutor(2) as pool:
        assert run(lambda x: lock and x @ x, workers=pool).nfev == 130


def test_an_objective_that_does_not_unpickle_is_refused(run):
    class Model:
        def __reduce__(self):
            return int, ("no licence",)

        def __call__(self, x):
            return 0

    with pytest.raises(ValueError, match="no licence") as caught:
        run(Model(), workers=2)
    assert caught.value.result.nfev == 0
