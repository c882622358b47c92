"""The arguments of `minimize` and `Swarm`, what an objective may return, and the result."""

import inspect
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import cpso
from cpso.functions import sphere
from cpso.methods import spso2011
from cpso.run.minimize import Options

BOX = [(-5, 5)] * 3


@pytest.mark.parametrize(
    "value", [2, 2.0, np.float32(2), np.int8(2), np.array(2.0), np.array([[2]]), [2], Fraction(2), Decimal(2)]
)
def test_one_number_in_any_form_is_accepted(value):
    assert cpso.minimize(lambda x: value, BOX, max_evals=5).fun == 2


@pytest.mark.parametrize(
    ("value", "error", "words"),
    [
        (None, TypeError, "got NoneType None"),
        ("1.5", TypeError, "got str '1.5'"),
        (1 + 0j, TypeError, r"got complex \(1\+0j\)"),
        (np.complex128(1), TypeError, "got complex128"),
        ({"loss": 1.0}, TypeError, "got dict"),
        ((1.0, [2.0, 3.0]), TypeError, "got tuple"),
        ([1.0, 2.0], ValueError, r"got 2: \[1.0, 2.0\].*vectorized=True"),
        (np.empty(0), ValueError, "got 0"),
    ],
)
def test_any_other_return_is_an_error_that_shows_it(value, error, words):
    with pytest.raises(error, match=words):
        cpso.minimize(lambda x: value, BOX)


@pytest.mark.parametrize(
    "form",
    [list, lambda v: v[:, None], lambda v: np.repeat(v, 2)[::2], lambda v: v.astype(">f8"), np.ma.array],
)
def test_a_vectorized_objective_may_return_n_values_in_any_form(form):
    result = cpso.minimize(lambda x: form(sphere(x)), BOX, vectorized=True, max_evals=200, rng=1)
    assert result.fun == cpso.minimize(sphere, BOX, max_evals=200, rng=1).fun


@pytest.mark.parametrize(("axis", "shape"), [(None, r"\(\)"), (0, r"\(3,\)")])
def test_a_vectorized_objective_of_the_wrong_shape_is_told_both(axis, shape):
    with pytest.raises(ValueError, match=rf"shape \(40,\); got shape {shape}"):
        cpso.minimize(lambda x: x.sum(axis), BOX, method="spso2011", vectorized=True)


def test_vectorized_keywords_get_a_column_each():
    space = {"n": cpso.Integer(1, 9), "kind": cpso.Choice(["x", "yy"]), "a": (0, 1)}

    def fun(n, kind, a):
        assert n.dtype.kind == "i"
        return (n - 4.4) ** 2 + (kind == "x") + a

    result = cpso.minimize(fun, space, keywords=True, vectorized=True, max_evals=2000, rng=1)
    assert result.params == {"n": 4, "kind": "yy", "a": 0}


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"method": "spso"}, ValueError, "method must be .*got 'spso'. Did you mean 'spso2011'"),
        ({"method": 3}, TypeError, "method must be a cpso.Method or one of 'auto'.*got 3"),
        ({"max_evals": 0}, ValueError, "max_evals must be a whole number of at least 1; got 0"),
        ({"max_evals": 10.5}, ValueError, "max_evals .*got 10.5"),
        ({"max_evals": "100"}, TypeError, "max_evals .*got '100'"),
        ({"max_iter": -1}, ValueError, "max_iter .*at least 0; got -1"),
        ({"max_iter": np.nan}, ValueError, "max_iter .*got nan"),
        ({"rng": -1}, ValueError, "rng must be .*-1"),
        ({"rng": 1.5}, TypeError, "rng must be .*1.5"),
        ({"callback": 1}, TypeError, "callback must be a function; got 1"),
        ({"vectorized": "no"}, TypeError, "vectorized must be True or False; got 'no'"),
        ({"progress": "bar"}, TypeError, "progress must be True or False"),
        ({"x0": [0, 9, 0]}, ValueError, "x1"),
        ({"x0": np.zeros((3, 3)), "method": spso2011(particles=2)}, ValueError, "3 points.*2 particles"),
        ({"method": spso2011(particles=10**9)}, MemoryError, r"1,000,000,000 particles.* [\d.,]+ GB"),
        ({"maxiter": 5}, TypeError, "maxiter"),
    ],
)
@pytest.mark.parametrize("optimize", [cpso.minimize, cpso.maximize])
def test_a_bad_argument_is_refused_before_any_evaluation(optimize, options, error, words):
    with pytest.raises(error, match=words):
        optimize(lambda x: pytest.fail("called"), BOX, **options)


def test_maximize_declares_the_keywords_of_minimize():
    assert [*Options.__annotations__] == [*inspect.signature(cpso.minimize).parameters][2:]


@pytest.mark.parametrize("method", ["SPSO2011", "spso-2011", "Spso_2011", spso2011, spso2011()])
def test_a_preset_goes_by_any_spelling(method):
    expected = cpso.minimize(sphere, BOX, method="spso2011", max_evals=100, rng=1)
    assert cpso.minimize(sphere, BOX, method=method, max_evals=1e2, rng=1).fun == expected.fun


def test_a_seed_repeats_and_a_generator_advances():
    def best(rng):
        return cpso.minimize(sphere, BOX, max_evals=10, rng=rng).fun

    sequence, generator = np.random.SeedSequence(4), np.random.default_rng(4)
    assert best(4) == best(np.int32(4)) == best(sequence) == best(sequence) != best(5)
    assert best(np.random.default_rng(4)) == best(generator) != best(generator)
    assert best(None) != best(None)


def halt(result):
    if result.nit == 3:
        raise StopIteration


@pytest.mark.parametrize("callback", [halt, lambda r: r.nit == 3, lambda r: np.int64(r.nit) == 3])
def test_the_callback_can_end_the_run(callback):
    result = cpso.minimize(sphere, BOX, max_iter=9, callback=callback)
    assert (result.nit, result.success, result.message) == (3, True, "The callback ended the run.")


def test_a_callback_that_returns_something_else_does_not():
    assert cpso.minimize(sphere, BOX, max_iter=9, callback=lambda result: 17).nit == 9


def test_the_progress_bar_reaches_the_budget(capsys):
    result = cpso.minimize(sphere, BOX, max_evals=5000, progress=True, rng=1)
    assert "5000/5000" in capsys.readouterr().err
    assert result.fun == cpso.minimize(sphere, BOX, max_evals=5000, rng=1).fun


def test_the_result_prints_and_pickles():
    result = cpso.minimize(lambda x: x[1] - x[0], {"b": (0, 2), "a": ("b + 1", 9)}, max_evals=500, rng=1)
    assert list(result.params.items()) == list(zip("ba", result.x, strict=True))
    assert "    fun: 1\n params: b = " in repr(result)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert "and 80 more" in repr(cpso.minimize(sphere, [(0, 1)] * 100, max_evals=5))


def test_misusing_ask_and_tell_harms_nothing():
    swarm = cpso.Swarm(BOX, max_evals=300, rng=1)
    assert not swarm.result().success
    while not swarm.done:
        with pytest.raises(RuntimeError, match=r"call ask\(\) before"):
            swarm.tell([0.0])
        points = swarm.ask()
        assert np.array_equal(swarm.ask(), points)
        with pytest.raises(ValueError, match=rf"shape \({len(points)},\)"):
            swarm.tell(sphere(points)[1:])
        with pytest.raises(TypeError, match="real numbers"):
            swarm.tell([None] * len(points))
        swarm.tell(sphere(points))
    with pytest.raises(RuntimeError, match="the run has ended"):
        swarm.ask()
    assert swarm.result().fun == cpso.minimize(sphere, BOX, max_evals=300, rng=1).fun
