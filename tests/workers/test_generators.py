"""One warning when workers draw from copies of a random generator, and none otherwise."""

import importlib
import random
import sys
import warnings
from functools import partial

import numpy as np
import pytest
import scipy.stats

import cpso


class Model:
    __slots__ = ("parts",)

    def __init__(self, rng):
        self.parts = {"noise": [rng]}

    def __call__(self, x):
        return self.parts["noise"][0].random()


def in_closure(rng, draw=lambda rng: rng.random()):
    return {"fun": lambda x: draw(rng)}


HOLDERS = {
    "Generator": lambda: in_closure(np.random.default_rng(1)),
    "RandomState": lambda: in_closure(np.random.RandomState(1)),
    "BitGenerator": lambda: in_closure(np.random.Philox(1), lambda bits: float(bits.random_raw())),
    "Random": lambda: in_closure(random.Random(1)),
    "spawning": lambda: in_closure(np.random.default_rng(1), lambda rng: rng.spawn(1)[0].random()),
    "bound method": lambda: in_closure(np.random.default_rng().normal, lambda draw: draw()),
    "global method": lambda: in_closure(random.random, lambda draw: draw()),
    "distribution": lambda: in_closure(scipy.stats.norm(), lambda normal: normal.rvs()),
    "attribute": lambda: {"fun": Model(np.random.default_rng())},
    "partial": lambda: {"fun": partial(lambda x, rng: rng.random(), rng=np.random.default_rng())},
    "args": lambda: {"fun": lambda x, rng: rng.random(), "args": (np.random.default_rng(),)},
    "vectorized": lambda: {
        "fun": lambda x, rng: rng.random(len(x)),
        "args": np.random.default_rng(),
        "vectorized": True,
    },
}
HARMLESS = {
    "never drawn from": lambda: in_closure(np.random.default_rng(1), lambda rng: 0),
    "a density": lambda: in_closure(scipy.stats.norm(), lambda normal: normal.pdf(0)),
    "made inside": lambda: {"fun": lambda x: np.random.default_rng([1, *x.view("u8")]).random()},
    "global": lambda: {"fun": lambda x: np.random.random() + random.random()},  # noqa: NPY002
}


def warned(call, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(**options)
    return [warning for warning in caught if "generator" in str(warning.message)]


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_copied_generator_gets_one_warning(holder, process_pool, run):
    (warning,) = warned(run, workers=process_pool, **HOLDERS[holder]())
    assert warning.category is RuntimeWarning and warning.filename.endswith("conftest.py")
    assert "same numbers" in str(warning.message) and "inside the objective" in str(warning.message)


@pytest.mark.parametrize("holder", HARMLESS)
def test_there_is_none_without_draws_from_a_copy(holder, process_pool, run):
    assert warned(run, workers=process_pool, **HARMLESS[holder]()) == []


@pytest.mark.parametrize("workers", ["count", "process map", "threads", "map"], indirect=True)
def test_only_other_processes_have_copies(workers, run, request):
    shared = request.node.callspec.params["workers"] in ("threads", "map")
    assert len(warned(run, workers=workers, max_evals=30, **HOLDERS["Generator"]())) == (not shared)


def test_a_study_warns_once(process_pool):
    study = partial(cpso.study, "auto", Model(np.random.default_rng()), 2, bounds=(0, 1), max_evals=9, runs=6)
    assert [len(warned(study, workers=workers)) for workers in (process_pool, 1)] == [1, 0]


@pytest.mark.usefixtures("unforked")
@pytest.mark.parametrize(("seed", "count"), [(1, 1), (None, 0)])
def test_a_module_that_each_worker_imports_repeats_only_a_seeded_one(seed, count, run, tmp_path, monkeypatch):
    (tmp_path / "noise.py").write_text(f"import numpy as np\nrng = np.random.default_rng({seed})")
    (tmp_path / "noisy.py").write_text(
        "import noise\ndef draw(): return noise.rng.random()\ndef cost(x): return draw()"
    )
    monkeypatch.syspath_prepend(tmp_path)
    try:
        cost = importlib.import_module("noisy").cost
        cost(0)  # so that the caller's own is no longer in the state of the workers'
        assert len(warned(run, fun=cost, workers=2)) == count
    finally:
        del sys.modules["noise"], sys.modules["noisy"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs forks")
def test_a_fork_copies_even_a_modules_unseeded_one(run_script, tmp_path):
    (tmp_path / "noisy.py").write_text(
        "import random\nrng = random.Random()\ndef cost(x): return rng.random()"
    )
    output = run_script(
        """
import warnings, cpso, noisy
warnings.simplefilter("error")
try:
    cpso.minimize(noisy.cost, [(0, 1)], workers=2, max_evals=50)
except RuntimeWarning as warning:
    print(warning)
"""
    )
    assert "(random.Random)" in output
