"""A user's exception arrives as itself, whatever its class forbids, from anywhere and by every way in."""

import dataclasses
import errno
import subprocess
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import attrs
import numpy as np
import pytest
import scipy.optimize

import cpso
from cpso.compat import pyswarm, scipy_method
from cpso.compat.pyswarms.single import GlobalBestPSO

BOX = [(-1, 1)] * 2


@dataclasses.dataclass(frozen=True)
class Frozen(Exception):
    code: int


@dataclasses.dataclass(frozen=True, slots=True)
class FrozenWithSlots(Exception):
    code: int


@attrs.frozen
class FrozenByAttrs(Exception):
    code: int


class Slotted(Exception):
    __slots__ = ("code", "unset")

    def __init__(self, *, code):
        self.code = code


class Sealed(Exception):
    def __new__(cls, *, code):
        return super().__new__(cls)

    def __init__(self, *, code):
        vars(self)["code"] = code

    def __setattr__(self, name, value):
        raise RuntimeError("sealed")


class Empty(Exception):
    """It is false, and equal to everything."""

    def __init__(self, code):
        self.code = code

    def __len__(self):
        return 0

    def __eq__(self, other):
        return True


class OwnAttribute(Exception):
    def __init__(self, code):
        self.code, self.result = code, "mine"


class OwnProperty(Exception):
    result = property(lambda self: "mine")

    def __init__(self, code):
        self.code = code


@dataclasses.dataclass(frozen=True, slots=True)
class OwnField(Exception):
    code: int
    result: str = "mine"


class OwnByDelegation(Exception):
    def __init__(self, code):
        self.code = code

    def __getattr__(self, name):
        if name == "result":
            return "mine"
        raise AttributeError(name)


OWNERS = [OwnAttribute, OwnProperty, OwnField, OwnByDelegation]
KINDS = [Frozen, FrozenWithSlots, FrozenByAttrs, Slotted, Sealed, Empty, *OWNERS]


def failing(kind, value=lambda x: float(np.sum(x**2)), after=45):
    calls = iter(range(10**9))

    def fun(x):
        if next(calls) >= after:
            raise kind(code=7)
        return value(x)

    return fun


def sphere(x):
    return float(x @ x)


def on_threads(kind):
    with ThreadPoolExecutor(2) as executor:
        cpso.minimize(failing(kind), BOX, workers=executor)


def by_rows(x):
    return (x**2).sum(axis=1)


WAYS = {
    "minimize": lambda kind: cpso.minimize(failing(kind), BOX),
    "maximize": lambda kind: cpso.maximize(failing(kind), BOX),
    "vectorized": lambda kind: cpso.minimize(failing(kind, by_rows, 2), BOX, vectorized=True),
    "progress": lambda kind: cpso.minimize(failing(kind), BOX, progress=True),
    "checkpoint": lambda kind: cpso.minimize(failing(kind), BOX, checkpoint="run.cpso", progress=True),
    "constraint": lambda kind: cpso.minimize(
        sphere, BOX, constraints=cpso.Constraint(failing(kind, after=200), upper=9)
    ),
    "callback": lambda kind: cpso.minimize(sphere, BOX, callback=failing(kind, id, 2), checkpoint="run.cpso"),
    "schedule": lambda kind: cpso.minimize(
        sphere, BOX, method=cpso.methods.spso2011(w=failing(kind, lambda _: 0.7, 5))
    ),
    "processes": lambda kind: cpso.minimize(failing(kind), BOX, workers=2),
    "threads": on_threads,
    "map": lambda kind: cpso.minimize(failing(kind), BOX, workers=map),
    "track": lambda kind: cpso.track(failing(kind), BOX, max_evals=999, progress=True),
    "changed": lambda kind: cpso.track(
        sphere, BOX, max_evals=999, changed=partial(failing(kind, bool, 2), 0)
    ),
    "study": lambda kind: cpso.study("auto", (failing(kind), BOX), runs=2, workers=1, progress=True),
    "study on processes": lambda kind: cpso.study("auto", (failing(kind), BOX), runs=2, workers=2),
    "scipy": lambda kind: scipy.optimize.minimize(failing(kind), [0, 0], method=scipy_method, bounds=BOX),
    "pyswarm": lambda kind: pyswarm.pso(failing(kind), [-1, -1], [1, 1], swarmsize=10),
    "pyswarms": lambda kind: GlobalBestPSO(5, 2, {"c1": 1, "c2": 1, "w": 0.5}).optimize(
        failing(kind, by_rows, 2), 9
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("way", WAYS)
def test_an_exception_arrives_intact(way, kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    try:
        WAYS[way](kind)
    except Exception as caught:
        error = caught
    assert type(error) is kind and error.code == 7
    if "study" in way:
        assert isinstance(error.cpso_result, cpso.study.Study)
    else:
        assert error.cpso_result.nfev > 0
    assert error.result == "mine" if kind in OWNERS else error.result is error.cpso_result
    assert ", in fun\n" in "".join(traceback.format_exception(error))


def test_an_outer_run_replaces_the_result_of_an_inner_one_but_not_a_result_that_the_user_gave():
    def nested(x):
        return cpso.minimize(failing(Frozen), [(0, 1)] * 3).fun

    def giving(x):
        error = RuntimeError()
        error.result = cpso.minimize(sphere, [(0, 1)] * 3, max_evals=5)
        raise error

    for workers in (1, 2):
        with pytest.raises(Frozen) as caught:
            cpso.minimize(nested, BOX, workers=workers)
        assert len(caught.value.result.x) == 2
        with pytest.raises(RuntimeError) as caught:
            cpso.minimize(giving, BOX, workers=workers)
        assert (len(caught.value.result.x), len(caught.value.cpso_result.x)) == (3, 2)


def test_groups_and_compiled_fields_come_back_from_a_process():
    def fun(x):
        raise ExceptionGroup("two", [FrozenWithSlots(code=7), OSError(errno.ENOENT, "gone", "mesh.inp")])

    with pytest.raises(ExceptionGroup) as caught:
        cpso.minimize(fun, BOX, workers=2)
    first, second = caught.value.exceptions
    assert first == FrozenWithSlots(7)
    assert (type(second), second.errno, second.filename) == (FileNotFoundError, errno.ENOENT, "mesh.inp")


def test_a_scripts_own_class_comes_back_from_a_fresh_interpreter():
    script = """
import dataclasses, threading, cpso

@dataclasses.dataclass(frozen=True, slots=True)
class Diverged(Exception):
    step: int
    result: str

def fun(x):
    raise Diverged(step=3, result="mine")

threading.Thread(target=threading.Event().wait, daemon=True).start()
try:
    cpso.minimize(fun, [(0, 1)], workers=2)
except Diverged as error:
    print(error.step, error.result, type(error.cpso_result).__name__)
"""
    done = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True, check=False)
    assert done.stdout.split() == ["3", "mine", "Result"], done.stderr
