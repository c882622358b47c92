"""What cannot be traced is refused with the user's file, line and text, and with what to write."""

import inspect
import math
import random
import time

import numpy as np
import pytest
from scipy import integrate, special

import cpso

DATA = np.arange(3.0)
NOISE = np.random.default_rng(0)


def branch(x):
    if x[0] > 0:  # refused
        return x[1]
    return x[2]


def loop(x):
    while x[0] > 1:  # refused
        x = x / 2
    return x[0]


def swallowed(x):
    try:
        return math.sqrt(x[0])  # refused
    except TypeError:
        return 1e9


def stored(x):
    DATA[0] = x[0]  # refused
    return DATA.sum()


def in_place(x):
    residuals = DATA.copy()
    residuals -= x  # refused
    return residuals.sum()


def nested(x):
    def inner(v):
        return 1 if v > 0 else 2  # refused

    return inner(x[0])


class Noisy:
    rng = NOISE

    def __call__(self, x):
        return x[0] + self.rng.normal()  # refused


CASES = [
    (branch, "Write np.where(x[0] > 0, a, b)"),
    (loop, "fixed number of times"),
    (swallowed, "Write np.sqrt"),
    (stored, "np.zeros"),
    (in_place, "a = a + b"),
    (nested, "np.where"),
    (Noisy(), "random numbers"),
    (lambda x: 0 < x[0] < 1, "np.where"),  # refused
    (lambda x: x[0] > 0 and x[1] > 0, "& |"),  # refused
    (lambda x: sorted(x)[0], "np.where"),  # refused
    (lambda x: float(x[0]), "Leave out float()"),  # refused
    (lambda x: np.float64(x[0]), "Leave out float()"),  # refused
    (lambda x: int(x[0]), "np.trunc"),  # refused
    (lambda x: math.sin(x[0]), "Write np.sin"),  # refused
    (lambda x: math.atan2(x[0], 1), "Write np.arctan2"),  # refused
    (lambda x: math.floor(x[0]), "Write np.floor"),  # refused
    (lambda x: [1, 2][x[0]], "np.take"),  # refused
    (lambda x: DATA[x[0]], "np.take"),  # refused
    (lambda x: DATA[x > 0].sum(), "np.where"),  # refused
    (lambda x: {1: 2}[x[0]], "np.where"),  # refused
    (lambda x: sum(range(x[0])), "np.take"),  # refused
    (lambda x: x[: x[0]].sum(), "np.take"),  # refused
    (lambda x: x[x > 0].sum(), "np.where"),  # refused
    (lambda x: np.where(x > 0)[0], "np.where(condition, a, b)"),  # refused
    (lambda x: np.argmin(x), "np.min"),  # refused
    (lambda x: x.argmax(), "np.max"),  # refused
    (lambda x: x.sort(), "NumPy's functions"),  # refused
    (lambda x: x[0] ^ 2, "** for a power"),  # refused
    (lambda x: abs(1j * x[0]), "imaginary"),  # refused
    (lambda x: np.emath.sqrt(x[0]), "leave out cpso.formula"),  # refused
    (lambda x: x.astype(np.float32).sum(), "float, int or bool"),  # refused
    (lambda x: np.sum(x, where=DATA > 0), "Pass only"),  # refused
    (lambda x: np.sum(x * np.ma.array(DATA, mask=[1, 0, 0])), "plain array"),  # refused
    (lambda x: np.linalg.solve(np.diag(x), DATA)[0], "leave out cpso.formula"),  # refused
    (lambda x: np.fft.fft(x)[0], "leave out cpso.formula"),  # refused
    (lambda x: special.gamma(x[0]), "leave out cpso.formula"),  # refused
    (lambda x: integrate.quad(np.exp, 0, x[0])[0], "gives a variable to scipy"),  # refused
    (lambda x: x[0] + NOISE.normal(), "random numbers"),  # refused
    (lambda x: x[0] + np.random.default_rng().random(), "random numbers"),  # refused
    (lambda x: x[0] + random.random(), "random numbers"),  # refused
    (lambda x: x[0] * time.time(), "clock"),  # refused
]


def check(fun, advice, error):
    lines, first = inspect.getsourcelines(fun if inspect.isfunction(fun) else type(fun))
    offset = next(k for k, line in enumerate(lines) if "# refused" in line)
    assert str(error).startswith(f"test_refusals.py line {first + offset}, `{lines[offset].strip()}` ")
    assert advice in str(error).partition("# refused`")[2]


@pytest.mark.parametrize(("fun", "advice"), CASES)
def test_what_cannot_be_traced_is_refused_with_its_line(fun, advice):
    with pytest.raises(TypeError) as caught:
        cpso.minimize(cpso.formula(fun), [(0, 1)] * 3, max_evals=10)
    check(fun, advice, caught.value)
    assert DATA.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("fun", "advice"),
    [
        (lambda kind, a: {"oak": 1, "ash": 2}[kind] * a, "np.where(kind == 'oak', a, b)"),  # refused
        (lambda kind, a: a if kind in ("oak",) else 0, "np.where"),  # refused
        (lambda kind, a: a * kind.startswith("o"), "np.where(kind == 'oak', a, b)"),  # refused
        (lambda kind, a: a * kind, "np.where(kind == 'oak', a, b)"),  # refused
        (lambda kind, a: ~(a > 0), "np.logical_not"),  # refused
    ],
)
def test_a_choice_of_objects_can_only_be_compared(fun, advice):
    with pytest.raises(TypeError) as caught:
        cpso.minimize(cpso.formula(fun), {"kind": cpso.Choice(["oak", "ash"]), "a": (0, 1)}, keywords=True)
    check(fun, advice, caught.value)


@pytest.mark.parametrize(
    ("fun", "kind"),
    [
        (lambda x: x[5], IndexError),
        (lambda x: x + np.ones(2), ValueError),
        (lambda x: 1 / 0, ZeroDivisionError),
    ],
)
def test_the_users_own_mistake_arrives_as_itself(fun, kind):
    with pytest.raises(kind) as caught:
        cpso.formula(fun)([1, 2, 3])
    assert "being traced" in caught.value.__notes__[0]


def test_a_value_kept_from_an_earlier_call_is_refused():
    kept = []
    remembering = cpso.formula(lambda x: (kept.append(x[0]), x[1] + kept[0])[1])
    assert remembering([1, 2]) == 3
    with pytest.raises(TypeError, match="earlier call"):
        remembering([1, 2])


def test_code_that_asks_for_identity_sees_the_real_objects():
    def activated(x, function):
        return x[0] if function is np.tanh else x[1]

    assert cpso.formula(activated)([1, 2], np.tanh) == 1
