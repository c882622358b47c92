"""Labels and units are never dropped in silence, and bounds may be an iterator everywhere."""

import numpy as np
import pytest
from scipy import optimize

import cpso
from cpso import Choice, Integer, Real, Space

pd = pytest.importorskip("pandas")

BOUNDS = {"a": (0, 10), "b": (1, 5)}


def first_points(bounds, x0, count=1):
    return cpso.Swarm(bounds, x0=x0, method="inertia").ask()[:count].tolist()


@pytest.mark.parametrize(
    "x0",
    [
        pd.Series({"b": 2, "a": 7}),
        [pd.Series({"b": 2, "a": 7})],
        pd.DataFrame({"b": [2], "a": [7]}, index=["run 1"]),
        pd.Series([7, 2]),
        pd.Series([7, 2]).sort_values(),
        pd.DataFrame([[7, 2]]),
    ],
)
def test_x0_is_read_by_its_labels_if_it_has_any(x0):
    assert first_points(BOUNDS, x0) == [[7, 2]]
    assert Space(BOUNDS).confine(x0).ravel().tolist() == [7, 2]


def test_variables_without_names_take_x0_by_position():
    assert first_points([(0, 9)] * 2, pd.Series({"b": 2, "a": 7})) == [[2, 7]]
    assert first_points([(0, 9)] * 2, pd.Series({"x1": 2, "x0": 7})) == [[7, 2]]


def test_a_table_of_runs_may_hold_options_and_gaps():
    bounds = {"kind": Choice(["p", "q"]), "n": Integer(1, 9, when="kind == 'q'"), "w": Real(0, 1, shape=1)}
    table = pd.DataFrame([{"w[0]": 0.5, "kind": "p"}, {"w[0]": 0.25, "kind": "q", "n": 4}])
    assert first_points(bounds, table, 2) == [[0, 1, 0.5], [1, 4, 0.25]]
    assert first_points(bounds, table.convert_dtypes(), 2) == [[0, 1, 0.5], [1, 4, 0.25]]


@pytest.mark.parametrize(
    "bounds",
    [
        pd.Series(BOUNDS),
        pd.DataFrame(BOUNDS).T,
        pd.DataFrame({"Upper bound": [10, 5], "Lower bound": [0, 1]}, index=["a", "b"]),
        pd.DataFrame({"a": [0, 10, 3], "b": [5, 2, 1]}).agg(["max", "min"]),
        Space.box(pd.Series({"a": 0, "b": 1}), pd.Series({"b": 5, "a": 10})),
    ],
)
def test_bounds_are_read_by_their_labels(bounds):
    assert Space(bounds) == Space(BOUNDS)


def test_an_empty_cell_is_an_open_limit():
    frame = pd.DataFrame({"low": [0, "a"], "high": [1, None]}, index=["a", "b"])
    assert Space(frame) == Space({"a": (0, 1), "b": ("a", None)})


def test_bounds_with_the_default_index_are_read_in_order():
    assert Space(pd.DataFrame({"max": [10, 5], "min": [0, 1]})) == Space([(0, 10), (1, 5)])
    assert Space(pd.DataFrame([(0, 10), (1, 5)])) == Space([(0, 10), (1, 5)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: first_points(BOUNDS, pd.Series({"a": 7, "c": 2})), "'c', which is not a variable"),
        (lambda: first_points(BOUNDS, pd.DataFrame({"a": [7]})), "lacks 'b'"),
        (lambda: first_points(BOUNDS, pd.Series([7, 2, 3], index=[*"aba"])), "'a' occurs 2 times"),
        (lambda: Space(pd.DataFrame({"name": [*"ab"], "low": 0, "high": 1})), "set_index"),
        (lambda: Space(pd.DataFrame({"name": [*"abc"], "low": 0, "high": 1})), "set_index"),
        (lambda: Space.box(pd.Series({"a": 0}), pd.Series({"b": 1})), "only one has 'a', 'b'"),
    ],
)
def test_a_wrong_label_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.fixture(scope="module", params=["pint", "astropy.units"])
def cm(request):
    library = pytest.importorskip(request.param)
    return library.UnitRegistry().cm if request.param == "pint" else library.cm


@pytest.mark.parametrize(
    "call",
    [
        lambda cm: Space([(0, 50 * cm)]),
        lambda cm: Space({"a": np.array([0, 50]) * cm}),
        lambda cm: Space(np.array([[0, 50]]) * cm),
        lambda cm: Space.box(0, np.ones(2) * cm),
        lambda cm: Space(zip(np.zeros(2) * cm, np.ones(2) * cm, strict=True)),
        lambda cm: Real(0, np.ones(2) * cm),
        lambda cm: Integer(0, 50 * cm),
        lambda cm: cpso.ordered("ab", 0, 50 * cm),
        lambda cm: cpso.Swarm(BOUNDS, x0=np.ones(2) * cm),
        lambda cm: cpso.Swarm(BOUNDS, x0=[{"a": 1, "b": 2 * cm}]),
        lambda cm: cpso.Swarm(BOUNDS, x0=pd.Series({"a": 1, "b": 2 * cm}, dtype=object)),
        lambda cm: cpso.Constraint(sum, upper=50 * cm),
        lambda cm: cpso.Constraint(sum, lower=np.ones(2) * cm),
        lambda cm: cpso.Swarm(BOUNDS, constraints=optimize.NonlinearConstraint(sum, 0, 50 * cm)),
    ],
)
def test_a_unit_is_refused_with_what_to_write(call, cm):
    with pytest.raises(TypeError, match=r"has the unit '(cm|centimeter)'.* q\.(m_as|to_value)\("):
        call(cm)


def test_a_pure_number_and_an_option_keep_their_meaning(cm):
    assert Space([(0, 6 * cm / (2 * cm))]) == Space([(0, 3)])
    result = cpso.minimize(
        lambda d: float(d / cm), {"d": Choice(np.array([5, 2]) * cm)}, keywords=True, max_evals=40
    )
    assert result.params["d"] == 2 * cm


@pytest.mark.parametrize(
    "run",
    [
        lambda bounds: cpso.minimize(sum, bounds, max_evals=99).x,
        lambda bounds: cpso.maximize(sum, bounds, max_evals=99, integrality=[1, 0]).x,
        lambda bounds: cpso.track(sum, bounds, max_evals=99).x,
        lambda bounds: cpso.Swarm(bounds).ask()[0],
        lambda bounds: cpso.Tracker(bounds).ask()[0],
        lambda bounds: optimize.minimize(sum, [1, 3], method=cpso.compat.scipy_method, bounds=bounds).x,
    ],
)
def test_bounds_may_be_zipped(run):
    assert Space([(0, 2), (3, 4)]).contains(run(zip([0, 3], [2, 4], strict=True)))


def test_a_study_uses_zipped_bounds_for_every_problem():
    def table(bounds):
        problems = {"sphere": "sphere", "ackley": "ackley", "own": cpso.study.Problem(sum, bounds())}
        options = {"runs": 1, "max_evals": 50, "rng": 1, "workers": 1}
        studies = [cpso.study(["inertia"], problems, bounds=bounds(), **options) for _ in range(2)]
        return [line.split()[:5] for study in studies for line in str(study).splitlines()[:4]]

    assert table(lambda: zip([0, 3], [2, 4], strict=True)) == table(lambda: [(0, 2), (3, 4)])
