"""The search of `fit` and `least_squares`, and the data that they take."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

import cpso

X = np.linspace(0, 5, 30)
NOISE = np.random.default_rng(0).normal(0, 0.05, 30)
BOX = {"a": (0, 10), "b": (0, 10), "c": (-5, 5)}
TIGHT = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}
KINDS = pytest.mark.parametrize("kind", [lambda f: f, cpso.formula], ids=["plain", "formula"])


def decay(x, a, b, c):
    return a * np.exp(-b * x) + c


def decay_jacobian(x, a, b, c):
    return np.column_stack([np.exp(-b * x), -a * x * np.exp(-b * x), np.ones_like(x)])


Y = decay(X, 2, 1.3, 0.5) + NOISE
BEST, COV = optimize.curve_fit(decay, X, Y, jac=decay_jacobian, **TIGHT)


def agrees(found, x=BEST, cov=COV, rtol=1e-6):
    np.testing.assert_allclose(found.x, x, rtol)
    np.testing.assert_allclose(found.cov, cov, 100 * rtol, 1e-6 * np.abs(cov).max())


@KINDS
@pytest.mark.parametrize("bounds", [BOX, list(BOX.values()), BOX | {"b": cpso.Real(1e-3, 1e3, log=True)}])
def test_a_fit_with_no_start_gives_scipys_point_and_covariance(kind, bounds):
    found = cpso.fit(kind(decay), X, Y, bounds, rng=0)
    agrees(found)
    np.testing.assert_allclose(found.residuals, decay(X, *found.x) - Y, atol=1e-14)
    np.testing.assert_allclose(found.predict([7, 8]), decay(np.array([7, 8]), *found.x))
    np.testing.assert_allclose(found.predict(), decay(X, *found.x))
    assert found.fun == pytest.approx(np.sum(found.residuals**2))
    assert (found.dof, found.notes) == (27, [])
    assert isinstance(found, cpso.Result)
    assert sum(found.calls_by_solver.values()) == found.nfev < 10_000


@pytest.mark.parametrize(
    "options",
    [
        {"expensive": True},
        {"jac": decay_jacobian},
        {"jac": lambda x, a, b, c: -decay_jacobian(x, a, b, c)},
        {"workers": ThreadPoolExecutor(2), "asynchronous": True, "max_evals": 1500},
        {"method": "constriction", "max_evals": 20_000},
        {"known": ([[1, 1, 1], [2, 1, 0]], [decay(X, 1, 1, 1), decay(X, 2, 1, 0)])},
    ],
    ids=["expensive", "jac", "a wrong jac", "asynchronous", "a plain swarm", "known"],
)
def test_the_keywords_of_minimize_work(options):
    agrees(cpso.fit(decay, X, Y, BOX, rng=0, **options), rtol=1e-5)


@pytest.mark.parametrize(("kind", "workers"), [(lambda f: f, ThreadPoolExecutor(2)), (cpso.formula, 2)])
def test_workers_do_not_change_the_result(kind, workers):
    alone = cpso.fit(kind(decay), X, Y, list(BOX.values()), rng=0, max_evals=300)
    shared = cpso.fit(kind(decay), X, Y, list(BOX.values()), rng=0, max_evals=300, workers=workers)
    assert (alone.x.tolist(), alone.calls_by_solver) == (shared.x.tolist(), shared.calls_by_solver)


def test_a_formula_runs_on_an_executor_and_in_a_simulation():
    agrees(cpso.fit(cpso.formula(decay), X, Y, BOX, rng=0, max_evals=300, workers=map))
    agrees(cpso.fit(cpso.Simulation(cpso.formula(decay)), X, Y, list(BOX.values()), rng=0), rtol=1e-5)


def test_vectorized_residuals_have_a_row_for_each_point():
    agrees(cpso.least_squares(lambda p: decay(X, *p.T[..., None]) - Y, BOX, vectorized=True, rng=0))


def test_only_the_search_counts_toward_max_evals():
    seen = []
    found = cpso.least_squares(lambda p: seen.append(p) or decay(X, *p) - Y, BOX, max_evals=77, rng=0)
    assert len(seen) == found.nfev == 77
    assert found.residuals.shape == (30,) and len(seen) == 77
    assert np.isfinite(found.stderr).all() and len(seen) == 77 + 4 * 3 + 1


def test_a_good_start_takes_about_as_few_calls_as_scipy():
    seen, start = [], [1.5, 1, 0.3]
    target = np.sum((decay(X, *BEST) - Y) ** 2) * (1 + 1e-6)
    optimize.least_squares(lambda p: seen.append(np.sum((r := decay(X, *p) - Y) ** 2)) or r, start)
    found = cpso.fit(decay, X, Y, BOX, x0=start, stop=cpso.stop.Target(target), rng=0)
    assert found.nfev <= 1.3 * (1 + np.argmax(np.array(seen) <= target))


@KINDS
@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_robust_losses_agree_with_scipy(kind, loss):
    y = Y + 3 * (np.arange(30) % 11 == 5)
    x, cov = optimize.curve_fit(decay, X, y, BEST, method="trf", loss=loss, f_scale=0.1, **TIGHT)
    found = cpso.fit(kind(decay), X, y, BOX, loss=loss, f_scale=0.1, rng=0)
    agrees(found, x, cov, 1e-5)
    np.testing.assert_allclose(found.residuals, decay(X, *found.x) - y, atol=1e-14)


@KINDS
@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("sigma", [0.2, 0.1 + X / 10, 0.01 * 0.5 ** np.abs(np.subtract.outer(X, X))])
def test_weights_agree_with_scipy(kind, sigma, absolute):
    x, cov = optimize.curve_fit(decay, X, Y, BEST, sigma, absolute, **TIGHT)
    agrees(cpso.fit(kind(decay), X, Y, BOX, sigma=sigma, absolute_sigma=absolute, rng=0), x, cov)


@KINDS
def test_complex_data_over_ranges_that_start_at_zero(kind):
    def circuit(w, series, parallel, capacity):
        return series + parallel / (1 + 1j * w * parallel * capacity)

    def stacked(w, *p):
        return np.concatenate([circuit(w, *p).real, circuit(w, *p).imag])

    w, truth = np.geomspace(1, 1e7, 30), [20, 3e4, 2e-9]
    z = circuit(w, *truth) * (1 + 0.2 * NOISE + 0.2j * NOISE[::-1])
    x, cov = optimize.curve_fit(
        stacked, w, np.concatenate([z.real, z.imag]), truth, np.tile(abs(z), 2), **TIGHT
    )
    found = cpso.fit(kind(circuit), w, z, [(0, 1e6), (0, 1e9), (0, 1)], sigma=abs(z), rng=0)
    np.testing.assert_allclose([found.x, found.stderr], [x, np.sqrt(np.diag(cov))], 1e-4)
    np.testing.assert_allclose(found.residuals, (circuit(w, *found.x) - z) / abs(z), atol=1e-13)
    assert found.dof == 57


@KINDS
def test_data_sets_of_unequal_lengths_share_parameters(kind):
    def both(x, a, b, c):
        return [decay(x[0], a, b, c), decay(x[1], a, b, c)]

    agrees(cpso.fit(kind(both), (X[:10], X[10:]), [Y[:10], Y[10:]], BOX, sigma=[2, 2], rng=0))


@KINDS
def test_pandas_columns_and_several_predictors(kind):
    table = pytest.importorskip("pandas").DataFrame({"t": X, "one": 1, "y": Y}, index=range(50, 80))
    agrees(cpso.fit(kind(decay), table.t, table.y, BOX, rng=0))
    model = kind(lambda x, a, b, c: decay(x[0], a, b, c * x[1]))
    agrees(cpso.fit(model, (table.t, table.one), table.y, BOX, rng=0))
    model = kind(lambda x, a, b, c: decay(x["t"], a, b, c * x["one"]))
    found = cpso.fit(model, table, table.y, BOX, rng=0)
    agrees(found)
    assert found.to_frame().loc["b"].tolist() == [found.x[1], found.stderr[1]]
    with pytest.raises(ValueError, match="missing"):
        cpso.fit(decay, X, table.y.astype("Float64").where(X > 0), BOX)


@KINDS
@pytest.mark.parametrize(
    ("bounds", "constraints", "room"),
    [
        (BOX | {"b": (0, "a / 2")}, (), lambda p: p[0] / 2 - p[1]),
        (BOX, "a * b <= 2", lambda p: 2 - p[0] * p[1]),
        (BOX, "a + c == 2.4", lambda p: 2.4 - p[0] - p[2]),
    ],
    ids=["a dependent limit", "an inequality", "an equality"],
)
def test_limits_that_bind_give_slsqps_point(kind, bounds, constraints, room):
    def value(p):
        return np.sum((decay(X, *p) - Y) ** 2)

    known = optimize.minimize(value, BEST, constraints={"type": "eq", "fun": room}, tol=1e-14)
    found = cpso.fit(kind(decay), X, Y, bounds, constraints=constraints, rng=0, max_evals=500)
    np.testing.assert_allclose(found.x, known.x, 1e-5)
    assert ("limit" in repr(found)) == ("==" not in constraints)
    assert found.dof == 27 + ("==" in constraints)


def test_the_model_sees_only_valid_points_also_for_the_uncertainties():
    def model(x, a, b, c):
        assert 0 <= b <= a / 2 and a * c <= 0.8
        return decay(x, a, b, c)

    found = cpso.fit(model, X, Y, BOX | {"b": (0, "a / 2")}, constraints="a * c <= 0.8", rng=0, max_evals=500)
    assert len(found.active) == 2 and np.isfinite(found.stderr).all()
    assert all(np.ptp(found.interval(name)) > 0 for name in BOX)


@KINDS
def test_integers_and_choices(kind):
    def model(x, a, n, shape):
        return a * (np.sin(n * x) if shape == "sine" else np.cos(n * x))

    bounds = {"a": (0, 9), "n": cpso.Integer(1, 12), "shape": cpso.Choice(["cosine", "sine"])}
    found = cpso.fit(kind(model), X, 2 * np.sin(7 * X) + NOISE, bounds, rng=0)
    assert found.params == {"a": pytest.approx(2, abs=0.05), "n": 7, "shape": "sine"}
    assert np.isnan(found.stderr).tolist() == [False, True, True]
    assert found.interval("n") == (7, 7) and "'sine'" in repr(found)


@KINDS
def test_parameters_end_exactly_on_the_limits_that_bind(kind):
    rng = np.random.default_rng(30)
    matrix, wanted = rng.normal(size=(60, 30)) + 1, rng.normal(size=60) * 5
    exact = optimize.lsq_linear(matrix, wanted, (0, 0.3), method="bvls")
    found = cpso.least_squares(kind(lambda x: matrix @ x - wanted), [(0, 0.3)] * 30, max_evals=1500, rng=1)
    np.testing.assert_allclose(found.x, exact.x, atol=1e-6)
    assert ((found.x == 0.3) * 1 - (found.x == 0)).tolist() == exact.active_mask.tolist()


def test_a_fit_of_whole_numbers_alone():
    found = cpso.least_squares(lambda p: [p[0] - 3.2, p[0] - 3.1], [cpso.Integer(0, 9)], rng=0)
    assert found.x == 3 and "3" in repr(found)


def test_a_model_in_single_precision_or_with_failures():
    found = cpso.fit(
        lambda x, *p: np.float32(decay(x, *p)) if p[1] < 5 else np.nan, X, Y, list(BOX.values()), rng=0
    )
    agrees(found, rtol=3e-4)


@KINDS
@pytest.mark.parametrize("constraints", [(), "a * b <= 2"])
def test_a_resumed_fit_gives_the_same_bits(kind, constraints, tmp_path):
    def interrupt(so_far):
        return so_far.nit == stop_at

    options = {"rng": 0, "max_evals": 400, "constraints": constraints}
    whole = cpso.fit(kind(decay), X, Y, BOX, **options)
    for stop_at in 3, 4, 9, 30:  # noqa: B007
        cpso.fit(kind(decay), X, Y, BOX, checkpoint=tmp_path / "fit", callback=interrupt, **options)
    for _ in "resumed", "finished":
        again = cpso.fit(kind(decay), X, Y, BOX, checkpoint=tmp_path / "fit", **options)
        assert (again.x.tolist(), again.calls_by_solver) == (whole.x.tolist(), whole.calls_by_solver)
        assert again.stderr.tolist() == whole.stderr.tolist()
    with pytest.raises(ValueError, match="another problem"):
        cpso.fit(kind(decay), X, Y + 1, BOX, checkpoint=tmp_path / "fit", **options)


def test_a_simulation_resumes_within_a_batch_and_repeats_no_point(tmp_path):
    seen, stops = [], {6, 7, 23, 50}

    def model(x, a, b, c):
        if len(seen) in stops:
            stops.remove(len(seen))
            raise KeyboardInterrupt
        seen.append((a, b, c))
        return {"curve": decay(x, a, b, c), "note": "fine"}

    options = {"objective": "curve", "rng": 0, "max_evals": 90}
    while stops:
        with pytest.raises(KeyboardInterrupt):
            cpso.fit(cpso.Simulation(model), X, Y, BOX, checkpoint=tmp_path / "fit", **options)
    found = cpso.fit(cpso.Simulation(model), X, Y, BOX, checkpoint=tmp_path / "fit", **options)
    agrees(found, rtol=1e-5)
    assert len(set(seen)) == len(seen) and found.outputs["note"] == "fine"


def test_a_simulations_log_is_known_to_the_next_fit(tmp_path):
    log = tmp_path / "calls.csv"
    first = cpso.fit(cpso.Simulation(decay, log=log), X, Y, BOX, rng=0, max_evals=60)
    second = cpso.fit(cpso.Simulation(decay), X, Y, BOX, known=log, rng=1, max_evals=1)
    assert second.fun <= first.fun
    agrees(second, rtol=1e-5)


def test_a_program_that_prints_six_digits():
    code = "import sys, math; a, b, c = map(float, sys.argv[1:]); "
    code += "print('curve =', *('%.6g' % (a * math.exp(-b * 5 * k / 29) + c) for k in range(30)))"
    program = cpso.Program([sys.executable, "-S", "-c", code, "{a}", "{b}", "{c}"])
    found = cpso.fit(program, X, Y, BOX, objective="curve", x0=[1, 1, 0], rng=0, max_evals=30)
    np.testing.assert_allclose([found.x, found.stderr], [BEST, np.sqrt(np.diag(COV))], 0.01)


@KINDS
def test_a_fit_pickles_with_its_model(kind):
    found = pickle.loads(
        pickle.dumps(cpso.fit(kind(lambda x, *p: decay(x, *p)), X, Y, list(BOX.values()), rng=0))
    )
    agrees(found)
    assert found.interval(1) == found.interval("x1")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"y": np.where(X > 1, Y, np.nan)}, "y must be finite.* index 0 is missing"),
        ({"y": [*Y[1:], None]}, "index 29 is missing"),
        ({"y": np.ma.masked_greater(Y, 2)}, "missing"),
        ({"x": np.where(X > 0, X, np.inf)}, "x must be finite.* infinite"),
        ({"y": Y[1:]}, "same length"),
        ({"y": Y[1:], "model": cpso.formula(decay)}, "same length"),
        ({"sigma": X}, "sigma must be positive, but it is 0 at index 0"),
        ({"sigma": X[1:]}, "same length"),
        ({"sigma": np.ones((30, 30))}, "positive definite"),
        ({"x": X[:2], "y": Y[:2]}, "fewer data points than parameters"),
        ({"x": X[:2], "y": Y[:2], "bounds": BOX | {"b": (0, "a")}}, "fewer data points than parameters"),
        ({"x": [], "y": []}, "empty"),
        ({"loss": "hubert"}, "huber"),
        ({"f_scale": 0}, "f_scale"),
        ({"bounds": {"a": (0, 1), "k": (0, 1)}}, "must take x and then each parameter"),
        ({"model": lambda x, a, b, c: 1j * a * x}, "complex"),
        ({"model": lambda x, a, b, c: {"u": a * x, "v": b * x}}, "Say which"),
        ({"sigmas": 1}, "Did you mean 'sigma'"),
        ({"vectorized": True}, "least_squares"),
    ],
)
def test_bad_input_gets_an_error_that_names_the_cause(given, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        cpso.fit(**{"model": decay, "x": X, "y": Y, "bounds": BOX} | given)


def test_residuals_must_keep_their_number():
    with pytest.raises(ValueError, match="as many residuals each time"):
        cpso.least_squares(lambda p: np.ones(3 + (p[0] > 0.5)) + p, [(0, 1)], rng=0)


def test_a_function_that_never_has_a_value_is_no_success():
    found = cpso.least_squares(lambda p: [np.nan, 1], [(0, 1)], max_evals=50)
    assert not found.success and np.isnan(found.stderr).all() and "NaN" in repr(found)


def test_minimize_points_residuals_to_least_squares():
    with pytest.raises(ValueError, match="least_squares"):
        cpso.minimize(lambda p: decay(X, *p) - Y, BOX)
