"""Any choice of parts, however unstable, stays inside any space; one that cannot work is refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpso
from cpso import methods as m
from cpso.methods.names import PRESETS

SPACES = [
    cpso.Space({"A": (0, 5), "B": ("-A", "A"), "C": ("-5*A+B", "5*A+B"), "D": (-15, "2*A"), "E": (3, 3)}),
    cpso.Space({"a": (0, 1), "b": (0, 1), "c": (0, "a - b")}),
    cpso.Space({"x": (0, "10 - y"), "y": (0, "10 - x")}),
    cpso.Space({"n": cpso.Integer(1, 9), "k": cpso.Integer("-n", "n"), "c": cpso.Choice([0.5, 8, 32])}),
    cpso.Space([(-1e300, 1e300), (0, 1e-300)]),
]

numbers = st.sampled_from([0.0, 0.7, 2.05, -3.0, 1e9, 1e-300, 1.7e308, -1.7e308])
coefficients = st.one_of(
    numbers,
    *(st.builds(kind, numbers, numbers) for kind in (m.Linear, m.Naka, m.Venter, m.Clerc, m.Peng, m.Uniform)),
    *(st.builds(kind, numbers, numbers.map(abs)) for kind in (m.Gaussian, m.Ranked, m.RefinedConstriction)),
    st.just(lambda progress: 1e300 * progress),
)
any_method = st.builds(
    m.Method,
    particles=st.sampled_from([3, 8, 70]),
    velocity=st.one_of(
        st.builds(m.Classic, coefficients, coefficients, coefficients, coefficients),
        st.builds(m.Hypersphere, coefficients, coefficients, st.booleans()),
        st.builds(m.FullyInformed, coefficients, coefficients, coefficients),
        st.builds(m.Comprehensive, coefficients, coefficients),
    ),
    topology=st.sampled_from(["gbest", "ring", "growing_ring", "von_neumann", "random"]),
    boundary=st.sampled_from(["rebound", "clamp", "reflect", "wrap", "redraw"]),
    initial_velocity=st.sampled_from(["zero", "random"]),
    start=st.sampled_from(["uniform", "latin_hypercube"]),
    vmax=st.sampled_from([None, 1e-3, 1e308, m.ShareOfRange(0.5), m.ShareOfRange(1e300)]),
    synchronous=st.booleans(),
)


@settings(max_examples=150)
@given(any_method, st.sampled_from(SPACES))
def test_no_setting_gives_nan_or_a_point_outside(method, space):
    seen = []
    result = cpso.minimize(
        lambda x: seen.append(x) or np.abs(x - 0.3).max(axis=1),
        space,
        method=method,
        max_iter=12,
        vectorized=True,
        history="positions",
        rng=1,
    )
    assert np.isfinite(result.history.positions).all()
    assert space.contains(np.concatenate([*seen, [result.x]])).all()


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize("synchronous", [True, False])
def test_every_preset_finds_an_optimum_on_a_dependent_limit(name, synchronous):
    bowl = cpso.functions.shifted(cpso.functions.sphere, [3.5, 1.5])
    method = PRESETS[name](synchronous=synchronous)
    result = cpso.minimize(bowl, {"a": (0, 5), "b": ("a", 5)}, method=method, max_evals=8000, rng=1)
    assert result.fun == pytest.approx(2, abs=1e-2)


@pytest.mark.parametrize("name", ["canonical", "inertia", "w_pso", "clpso"])
def test_a_speed_limit_does_not_freeze_whole_variables(name):
    bounds = [cpso.Integer(0, 2)] * 10
    assert cpso.minimize(cpso.functions.sphere, bounds, method=name, max_iter=100, rng=1).fun <= 1


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize("particles", [1, 2])
def test_the_smallest_swarms_run(name, particles):
    method = PRESETS[name](particles=particles)
    assert cpso.minimize(cpso.functions.sphere, [(-1, 1)] * 2, method=method, max_evals=50, rng=1).nfev == 50


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: m.constriction(c1=2, c2=2), ValueError, r"c1 \+ c2 > 4, such as c1=2.05 .* sum of 4"),
        (lambda: m.fips(c=3), ValueError, "c > 4, such as c=4.1"),
        (lambda: m.constriction(c1=m.Linear()), ValueError, "Give chi as a number"),
        (
            lambda: m.inertia(particles=5, topology=m.Ring(5)),
            ValueError,
            "at least 6 particles, k of at most 4",
        ),
        (lambda: m.inertia(particles=5, topology=m.AdaptiveRandom(6)), ValueError, "at most the 5 particles"),
        (lambda: m.inertia(topology="von neuman"), ValueError, "Did you mean 'von_neumann'"),
        (lambda: m.inertia(boundary="reflct"), ValueError, "Did you mean 'reflect'"),
        (lambda: m.inertia(start="sobol"), ValueError, "'uniform', 'latin_hypercube'"),
        (lambda: m.inertia(partciles=3), TypeError, "Did you mean 'particles'"),
        (lambda: m.inertia(w="linear"), TypeError, r"such as cpso.methods.Linear\(0.9, 0.4\)"),
        (lambda: m.inertia(w=m.Linear), TypeError, r"Linear\(\)"),
        (lambda: m.inertia(w=np.nan), ValueError, "w must be a finite number"),
        (lambda: m.inertia(vmax=0), ValueError, "vmax must be above 0"),
        (lambda: m.Gaussian(sigma=-1), ValueError, "sigma"),
        (lambda: m.Uniform(0.9, None), TypeError, "Uniform's high"),
        (lambda: m.Ranked(power=-1), ValueError, "power"),
        (
            lambda: cpso.Swarm([(0, 1)], method=m.inertia(vmax=[1, 2])),
            ValueError,
            "one for each of 1 variables",
        ),
        (lambda: cpso.Swarm([(0, 1)], method="constrction"), ValueError, "Did you mean 'constriction'"),
    ],
)
def test_errors_say_what_would_work(make, error, words):
    with pytest.raises(error, match=words):
        make()
