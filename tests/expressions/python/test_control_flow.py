"""Ordinary Python as a formula, against the same code run by Python. Where that raises, the point is NaN."""
# ruff: noqa: E501

import bisect
import collections
import contextlib
import copy
import enum
import functools
import itertools
import math
import operator
import statistics
from dataclasses import dataclass
from math import floor, sqrt
from typing import NamedTuple

import numpy as np
import pytest

import cpso

POINTS = np.random.default_rng(1).uniform(-3, 3, (120, 6))
POINTS[:8] = np.round(POINTS[:8])
TABLE, GRID = [4, 1.5, 7, 2], np.arange(12.0).reshape(3, 4)
BUFFER = np.zeros(4)
CASES = []


def case(fun):
    CASES.append(pytest.param(fun, id=getattr(fun, "__name__", type(fun).__name__)))
    return fun


def by_python(fun, point):
    try:
        with np.errstate(all="ignore"):
            return np.asarray(fun(point.copy()), float)
    except (ArithmeticError, AssertionError, LookupError, ValueError, NameError, StopIteration, TypeError):
        return np.nan


@case
def ladder(x):
    if x[0] > 1 and x[1] > 0 or not x[2] < 2:  # noqa: RUF021
        y = x[0] * x[1]
    elif -1 < x[1] <= x[2] < 2.5:
        return 7
    else:
        y = x[3] or 5
    return y + (x[4] > 0 and x[5])


@case
def breaks_and_continues(x):
    total = 0
    for i, value in enumerate(x):
        if value < -1:
            continue
        if value > 2 and i:
            break
        for other in x[:i]:
            if other > value:
                break
            total += other
        else:
            total -= 1
    else:
        total *= 2
    return total + i


@case
def newton(x):
    target = abs(x[0]) + 0.1
    root, steps = target, 0
    while abs(root * root - target) > 1e-12:
        root = (root + target / root) / 2
        steps += 1
    return root + steps


@case
def collatz(x):
    n, steps = int(abs(x[0]) * 20) + 1, 0
    while True:
        if n == 1:
            return steps
        steps += 1
        if n % 2:
            n = 3 * n + 1
            continue
        n //= 2


@case
def while_with_continue(x):
    i, total = 0, 0.0
    while i < 6 and total < 4:
        i += 1
        if x[i - 1] < 0:
            continue
        total += x[i - 1]
    else:
        total += 0.5
    return total * i


@case
def nested_loops(x):
    total = 0.0
    for i in range(int(x[0] + 3)):
        j = i
        while j > x[1]:
            total += j * x[i]
            j -= 1
        for k in range(i, 1, -2):
            total += k
    return total


@case
def long_range_with_a_break(x):
    y = x[0]
    for count in range(1_000_000):  # noqa: B007
        y = y * 0.9 + 0.01
        if abs(y - 0.1) < 1e-3:
            break
    return y + count


@case
def endless_counter(x):
    for n in itertools.count(2, 3):
        if n * n > 50 * x[0]:
            return n
    return None


@case
def loop_with_arrays(x):
    place, speed, t = np.zeros(2), np.array([x[0], abs(x[1]) + 1]), 0
    while place[1] >= 0:
        speed[1] -= 0.1
        place += 0.1 * speed
        speed = speed * 0.99
        t += 1
    return [*place, t]


@case
def loop_that_swaps_buffers(x):
    old, new = x.copy(), np.zeros(6)
    while np.ptp(old) > 0.5:
        new[:] = (old + np.roll(old, 1)) / 2
        old, new = new, old
    return old


@case
def loop_with_a_history(x):
    heights = [x[0] + 3]
    while heights[-1] > 1:
        heights.append(heights[-1] - 1)
    return sum(heights) + len(heights)


@case
def loop_with_modes(x):
    mode, level, best, state = "fill", x[0], None, {"switches": 0}
    while state["switches"] < 3:
        level += 0.7 if mode == "fill" else -1.1
        if (mode == "fill") == (level > x[1]):
            mode = "drain" if mode == "fill" else "fill"
            state["switches"] += 1
            if best is None or level < best:
                best = level
    return best


@case
def loop_that_raises(x):
    y = float(x[0]) + 3
    while y < 20:
        y += 1 + math.sqrt(y - x[1] - 1)
        assert not 10 < y < 10.5
    return y


@case
def loop_that_slices(x):
    total = 0
    for i in range(int(abs(x[0]))):
        total += np.prod(x[2 * i : 2 * i + 2]) * TABLE[i]
    return total


@case
def stores_in_branches(x):
    items, names, array, outer = [0, 1], {"a": 1.0}, np.ones(3), [[1], [2]]
    view, filled = array[1:], x[:2] * 2
    if x[0] > 0:
        items[0], names["a"], view[0] = x[1], 5, x[2]
        outer[1][0] += 1
    elif x[1] > 0:
        items.append(9)
        names["b"] = x[3]
        array *= 2
        filled.fill(x[4])
    else:
        items.pop()
        del names["a"]
    return [
        sum(items),
        items[-1],
        len(items),
        names.get("a", -1),
        sum(names.values()),
        *array,
        outer[1][0],
        *filled,
    ]


@case
def stores_outside(x):
    BUFFER[:] = 1
    if x[0] > 0:
        BUFFER[1:3] = x[1:3]
    whole, flags, copied = np.zeros(3, int), np.zeros(2, bool), GRID.copy()
    whole[1], flags[0] = 2.5 * x[3], x[4] > 0
    copied.T[1] -= x[:3]
    np.add(copied, x[5], out=copied)
    return [
        BUFFER.sum(),
        BUFFER @ BUFFER,
        *whole,
        flags.any(),
        np.sum([copied[0], GRID.dot(x[:4])[[0, 1, 2, 0]]]),
    ]


@case
def chosen_object_is_the_object(x):
    a, b, lists = np.zeros(2), x[:2].copy(), ([1, 2], [3, 4])
    chosen, listed = (a, lists[0]) if x[2] > 0 else (b, lists[1])
    chosen[0] = 7
    a[1] += 1
    listed[1] = x[3]
    lists[0].append(5)
    return [*a, *b, *chosen, sum(lists[0]), sum(lists[1]), sum(listed), chosen is a, listed is lists[1]]


@case
def filtered_lists(x):
    kept = [value for value in x if value > 0]
    spread = max(kept, default=0) - min(kept) + (np.mean(kept) if kept else 0) + sorted(kept)[0] + kept[0]
    return spread + sum(k * value for k, value in enumerate(kept)) + (1 if kept[1:] else 0)


@case
def generators(x):
    def rising(values):
        top = -math.inf
        for value in values:
            if value > 2.5:
                return
            if value > top:
                top = value
                yield value
                yield from (1, 2)

    def endless():
        n = 0
        while True:
            n += 1
            yield n

    first = next((k for k, value in enumerate(x) if value > 1), -1)
    return [
        sum(rising(x)),
        first,
        sum(a * b for a, b in zip(x, endless(), strict=False)),
        len(list(rising(x))),
    ]


@case
def generators_take_turns_with_their_loops(x):
    def states():
        state, count = np.array([x[0], 1.0]), 0
        while state[0] < 2 and count < 9:
            count += 1
            yield state
            state += step[0]
            if state[1] > x[1] + 5:
                raise ValueError

    step, total = [1], 0
    for state in states():
        total += state[1]
        step[0] += 0.5
        if total > x[2] + 6:
            break
    return total + step[0]


@case
def copies_and_iterators_see_stores(x):
    array, total = np.ones(4), 0
    for k, value in enumerate(array):
        array[(k + 1) % 4] = value * x[k]
        total += value
    kept = copy.deepcopy({"array": array, "vector": Vector(1, array), "some": [v for v in x if v > 0]})
    kept["array"][0] = 5
    return [total, array[0], kept["array"].sum(), kept["vector"].b[1], len(kept["some"])]


@case
def array_of_ints_on_some_paths(x):
    array = np.array([0 if x[0] > 0 else 0.5, 1])
    array[1] = x[1]
    return array


@case
def caught(x):
    total = 0
    for value in x.tolist():
        try:
            if value > 2:
                raise KeyError(f"{value:.2f} is too large, by %.1f" % value)
            step = math.log(value) / int(value)
        except ValueError:
            step = -1
        except (ZeroDivisionError, KeyError) as error:
            step = 10 if isinstance(error, KeyError) else 20
        else:
            step += 1
        finally:
            total += 0.5
        total += step
    return total


@case
def exceptions_and_caches_that_hold_variables(x):
    @functools.cache
    def term(k):
        return k * x[0] if x[1] > 0 else 1

    try:
        for k in range(2):
            if x[k + 2] > 0:
                raise ValueError(term(k + 1))
    except ValueError as error:
        return error.args[0]
    return 0


def checked_root(value):
    if value > 2:
        raise OverflowError
    return sqrt(value)


@case
def caught_from_a_helper(x):
    with np.errstate(all="ignore"):
        try:
            if x[1] > 2:
                return 3
            y = sum(checked_root(value) for value in x[:2])
        except ValueError:
            y = -1
    with contextlib.suppress(ZeroDivisionError):
        y += 1 // int(x[2])
    return y


@case
def raises_before_a_test(x):
    return 1 if math.sqrt(x[0]) > 1 or 1 / float(round(x[1])) > 0 else max(0, math.acos(x[2]))


@case
def untaken_branch_raises_nothing(x):
    a = float(x[0])
    return math.log(a) if a > 0 else 1 / a if a else TABLE[int(x[1]) % 4]


@case
def zero_of_python_or_of_numpy(x):
    return np.arctan(1 / (0.0 if x[0] > 0 else x[1] * 0))


@case
def set_in_one_branch(x):
    if x[0] > 0:
        y = x[1]
    if x[2] > 0:
        y = 2
    return y + 1


@case
def none_until_found(x):
    best = None
    for k in range(6):
        if x[k] > 0 and (best is None or x[k] < best[0]):
            best = (x[k], k)
    return -1 if best is None else np.maximum(best[0], 0.5) * best[1]


@case
def texts_from_branches(x):
    regime = "laminar" if x[0] < 0 else "mixed" if x[0] < 1 else "turbulent"
    factor = {"laminar": 64, "mixed": x[1]}.get(regime, 0.3)
    return factor + len(regime.upper()) + (regime in ("mixed", "x")) + f"{regime}!".count("u")


@case
def matching(x):
    match int(x[0]), x[1] > 0:
        case 0, _:
            return 1
        case (1 | 2) as n, flag if flag:
            return n * 10
        case int(n), _:
            return n + 0.5


@case
def recursion(x):
    def factorial(n):
        return 1 if n <= 1 else n * factorial(n - 1)

    return factorial(int(x[0] + 3))


@case
def closures(x):
    total = 0

    def add(value, scale=2, *more, shift=0, **others):
        nonlocal total
        if value > 0:
            total += scale * value + shift + len(more) + len(others)

    add(x[0])
    add(x[1], 3, 4, 5, shift=1)
    add(*x[2:3], **{"scale": 5, "extra": 1})
    functions = [lambda v, k=k: v if v > k else k for k in range(3)]
    first, *rest, last = (f(x[3]) for f in functions)
    return total + first + rest[0] * last + (math.sin if x[4] > 0 else np.cos)(x[5])


class Mode(enum.Enum):
    ON = 1
    OFF = 2


class Pair(NamedTuple):
    low: float
    high: float


@dataclass
class Vector:
    a: float
    b: float

    def __post_init__(self):
        if self.a < -2:
            self.a = -2

    def __add__(self, other):
        return Vector(self.a + other.a, self.b + other.b if other.b > 0 else self.b)

    def __rmul__(self, scale):
        return Vector(scale * self.a, scale * self.b)

    def __getitem__(self, k):
        return self.b if k else self.a

    @property
    def size(self):
        return math.hypot(self.a, self.b) if self.a > 0 else 0

    @size.setter
    def size(self, value):
        self.b = value if value > 0 else 0


class Slotted:
    __slots__ = ("level",)

    def __init__(self):
        self.level = 0


@case
def objects(x):
    total, tank = Vector(0, 0), Slotted()
    for k in range(3):
        if x[k] < 2:
            total = total + x[k] * Vector(x[k + 3], 1)
            tank.level += 1
    other = copy.deepcopy(total)
    other.size = x[0]
    pair, mode = (Pair(x[0], 1), Mode.ON) if x[0] < 1 else (Pair(1, x[0]), Mode.OFF)
    return [total.size, total[x[1] > 0], other.b, tank.level, pair.high, mode.value, mode is Mode.ON]


class Base:
    limit = 1

    def penalty(self, value):
        return value - self.limit if value > self.limit else 0

    @staticmethod
    def clipped(value):
        return min(max(value, -1), 1)


class Model(Base):
    def __call__(self, x):
        self.work = []
        for value in x:
            if self.penalty(value):
                self.work.append(value)
        return math.fsum(self.work) + self.clipped(x[0]) + self.weights.sum()

    def penalty(self, value):
        return 2 * super().penalty(value)

    @functools.cached_property
    def weights(self):
        return np.ones(3)


case(Model())


@functools.lru_cache
def ramp(value):
    return value if value > 0 else 0.0


@case
def other_containers(x):
    counts, queue = collections.defaultdict(float), collections.deque([1.0, 2.0], 2)
    for value in x[:3]:
        counts["up" if value > 0 else "down"] += value
        if value > 1:
            queue.append(value)
    bins = [0] * 3
    for value in x:
        bins[int(abs(value)) % 3] += 1
    return [counts["up"], counts["down"], queue[0], *bins]


@case
def complex_loop(x):
    z, n = complex(x[0], x[1]), 0
    while abs(z) < 20 and n < 30:
        z = z * z + 0.1j if n else z * 1j
        n += 1
    return n + (z.imag > 0)


@case
def insertion_sort(x):
    for i in range(6):
        j = i
        while j > 0 and x[j - 1] > x[j]:
            x[j - 1], x[j] = x[j], x[j - 1]
            j -= 1
    return x


@functools.singledispatch
def dispatched(value):
    return value if value > 1 else 0


@case
def deep_recursion(x):
    def count(n):
        return count(n - 1) + 1 if n else x[0]

    return count(400) + dispatched(x[1])


EXPRESSIONS = """
[len(set(np.round(x))), 1 in set(x.astype(int)), sum(v for v in x[x > 0]), statistics.stdev(x), x[0].is_integer()]
[np.arange(int(x[0])).sum(), np.delete(x, np.argmin(x)).prod(), sum(itertools.takewhile(lambda v: v > 0, x))]
[sum(itertools.chain((v for v in x if v > 1), [1])), 1 if float(x[0]) ** 0.5 > 1 else 0]
[math.sin(x[0]), math.cos(x[1]), math.tan(x[2]), math.atan(x[3]), math.tanh(x[4]), math.exp(x[5])]
[math.log(x[0] + 2), math.log10(x[1] + 2), math.log2(x[2] + 3), math.log1p(x[3] + 1), math.log(abs(x[4]), 3)]
[math.asin(x[0] / 2), math.acosh(x[1] + 3), math.atanh(x[2] / 2.5), math.sinh(x[3]), math.cbrt(x[4])]
[min(math.exp(300 * x[0]), 5), min(5, math.pow(x[1], x[2])), min(5, float(x[3] * 1e154) ** 2)]
[floor(x[0]), math.ceil(x[1]), math.trunc(x[2]), int(x[3]), round(x[4]), round(float(x[5]), 1), float(x[0] > 0)]
[math.atan2(x[0], x[1]), math.hypot(*x), math.copysign(2, x[2]), math.fabs(x[3]), math.dist(x[:3], x[3:])]
[math.fmod(x[0], x[1]), math.remainder(x[2], 2), math.remainder(3 * x[3], 0.7), *math.modf(x[4])]
[math.degrees(x[0]), math.isnan(np.sqrt(x[1])), math.isclose(x[2], 1, abs_tol=0.5), math.prod(x), math.ldexp(x[0], 3)]
[math.factorial(int(x[0] + 2)), math.comb(5, int(abs(x[1]))), math.gcd(int(x[2]), 6)]
[int(x[0]) // int(x[1]), int(x[2]) % 3, *divmod(float(x[3]), 0.7), 2 ** int(x[4]), pow(int(x[5]), 2, 3)]
[int(x[0]) & 1, int(x[1]) | 5, int(x[2]) ^ int(x[3]), int(x[4]) >> 1, 1 << int(abs(x[5])), ~int(x[0])]
[TABLE[int(2 * x[0])], (5, 6)[int(x[1] > 0)], [x[2], 1, x[3]][round(x[4]) % 3], "abcd".index("bd"[int(x[5] > 0)])]
[[[1, 2], [3, 4, 5], [x[0]]][int(x[1])][-1], {0: 5, 1: x[2], -1: 7}[int(x[3])], {(0, True): 2}.get((int(x[4]), x[5] > 0), 3)]
[GRID[1][int(abs(x[0]))], np.sum(x[: int(x[1])]), sum(TABLE[int(x[2]) :]), len([0] * int(x[3])), np.ones(int(x[4] + 3)).sum()]
[sum(range(int(x[0] * 3))), sum(k * x[1] for k in range(1, int(x[2] + 3))), len(range(0, int(x[3] * 3), 2))]
[int(x[0]) in (1, 2), int(x[1]) not in {0, -1}, int(x[2]) in range(-2, 3, 2), round(x[3]) in [round(x[4])], x[5] in x]
[any(v > 2 for v in x), all(v > -2 for v in x), any([x[0] > 1, False]), not x[1] > 0, bool(x[2]), bool(x[:1] > 0)]
[*sorted(x), *sorted(x.tolist(), key=abs, reverse=True), max(range(6), key=lambda k: x[k]), min(zip(x, TABLE))[1]]
[*map(math.exp, x), sum(filter(lambda v: v > 0, x)), functools.reduce(lambda a, b: a if a > b else a + b, x)]
[*itertools.accumulate(x, max), functools.reduce(operator.mul, x, 2), bisect.bisect([-1, 0, 2], x[0]), ramp(x[1])]
[*np.vectorize(lambda v, k: v if v > k else 0.5)(x, 1), *np.apply_along_axis(lambda r: max(r[0], 0), 0, x.reshape(2, 3))]
[*np.piecewise(x, [x < -1, x > 1], [-1, np.square, 5]), *np.fromiter((abs(v) for v in x), float), np.float64(x[0])]
[(x[0], x[1]) < (0, 1), [int(x[0]), 1] == [0, 1], x[0] == None, x[1] != "a", (float(x[2]) > 0) is True, np.c_[x, x].sum()]
[isinstance(x[0], float), isinstance(int(x[0]), int), type(x) is np.ndarray, hasattr(x[0], "__len__"), callable(x)]
[eval("np.sum(x) if x[0] > 0 else TABLE[1]"), eval("a + math.sin(b)", {"math": math, "a": x[0]}, {"b": x[1]})]
""".strip().splitlines()
NAMES = globals() | {"bisect": bisect, "floor": floor, "operator": operator, "statistics": statistics}
CASES += [pytest.param(eval(f"lambda x: {text}", NAMES), id=text[:40]) for text in EXPRESSIONS]


@pytest.mark.parametrize("fun", CASES)
def test_a_formula_agrees_with_python_and_has_the_same_bits_in_any_batch(fun):
    compiled = cpso.formula(fun)
    found = compiled(POINTS)
    expected = np.array([np.broadcast_to(by_python(fun, point), found.shape[1:]) for point in POINTS])
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-12)
    rows = np.flatnonzero(np.isfinite(expected.reshape(len(POINTS), -1)).all(axis=1))[-3:]
    np.testing.assert_array_equal(compiled(POINTS[rows[0]]), found[rows[0]])
    np.testing.assert_array_equal(compiled(POINTS[rows]), found[rows])
