"""A formula is compiled in the course of a run, and nothing else changes."""

import gc
import os
import pickle
import signal
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cpso
from cpso._core.jit import policy

pytestmark = pytest.mark.skipif(cpso.info()["jit"] is None, reason="needs the extra jit")

BOUNDS = [(0, 1)] * 4
ITERATIONS = 2000
MOST_RUNS = 50  # One or two take long enough for the switch, but a busy machine's clock counts less.


def misfit(x):
    prey, hunters, total = 1.0, 0.5, 0.0
    for k in range(200):
        meetings = prey * hunters
        prey += 0.02 * (x[0] * prey - x[1] * meetings)
        hunters += 0.02 * (x[3] * meetings - x[2] * hunters)
        total += (prey - 1 - k / 400) ** 2
    return total


def run(formula, max_iter=ITERATIONS, **options):
    method = cpso.methods.constriction(particles=400)
    result = cpso.minimize(formula, BOUNDS, method=method, max_iter=max_iter, rng=1, **options)
    return result.x.tobytes(), result.fun, result.nfev


def machine_of(formula):
    return formula.latest[1]


def runs_until_compiled(formula, **options):
    """Return the set of their results."""
    results = set()
    for _ in range(MOST_RUNS):
        results.add(run(formula, **options))
        if machine_of(formula).compiled:
            return results
    raise AssertionError("the formula was never compiled")


@pytest.fixture(autouse=True)
def llvm():
    """With LLVM loaded, the switch comes early."""
    from cpso._core.jit import llvm

    return llvm


@pytest.fixture(scope="module")
def interpreted():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CPSO_JIT", "0")
        formula = cpso.formula(misfit)
        result = run(formula)
        assert cpso.info()["jit"] is None
    assert not machine_of(formula).compiled
    return result


@pytest.mark.parametrize("workers", [1, 2])
def test_a_long_run_switches_and_ends_as_it_would_have(interpreted, workers):
    assert runs_until_compiled(cpso.formula(misfit), workers=workers) == {interpreted}


def test_runs_in_several_threads_share_a_formula(interpreted):
    formula = cpso.formula(misfit)
    run(formula, 1)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(runs_until_compiled, [formula] * 2)) == [{interpreted}] * 2


def test_a_constraint_is_compiled_too():
    formula = cpso.formula(misfit)
    compiled = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(policy, "compile_now", lambda m, real=policy.compile_now: compiled.append(m) or real(m))
        limit = cpso.Constraint(formula, upper=1e9)
        x, _, _ = run(
            cpso.functions.sphere, MOST_RUNS * ITERATIONS, constraints=limit, callback=lambda _: any(compiled)
        )
    assert [machine.compiled for machine in compiled] == [True]
    assert misfit(np.frombuffer(x)) <= 1e9


def test_a_checkpoint_goes_on_in_the_interpreter(interpreted, tmp_path):
    formula = cpso.formula(misfit)
    runs_until_compiled(formula)
    run(formula, ITERATIONS - 10, checkpoint=tmp_path / "run.cpso")
    assert run(cpso.formula(misfit), checkpoint=tmp_path / "run.cpso") == interpreted


@pytest.fixture
def compiled():
    formula = cpso.formula(misfit)
    run(formula, 1)
    policy.compile_now(machine_of(formula))
    assert machine_of(formula).compiled
    return machine_of(formula)


def test_a_pickle_has_no_machine_code(compiled):
    points, twin = np.random.default_rng(0).random((20, 4)), pickle.loads(pickle.dumps(compiled))
    assert not twin.compiled
    assert twin(points).tobytes() == compiled(points).tobytes()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_fork_runs_its_parents_machine_code(compiled):
    points = np.random.default_rng(0).random((20, 4))
    expected = compiled(points).tobytes()
    if not (child := os.fork()):
        os._exit(int(compiled(points).tobytes() != expected))
    assert os.waitpid(child, 0)[1] == 0


def test_machine_code_is_freed_with_its_formula(llvm, monkeypatch):
    engines, compile_shapes = [], llvm.compile_shapes

    def watched(shapes):
        addresses, engine = compile_shapes(shapes)
        engines.append(weakref.ref(engine))
        return addresses, engine

    monkeypatch.setattr(llvm, "compile_shapes", watched)
    formula = cpso.formula(misfit)
    runs_until_compiled(formula)
    gc.collect()
    assert engines[0]() is not None
    del formula
    gc.collect()
    assert engines[0]() is None


def test_the_interpreter_goes_on_where_executable_memory_is_denied(interpreted, llvm, monkeypatch):
    denials = []

    def deny():
        denials.append(True)
        raise PermissionError

    monkeypatch.setattr(llvm.binding, "check_jit_execution", deny)
    formula = cpso.formula(misfit)
    for _ in range(MOST_RUNS):
        assert run(formula) == interpreted
        if denials:
            break
    assert len(denials) == 1
    assert not machine_of(formula).compiled


def test_the_interpreter_goes_on_without_llvmlite(interpreted, monkeypatch):
    monkeypatch.setitem(sys.modules, "llvmlite", None)
    formula = cpso.formula(misfit)
    assert cpso.info()["jit"] is None
    assert run(formula) == interpreted
    assert not machine_of(formula).compiled


def test_ctrl_c_while_compiling_stops_the_run_and_a_later_one_compiles(interpreted, llvm, monkeypatch):
    formula = cpso.formula(misfit)
    with monkeypatch.context() as patch:
        patch.setattr(llvm, "lower", lambda *_: signal.raise_signal(signal.SIGINT))
        with pytest.raises(KeyboardInterrupt):
            runs_until_compiled(formula)
    assert not machine_of(formula).compiled
    assert runs_until_compiled(formula) == {interpreted}


def test_a_short_run_does_not_load_llvm():
    script = """
import sys, cpso
cpso.minimize(cpso.formula(lambda x: x[0] * x[1] + x[1] ** 2), [(-1, 1)] * 2, max_evals=5000)
assert cpso.info()["jit"] and "llvmlite.binding" not in sys.modules
"""
    subprocess.run([sys.executable, "-P", "-c", script], check=True)


def test_numba_compiles_before_and_after(compiled):
    numba = pytest.importorskip("numba")
    x = np.full(4, 0.5)
    assert numba.njit(misfit)(x) == pytest.approx(compiled(x[None])[0, 0], rel=1e-12)
    twin = pickle.loads(pickle.dumps(compiled))
    policy.compile_now(twin)
    assert twin.compiled
    assert twin(x[None]) == compiled(x[None])
