"""solve_ivp and odeint in formulas, against closed forms and against SciPy."""

import math

import numpy as np
import pytest
from scipy.integrate import odeint, solve_ivp
from scipy.interpolate import CubicSpline

import cpso

METHODS = ["RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA"]
T = np.linspace(0, 6, 25)
DRIVE = CubicSpline(T, np.sin(T))
DAYS = np.arange(0.0, 61, 2)
POINTS = np.random.default_rng(11).uniform(0.5, 2, (11, 3))


def spring(x, **options):
    """A driven spring, whose exact motion is sin(w t) + x[2] cos(t)."""

    def rates(t, y, w):
        return [y[1], -w * w * y[0] + x[2] * (w * w - 1) * math.cos(t)]

    return solve_ivp(rates, (0, 6), [x[2], x[0]], args=(x[0],), **options)


def epidemic(x, **options):
    def rates(t, y):
        spread = x[0] * y[0] * y[1] * (0.6 if t > 30 else 1)
        return [-spread, spread - x[1] / 5 * y[1]]

    return solve_ivp(rates, (0, DAYS[-1]), [1 - x[2] / 1e3, x[2] / 1e3], t_eval=DAYS, **options).y[1]


def robertson(y, t, x):
    a, b, c = 0.04 * x[0] * y[0], 1e4 * x[1] * y[1] * y[2], 3e7 * x[2] * y[1] ** 2
    return np.array([b - a, a - b - c, c])


def heat(x, **options):
    def rates(t, u):
        change = np.zeros_like(u)
        change[1:-1] = 40 * x[0] * np.diff(u, 2) + x[1] * np.sin(t)
        return change

    return solve_ivp(rates, (0, 6), np.linspace(0, x[2], 20) ** 2, t_eval=T, **options).y


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rtol", [1e-4, 1e-9])
def test_values_and_derivatives_are_those_of_the_closed_form(method, rtol):
    fun = cpso.formula(lambda x: spring(x, method=method, t_eval=T, rtol=rtol, atol=rtol).y[0])
    # Errors add up over the steps. RK23 takes the most, and has that error in SciPy too.
    exact = np.sin(POINTS[:, :1] * T) + POINTS[:, 2:] * np.cos(T)
    np.testing.assert_allclose(fun(POINTS), exact, rtol=0, atol=(60 if method == "RK23" else 30) * rtol)
    np.testing.assert_array_equal(fun(POINTS[4]), fun(POINTS)[4])
    slopes = np.transpose([T * np.cos(POINTS[0, 0] * T), 0 * T, np.cos(T)])
    np.testing.assert_allclose(fun.jacobian(POINTS[0]), slopes, rtol=0, atol=300 * rtol)


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize("options", [{}, {"max_step": 0.3, "first_step": 0.01, "atol": [1e-3, 1e-9]}])
def test_an_explicit_method_takes_scipys_own_steps(method, options, assert_agrees):
    assert_agrees(lambda x: spring(x, method=method, t_eval=T, **options).y, POINTS, 1e-8, 1e-9)


@pytest.mark.parametrize("method", ["Radau", "LSODA", "odeint"])
def test_a_stiff_system_is_solved_within_its_tolerance(method, assert_derivatives_agree):
    times = np.append(0, np.geomspace(1e-3, 1e5, 17))

    def fun(x, method=method, rtol=1e-7):
        if method == "odeint":
            return odeint(robertson, [1, 0, 0], times, (x,), rtol=rtol, atol=1e-6 * rtol).T
        rates = lambda t, y: robertson(y, t, x)  # noqa: E731
        return solve_ivp(rates, (0, 1e5), [1, 0, 0], method, times, rtol=rtol, atol=1e-6 * rtol).y

    expected = [fun(x, "odeint", 1e-12) for x in POINTS[:3]]
    np.testing.assert_allclose(cpso.formula(fun)(POINTS[:3]), expected, rtol=1e-6, atol=1e-12)
    assert_derivatives_agree(
        lambda x: fun(x, "odeint", 1e-11)[:, 1:] * [[1], [1e4], [1]], POINTS[0], 1e-2, 1e-5
    )


def ends(x):
    solution = solve_ivp(lambda t, y: -x[0] * y * t, [x[2] / 9, 1 + x[1]], [1, x[2]], rtol=1e-10, atol=1e-12)
    if not solution.success:
        return np.full(6, 1e9)
    _, second = solution.y
    return np.array(
        [*solution.y[:, -1], solution["y"][0][-1], second[-1], solution.y.T[-1][1], solution.t[-1]]
    )


def thrown(x, method="RK45"):
    def rates(t, y):
        drag = x[2] / 50 * math.hypot(y[2], y[3])
        return [y[2], y[3], -drag * y[2], -9.81 - drag * y[3]]

    def ground(t, y):
        return y[1]

    def wall(t, y):
        return y[0] - 12 * x[1]

    ground.terminal, ground.direction, wall.terminal = True, -1, True
    start = [0, 0, 20 * np.cos(x[0] / 2), 20 * np.sin(x[0] / 2)]
    flight = solve_ivp(rates, (0, 1.9), start, method, events=[ground, wall], **TIGHT)
    landing = flight.y_events[0][0][0] if flight.t_events[0].size else -1
    return np.array([landing, flight.status, len(flight.t_events[1]), flight.t[-1], *flight.y[:, -1]])


def level(height):
    def event(t, y):
        return y[0] - height

    event.terminal = True
    return event


TIGHT = {"rtol": 1e-10, "atol": 1e-12}
FUNCTIONS = [ends, thrown]
CASES = """
odeint(lambda y, t: (x[0] * DRIVE(t) - y) / x[1], 0, T, **TIGHT)
solve_ivp(lambda t, y: -y, (0, 9), [3], events=level(x[0]), **TIGHT).t_events[0][0]
thrown(x, "LSODA")
thrown(x / [2, 0.5, 1], "Radau")
epidemic(x, **TIGHT)
heat(x, **TIGHT)[5] + heat(x, method="LSODA", **TIGHT)[9]
spring(x, dense_output=True, **TIGHT).sol([3, 1, 2]) + spring(x, dense_output=True, **TIGHT).sol(x[1])[0]
solve_ivp(lambda t, y: 1j * x[0] * y - y[::-1], (2, -1), [1j, x[1]], t_eval=[1.5, 0], **TIGHT).y
odeint(lambda t, y: -x[0] * np.sqrt(y) + 1, 0, np.linspace(0, x[1], 5), tfirst=True, **TIGHT)
odeint(lambda y, t: np.linalg.solve([[2, x[0]], [y[0] / 9, 3]], -y), x[1:], T, **TIGHT)
x[0] * solve_ivp(lambda t, y: -y, (0, 9), [1], events=lambda t, y: y[0] - 0.5).t_events[0]
"""


def test_other_forms_agree_with_scipy(case, assert_agrees, assert_derivatives_agree):
    assert_agrees(case, POINTS[:4], 1e-7, 1e-9)
    assert_derivatives_agree(case, POINTS[0], 1e-2, 1e-4)


@pytest.mark.parametrize("method", ["RK45", "BDF", "LSODA"])
def test_a_point_that_fails_is_nan_and_spoils_no_other(method):
    def fun(x):
        def rates(t, y):
            return x[0] * y**2 + 0 * math.sqrt(x[1] - t) + np.sin(x[2] * t)

        return solve_ivp(rates, (0, 2), [1], method, t_eval=[2], rtol=1e-8, atol=1e-10).y[0, 0]

    points = np.array([[0.25, 3, 0], [1, 3, 0], [0.25, 1, 0], [0, 3, 1e7], [np.nan, 3, 0], [-1, 3, 0]])
    np.testing.assert_allclose(cpso.formula(fun)(points), [2, np.nan, np.nan, np.nan, np.nan, 1 / 3], 1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rtol", [1e-3, 1e-7])
def test_the_check_allows_for_the_tolerances(method, rtol):
    cases = epidemic([0.9, 1.2, 1], **TIGHT)
    fun = cpso.formula(
        lambda x: np.sum((epidemic(x, method=method, rtol=rtol, atol=rtol / 1e3) - cases) ** 2)
    )
    result = cpso.minimize(fun, [(0.5, 2)] * 3, max_evals=2000, rng=1)
    assert result.fun < 1e-4


@pytest.mark.parametrize("method", ["Radau", "LSODA"])
def test_a_jump_in_the_rates_costs_no_accuracy(method):
    fun = cpso.formula(lambda x: epidemic(x, method=method, rtol=1e-6, atol=1e-12))
    expected = [epidemic(x / 3, method="DOP853", rtol=1e-12, atol=1e-15) for x in POINTS[:4]]
    np.testing.assert_allclose(fun(POINTS[:4] / 3), expected, rtol=5e-6)


@pytest.mark.parametrize("level", [0, 0.3])
def test_the_check_allows_for_errors_that_add_up(level):
    def fun(x):
        return (solve_ivp(lambda t, y: [y[1], -x[0] * y[0]], (0, 100), [1, 0], "BDF").y[0, -1] - level) ** 2

    assert cpso.minimize(cpso.formula(fun), [(1, 4)], max_evals=150, rng=1).fun < 1e-6


def test_the_check_still_finds_a_difference():
    def fun(x):
        gap = 1e-3 if "Symbol" in object.__repr__(x) else 0
        return odeint(lambda y, t: -(x[0] + gap) * y, 1, T).sum()

    with pytest.raises(ValueError, match="as a plain function"):
        cpso.minimize(cpso.formula(fun), [(0.5, 2)], max_evals=100)


@pytest.mark.parametrize(
    ("fun", "advice"),
    [
        (lambda x: spring(x).y[0].max(), "Pass t_eval"),
        (lambda x: spring(x, events=lambda t, y, w: y[0]).t[-1], "terminal"),
        (lambda x: np.sum(spring(x).y), "Pass t_eval"),
        (
            lambda x: solve_ivp(lambda t, y: x[0] * y.sum() - y, (0, 1), np.ones(99), "BDF").y[0, -1],
            "limit is",
        ),
    ],
)
def test_what_cannot_be_integrated_is_refused(fun, advice):
    with pytest.raises(TypeError, match=advice):
        cpso.formula(fun)(POINTS)
