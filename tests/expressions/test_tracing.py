"""Formulas as users write them, against the same code run by NumPy."""

import functools
from dataclasses import dataclass

import numpy as np
import pytest
from numpy import array, zeros

import cpso

RNG = np.random.default_rng(1)
T = np.linspace(0, 3, 203)
Y = np.sin(T)
A, SQUARE, TALL = RNG.normal(size=(5, 12)), RNG.normal(size=(12, 12)), RNG.normal(size=(500, 3))
FIRST, SECOND = np.triu_indices(4, 1)
POINTS = RNG.uniform(-2, 2, (21, 12))


def lennard_jones(x):
    p = x.reshape(-1, 3)
    r2 = ((p[:, None] - p[None]) ** 2).sum(axis=-1)[FIRST, SECOND]
    return 4 * np.sum(r2**-6 - r2**-3)


def pair_loops(x):
    p, total = np.asarray(x, dtype=float).reshape(4, 3), 0.0
    for i in range(4):
        for j in range(i):
            total += 1 / np.linalg.norm(p[i] - p[j])
    return total


def filled(x):
    out = np.zeros(len(x) + 1)
    for i, value in enumerate(x):
        out[i + 1] = out[i] / 2 + value**2
    out[::2] += 1
    return out


def aliased(x):
    view, copy = x[2:8].reshape(2, 3), x[2:8].copy()
    view *= 2
    view.T[0] -= copy[:2]
    x[1:] += x[:-1]
    same = np.asarray(x)
    same[0] = 7
    return np.concatenate([x, copy, view.ravel()])


def arm(x):
    place, frame = array([0.0, 0.0]), np.eye(2)
    for angle in x[:5]:
        c, s = np.cos(angle), np.sin(angle)
        frame = frame @ np.array([[c, -s], [s, c]])
        place += frame @ [1.0, 0.0]
    return np.hypot(*(place - (1, 2)))


def heat(x):
    u = zeros(40)
    u[10:22] = x
    for _ in range(30):
        u[1:-1] += 0.2 * np.diff(u, 2)
    return u


def masked(x):
    y = x.copy()
    y[y < 0] = 0.5
    return np.divide(1, y, out=np.zeros_like(y), where=x > 0)


def whole(x):
    counts = (3 * x).astype(int)
    counts[0] = x[0] * 2.5
    return counts + np.zeros_like(counts)


def importing(x):
    import numpy
    from numpy import ones

    out = ones(2)
    out[0] = numpy.sum([x[0], 2])
    return out


def constant_work(x):
    weights = np.zeros(12)
    weights[::2] = 1
    if weights.sum() > 2 and weights[0]:
        weights = np.linalg.solve(np.eye(12) * 2, weights)
    return x[weights > 0] * weights[np.argmax(weights)] + np.random.default_rng(0).random()


def helper(v, scale=2):
    out = np.empty(2)
    out[:] = v[:2] * scale
    return out


@dataclass
class Model:
    data: np.ndarray

    def __call__(self, x):
        return np.sum([self.misfit(x[0]), x[1]])

    def misfit(self, a):
        return np.mean(np.asarray(a * self.data) ** 2)


INNER = cpso.formula(lambda v: max(v[0], v[1]))
CASES = [
    *(lennard_jones, pair_loops, filled, aliased, arm, heat, masked, whole, importing, constant_work),
    *(Model(T), functools.partial(helper, scale=3), lambda x: helper(x) + INNER(x)),
]
EXPRESSIONS = """
10 * len(x) + np.sum(x**2 - 10 * np.cos(2 * np.pi * x))
10 * x.size + sum(v * v - 10 * np.cos(2 * np.pi * v) for v in x)
sum(100 * (x[i + 1] - x[i] ** 2) ** 2 + (1 - x[i]) ** 2 for i in range(11))
np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)
np.mean((x[0] * np.exp(-x[1] * T) * np.sin(x[2] * T + x[3]) - Y) ** 2)
np.sum((x[:4] * np.exp(-((T[:, None] - x[4:8]) ** 2) / x[8:] ** 2)).sum(axis=1) - Y)
np.prod(np.cos(x / np.sqrt(np.arange(1, 13))))
np.std(x[0] * T + x[1] * Y) + np.var(x, ddof=1) + np.average(x, weights=np.arange(12)) + np.ptp(x)
[sum(x), min(x), max(x), abs(x[0]), max(0, x[1], x[2]), min(v for v in x[:3]), round(x[0], 2), pow(x[0], 2)]
[any(x > 1.9), all(v > -1.9 for v in x), np.any(x > 1.9), (x > -1.9).all(), np.count_nonzero(x > 0)]
[x[0] // 0.3, x[0] % 0.3, -x[1] % -0.7, *divmod(x[2], x[3]), np.fmod(x[0], 0.3), 2 ** x[0], +x[0]]
np.concatenate([x**3, x**-2, abs(x) ** 1.5, abs(x) ** -0.5, abs(x) ** 0.3, x**0, x**1, x / 4, x / 3])
np.concatenate([(x > 0) + (x > 1), (x > 0) * (x < 1), 1 * (x > 0) + (x > 1), ~(x > 0) ^ (x < -1) | (x == 0)])
np.concatenate([np.logical_and(x, x > 0), np.logical_not(x > 0), np.sign(x), np.heaviside(x, 0.5)])
np.concatenate([np.clip(x, -1, x[0]), x.clip(min=0), np.where(x > 0, np.sqrt(x), -x)])
np.where(A[0] > 0, x, 1)
np.select([x < -1, x < 1], [0, x**2], 5) + np.nan_to_num(np.log(x)) + np.isnan(np.sqrt(x)) + np.sinc(x)
np.fmax(np.sqrt(x), 1) + np.logaddexp(x, 1) + np.radians(x) + np.round(x, 1) + np.copysign(2, x)
np.concatenate([A @ x, x @ A.T, SQUARE @ x[::-1], TALL @ x[:3], A.dot(x), [x @ x, x @ SQUARE @ x, A[0] @ x]])
np.tanh(TALL @ x.reshape(3, 4) + x[:4]) @ x[4:8]
x.reshape(3, 4) @ x.reshape(4, 3) + x.reshape(3, 4) @ TALL[:4]
x.reshape(3, 2, 2) @ x[:4].reshape(2, 2) + np.outer(x[:2], x[2:4]) + np.inner(x, x) + np.trace(np.diag(x))
np.einsum("ij,kj->ik", x.reshape(3, 4), A[:, :4]) + np.einsum("ii", x[:9].reshape(3, 3))
np.cross(x[:3], x[3:6]) + np.cross(x.reshape(4, 3), [1, 2, 3])
np.concatenate([np.cumsum(x), x.cumprod(), np.maximum.accumulate(x), x.reshape(3, 4).cumsum(0).ravel()])
np.cumsum(np.sin(x[0] * TALL.ravel()))[::7]
np.concatenate([np.diff(x), np.diff(x, prepend=0), np.diff(x.reshape(3, 4), axis=0).ravel()])
x.reshape(2, 3, 2).max(axis=(0, 2), keepdims=True) + x.reshape(2, 6).min(1) + np.max(x, initial=1.5)
[np.linalg.norm(x), np.linalg.norm(x, 1), np.linalg.norm(x, np.inf), np.linalg.norm([x[0], 1], 3)]
np.linalg.norm(x.reshape(4, 3), axis=1) + np.sqrt([x[0] ** 2, 1, 2, 3]) + np.max([x[0], x[1]]) + np.sum(x[:0])
np.stack([np.roll(x, 2), np.flip(x), np.tile(x[:6], 2), np.repeat(x[:4], 3), np.append(x[1:], 5)], axis=1)
np.hstack([0, x[0], np.pad(x, 1), np.insert(x, 2, 9), np.delete(x, 3), np.r_[1, x], *np.split(x, [5])])
np.triu(np.subtract.outer(x, x), 1) + np.full(12, x[0]) + np.ones_like(x) + np.linspace(x[0], x[1], 12)
np.polyval(x[:4], T) + np.polyval([1, 2, 3], x[0])
np.interp(x, T, Y) + np.interp(x[0], [0, 1], [2, 3], left=-1, right=x[1]) + np.interp(x, [-1, 0, 0, 1], x[:4])
np.interp(T, np.linspace(0.5, 2.5, 12), x) + np.interp(T, np.cumsum(abs(x)), x)
np.take(T, (10 * x).astype(int)) + np.searchsorted(T, x) + x[(2 * x[0]).astype(int)]
np.isin(np.rint(x), [0, 2])
np.concatenate([np.sort(x), np.sort(x[:7]), [np.median(x), np.median(x[:5])], np.median(x.reshape(3, 4), 1)])
np.concatenate([np.convolve(x, [1, 2, 3]), np.convolve(x, x[:4], "same"), np.convolve([1, 2], x, "valid")])
np.array([2.0, 3.0])
x[3] if isinstance(x, np.ndarray) and np.isscalar(x[0]) and x.ndim == 1 else 0
""".strip().splitlines()
CASES += [pytest.param(eval(f"lambda x: {text}"), id=text[:40]) for text in EXPRESSIONS]


@pytest.mark.parametrize("fun", CASES)
def test_a_formula_agrees_with_numpy_and_has_the_same_bits_in_any_batch(fun):
    with np.errstate(all="ignore"):
        expected = np.array([fun(point.copy()) for point in POINTS], float)
    compiled = cpso.formula(fun)
    found = compiled(POINTS)
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-12)
    np.testing.assert_array_equal(compiled(POINTS[3]), found[3])
    np.testing.assert_array_equal(compiled(POINTS[5:14]), found[5:14])
    np.testing.assert_array_equal(compiled(np.tile(POINTS, (4, 1)))[-21:], found)
