"""The kernels' elementary functions, against NumPy and mpmath, on every instruction set."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from cpso._core.kernels import dispatch
from cpso._core.kernels.elementwise import BINARY, UNARY, apply

EXACT = {"sqrt", "floor", "ceil", "trunc", "rint"}
LANDMARKS = [
    *(0, 5e-324, 1e-310, 2.2250738585072014e-308, 1e-280, 1e-140, 1e-17, 1e-8, 0.25, 0.5, 0.5**0.5, 1),
    *(2**0.5, 1.5, 2, 2.5, 3, 4, 20, 50, 708, 709.782712893384, 710.4758600739439, 745.1332191019412),
    *(800, 1020, 1023, 1024, 1074, 1075, 1e5, 2.0**51, 2.0**52, 2.0**53, 1e19, 1e100, 1e150, 1e308),
    *(1.7976931348623157e308, np.inf),
]
with np.errstate(over="ignore"):
    SIZES = np.concatenate([LANDMARKS, np.nextafter(LANDMARKS, 0), np.nextafter(LANDMARKS, np.inf)])
SPECIAL = np.concatenate([SIZES, -SIZES, [np.nan]])


def mixture(rng, count):
    """Numbers of every size and of ordinary size, near 1, halves, and special ones, all shuffled together."""
    signs = rng.choice([-1.0, 1.0], count)
    kinds = [
        signs * np.ldexp(rng.uniform(1, 2, count), rng.integers(-1075, 1023, count)),
        signs * 10 ** rng.uniform(-20, 20, count),
        signs * (1 + rng.normal(size=count) * 10 ** rng.uniform(-16, 0, count)),
        rng.integers(-80, 80, count) / 2,
        rng.choice(SPECIAL, count),
        *(rng.uniform(-reach, reach, count) for reach in (0.6, 1, 4, 30, 760, 1100, 2e5)),
    ]
    return rng.permutation(np.concatenate(kinds))


def arguments_of(name, count=10_000):
    rng = np.random.default_rng(1)
    x = np.concatenate([SPECIAL, mixture(rng, count)])
    if name in UNARY:
        return [x]
    with np.errstate(all="ignore"):  # powers all over the range of doubles, or ratios near 1
        spread = rng.uniform(-760, 720, x.size)
        partner = spread / np.log(abs(x)) if name == "power" else x * spread / 250
    left, right = np.meshgrid(SPECIAL, SPECIAL)
    return [
        np.concatenate([x, x, left.ravel()]),
        np.concatenate([rng.permutation(x), partner, right.ravel()]),
    ]


def ulps_apart(a, b):
    """Count the doubles between them. NaN is close to NaN alone, and neither sign is close to the other."""
    apart = abs(abs(a).view(np.int64) - abs(b).view(np.int64)).astype(float)
    apart[(np.signbit(a) != np.signbit(b)) | np.isnan(a) | np.isnan(b)] = np.inf
    apart[np.isnan(a) & np.isnan(b)] = 0
    return apart


def assert_close(name, arguments, found, expected, ulps):
    apart = ulps_apart(found, expected)
    worst = apart.argmax()
    assert apart[worst] <= ulps, (
        f"{name}{[a[worst] for a in arguments]}: {found[worst]}, not {expected[worst]}"
    )


@pytest.mark.parametrize("name", UNARY + BINARY)
def test_agrees_with_numpy(name):
    arguments = arguments_of(name)
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(*arguments)
    found = apply(name, *arguments)
    assert_close(name, arguments, found, expected, 0 if name in EXACT else 4)
    assert np.array_equal(np.isinf(found), np.isinf(expected))


@pytest.mark.parametrize("isa", dispatch.available())
@pytest.mark.parametrize("name", UNARY + BINARY)
def test_bits_depend_on_neither_neighbours_nor_instruction_set(name, isa):
    arguments = arguments_of(name, 2000)
    mixed = apply(name, *arguments)
    alone = apply(name, *(np.repeat(a, 64) for a in (a[::7] for a in arguments)), isa=isa)[::64]
    assert_close(name, arguments, apply(name, *arguments, isa=isa), mixed, 0)
    assert_close(name, [a[::7] for a in arguments], alone, mixed[::7], 0)


@pytest.mark.parametrize("name", UNARY + BINARY)
def test_rows_of_every_length_give_the_same_bits(name):
    arguments = np.random.default_rng(2).uniform(0, 2, (1 + (name in BINARY), 700))
    whole = apply(name, *arguments)
    for count in range(1, 700, 8):
        assert np.array_equal(apply(name, *arguments[:, :count]), whole[:count], equal_nan=True)


@pytest.mark.parametrize("name", ["sin", "cos", "tan"])
def test_angles_next_to_every_small_multiple_of_a_right_angle(name):
    x = np.arange(1, 70_000) * (np.pi / 2)
    x = np.concatenate([x, np.nextafter(x, 0), -np.nextafter(x, np.inf)])
    assert_close(name, [x], apply(name, x), getattr(np, name)(x), 3)


@pytest.mark.parametrize("name", ["sin", "cos", "tan"])
def test_huge_angles_that_are_nearest_to_multiples_of_a_right_angle(name):
    """Continued fractions find, for each exponent, a double that is very near to one."""
    mpmath = pytest.importorskip("mpmath")
    with mpmath.workprec(1400):
        turns = Fraction(int(2 / mpmath.pi * 2**1350), 2**1350)
        x = [6381956970095103 * 2.0**797]  # the nearest of all
        for exponent in range(-36, 971):
            x.append((turns * Fraction(2) ** exponent).limit_denominator(2**53).denominator * 2.0**exponent)
        expected = np.array([float(getattr(mpmath, name)(angle)) for angle in x])
    assert_close(name, [x], apply(name, x), expected, 2)


def test_results_that_a_double_can_hold_are_exact():
    """A limit such as floor(10 ** n) or ceil(log2(n)) would be off by one."""
    pairs = [(b, n) for b, n in itertools.product(range(-300, 300), range(54)) if abs(b**n) <= 2**53]
    assert apply("power", *np.transpose(pairs)).tolist() == [b**n for b, n in pairs]
    n = np.arange(1.0, 100_000)
    assert np.array_equal(apply("power", n * n, 0.5), n)
    assert np.array_equal(apply("cbrt", -n * n * n), -n)
    assert np.array_equal(apply("hypot", 3 * n, 4 * n), 5 * n)
    k = np.arange(-1074, 1024)
    assert np.array_equal(apply("exp2", k), np.ldexp(1.0, k))
    assert np.array_equal(apply("power", 2, k), np.ldexp(1.0, k))
    assert np.array_equal(apply("log2", np.ldexp(1.0, k)), k)
    assert apply("log10", [float(f"1e{k}") for k in range(-307, 309)]).tolist() == list(range(-307, 309))
    assert apply("power", 10, range(23)).tolist() == [float(10**k) for k in range(23)]
    assert [apply(name, 0) for name in ("exp", "cos", "cosh")] == [1, 1, 1]


def test_results_stay_within_their_functions_ranges():
    """Or sqrt(1 - cos(x) ** 2) would be NaN."""
    rng = np.random.default_rng(3)
    x = rng.integers(-9, 9, 50_000) * (np.pi / 2) + rng.normal(size=50_000) * 10 ** rng.uniform(
        -12, 1, 50_000
    )
    assert max(abs(apply(name, x * scale)).max() for name in ("sin", "cos", "tanh") for scale in (1, 3)) == 1
    assert apply("cosh", x).min() == 1


def test_unknown_names_are_refused():
    with pytest.raises(ValueError, match="no ufunc 'power' of 1 arg"):
        apply("power", 1.0)
    with pytest.raises(ValueError, match="runs only baseline"):
        apply("exp", 1.0, isa="mmx")
