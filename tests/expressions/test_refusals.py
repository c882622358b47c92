"""What cannot be traced is refused with the user's file, line and text, and with what to write."""

import heapq
import inspect
import random
import statistics
import time
import traceback
from decimal import Decimal

import numpy as np
import pytest
from scipy import integrate, special

import cpso

DATA = np.arange(3.0)
NOISE = np.random.default_rng(0)


def swallowed(x):
    try:
        return statistics.geometric_mean(x)  # refused
    except TypeError:
        return 1e9


def drawn_in_a_branch(x):
    items = iter([1, 2, 3])
    if x[0] > 0.5:
        next(items)
    return next(items)  # refused


def set_in_a_branch(x):
    seen = set()
    if x[0] > 0.5:
        seen.add(1)  # refused
    return len(seen)


def endless_recursion(x):
    return 0 if np.sin(x[0]) > 0 else 1 + endless_recursion(x * 1e9)  # refused


def too_many_rounds(x):
    total = 0
    for k in range(int(1e9 * x[0])):  # refused
        total += k
    return total


def shared_by_a_loop(x):
    best = x
    for k in range(int(5 * x[0])):
        best = best * k if x[1] > 0.5 else best
    best[0] = 0  # refused
    return x[0]


def single_precision(x):
    out = np.zeros(2, np.float32)
    out[0] = x[0]  # refused
    return out.sum()


def caught_from_numpy(x):
    try:
        with np.errstate(all="raise"):  # refused
            return 1 / x[0]
    except FloatingPointError:
        return 0


class Noisy:
    rng = NOISE

    def __call__(self, x):
        return x[0] + self.rng.normal()  # refused


CASES = [
    (swallowed, "math and NumPy"),
    (drawn_in_a_branch, "Make a list"),
    (set_in_a_branch, "Use a list"),
    (endless_recursion, "as a loop"),
    (too_many_rounds, "limit of 100,000"),
    (shared_by_a_loop, "Change a copy"),
    (single_precision, "array of floats"),
    (caught_from_numpy, "np.isfinite"),
    (Noisy(), "random numbers"),
    (lambda x: [1, 2][x[0]], "Write int(v)"),  # refused
    (lambda x: sum(range(x[0])), "Write int(v)"),  # refused
    (lambda x: {x[0]: 1}[0], "Use a list"),  # refused
    (lambda x: float(f"{x[0]:.2f}"), "the number itself"),  # refused
    (lambda x: len(str(x[0])), "the number itself"),  # refused
    (lambda x: np.zeros(int(1e6 * x[0])).sum(), "closer together"),  # refused
    (lambda x: Decimal(x[0]), "needs plain numbers"),  # refused
    (lambda x: len(set(x) & {1}), "Use a list"),  # refused
    (lambda x: np.ma.array(x, mask=[1, 0, 0]).sum(), "np.where"),  # refused
    (lambda x: heapq.heapify(list(x)), "Use sorted"),  # refused
    (lambda x: np.diff(x[x > 0]), "np.where"),  # refused
    (lambda x: x[0] ^ 2, "** for a power"),  # refused
    (lambda x: x.astype(np.float32).sum(), "float, int, bool or complex"),  # refused
    (lambda x: np.sum(x * np.ma.array(DATA, mask=[1, 0, 0])), "plain array"),  # refused
    (lambda x: np.linalg.eigvals(np.diag(x))[0], "leave out cpso.formula"),  # refused
    (lambda x: np.fft.hfft(x)[0], "leave out cpso.formula"),  # refused
    (lambda x: special.zeta(x[0]), "leave out cpso.formula"),  # refused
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
    lines = [(entry.filename, entry.lineno) for entry in traceback.extract_tb(caught.tb)]
    assert (__file__, fun.__code__.co_firstlineno) in lines


@pytest.mark.parametrize("mistake", [lambda x: x + np.ones(2), lambda x: x.reshape(2, 2)])
def test_an_error_that_the_symbols_may_have_caused_never_becomes_nan(mistake):
    with pytest.raises((ValueError, TypeError, AttributeError)):
        cpso.formula(lambda x: mistake(x) if x[0] > 5 else 0)([1, 2, 3])


def test_code_that_asks_for_identity_sees_the_real_objects():
    def activated(x, function):
        return x[0] if function is np.tanh else x[1]

    assert cpso.formula(activated)([1, 2], np.tanh) == 1
