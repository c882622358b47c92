"""Each schedule gives the coefficients that its formula does in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cpso
from cpso import methods
from cpso.methods import Clerc, Gaussian, Linear, Naka, Peng, Ranked, RefinedConstriction, Uniform, Venter

N, T = 10, 40
PROGRESS = np.arange(1, T + 1) / T


@pytest.fixture
def course(moves):
    """The (T, N) values that a schedule takes, and the snapshots."""

    def run(schedule, name="w", max_iter=T, **options):
        steps = moves(methods.inertia(particles=N, **{name: schedule}), max_iter=max_iter, **options)
        return np.array([getattr(now, name)[:, 0] for _, now in steps]), steps

    return run


def uniforms(steps, count):
    """What a schedule's own stream gives first: 53 bits from each two words."""
    high, low = steps[0][0].stream("velocity.w.random.generator").words(2 * count).reshape(-1, 2).T
    return (high * 2.0**21 + (low >> 11)) / 2**53


@pytest.mark.parametrize("name", ["w", "c1", "c2", "chi"])
@pytest.mark.parametrize(
    ("schedule", "expected"),
    [
        (0.6, np.full(T, 0.6)),
        (Linear(0.9, 0.4), 0.4 + 0.5 * (1 - PROGRESS)),
        (Naka(0.9, 0.4), 0.4 + 0.5 * np.cumprod(1 - PROGRESS)),
        (Venter(1.4), 1.4 * 0.975 ** np.arange(T)),
        (lambda progress: 1 - progress**2, 1 - PROGRESS**2),
    ],
)
def test_those_that_follow_the_clock(course, name, schedule, expected):
    assert_allclose(course(schedule, name)[0].T, np.tile(expected, (N, 1)), atol=1e-15)


def test_progress_follows_a_budget_of_evaluations_too():
    seen = []
    method = methods.inertia(particles=N, w=lambda progress: seen.append(progress) or 0.5)
    cpso.minimize(cpso.functions.sphere, [(0, 1)], method=method, max_evals=5 * N, max_iter=1000)
    assert seen == [0, 0.2, 0.4, 0.6, 0.8]


def test_uniform(course):
    values, steps = course(Uniform(0.2, 0.9))
    assert_allclose(values.T, np.tile(0.2 + 0.7 * uniforms(steps, T), (N, 1)))


def test_refined_constriction(course):
    values, steps = course(RefinedConstriction())
    falling = np.interp(PROGRESS, [0.75, 0.95], [1, 0.20871])
    assert_allclose(values[:, 0], np.where(PROGRESS < 0.75, 0.1 + 1.6 * uniforms(steps, T), falling))


def test_peng(course):
    values, steps = course(Peng(0.3, 0.6))
    assert_allclose(values, uniforms(steps, 2 * T * N).reshape(T, N, 2) @ [0.3, 0.6])


def test_gaussian(course):
    values, steps = course(Gaussian(0.71, 0.3))
    normals = np.array([before.stream("velocity.w.random.generator").first_normal() for before, _ in steps])
    assert_allclose(values[:, 0], np.minimum(0.71 + 0.3 * normals, 1))
    assert values.max() == 1


@pytest.mark.parametrize("offset", [0, -30])
def test_clerc(course, offset):
    values, steps = course(Clerc(0.7, 0.5), fun=lambda x: (x**2).sum(axis=1) + offset)
    for w, (before, now) in zip(values, steps, strict=True):
        leading = before.p_value[now.leader]
        m = (leading - before.value) / (abs(leading) + abs(before.value))
        assert_allclose(w, 0.7 + (0.5 - 0.7) * np.expm1(m) / (np.exp(m) + 1))


@pytest.mark.parametrize("constant", [0.0, np.inf, np.nan])
def test_clerc_where_its_ratio_is_undefined(course, constant):
    assert_allclose(course(Clerc(0.7, 0.5), fun=lambda x: np.full(len(x), constant))[0], 0.7)


@pytest.mark.parametrize(("n", "patience"), [(2, 1), (13, 0), (32, 1), (10, 3)])
def test_ranked(moves, n, patience):
    ranked = Ranked(best=1.5, worst=3, power=2, patience=patience, start=0.8)
    expected, best, stalled, resets = np.full(n, 0.8), np.inf, 0, 0
    for before, now in moves(methods.sasac(particles=n, c1=ranked, c2=ranked), max_iter=80):
        stalled, best = 0 if before.p_value.min() < best else stalled + 1, before.p_value.min()
        if stalled >= patience:
            expected = 1.5 + 1.5 * (before.p_value.argsort(kind="stable").argsort() / (n - 1)) ** 2
            resets += 1
        assert_allclose(np.c_[now.c1, now.c2], np.c_[expected, expected])
    assert resets


def test_constriction_factors_are_the_papers(moves):
    for c1, c2, chi in [(2.05, 2.05, 0.72984), (2, 5, 0.20871)]:
        assert_allclose(moves(methods.constriction(c1=c1, c2=c2), max_iter=1)[0][1].chi, chi, atol=5e-6)


def test_an_exception_from_a_schedule_reaches_the_caller_with_the_result():
    method = methods.inertia(w=lambda progress: 0.7 if progress < 0.5 else None)
    with pytest.raises(TypeError, match=r"schedule of w returns at progress 0\.5") as caught:
        cpso.minimize(cpso.functions.sphere, [(0, 1)], method=method, max_iter=10)
    assert caught.value.result.nit == 4
