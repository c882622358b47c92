import sys

import numpy as np
import pytest

import cpso
from cpso import plot

Figure = pytest.importorskip("matplotlib.figure").Figure
Image = pytest.importorskip("PIL.Image")

WEDGE = {"a": (0, 10), "b": ("a", 10)}


def bowl(x):
    return (x[0] - 7) ** 2 + (x[1] - 3) ** 2


def run(fun=bowl, bounds=WEDGE, **options):
    defaults = {"method": "constriction", "max_iter": 9, "rng": 1, "history": "positions"}
    return cpso.minimize(fun, bounds, **defaults | options)


@pytest.fixture
def ax():
    return Figure(figsize=(3, 3), dpi=50).subplots()


def hatched(ax, point):
    covers = [item for item in ax.collections if any(getattr(item, "hatches", ()))]
    return any(path.contains_point(point) for cover in covers for path in cover.get_paths())


def marks(ax, label):
    return next(item.get_offsets().tolist() for item in ax.collections if item.get_label() == label)


def test_convergence_and_diversity_draw_the_history(ax):
    result = run()
    assert plot.convergence(result, optimum=8, ax=ax) is plot.diversity(result, ax=ax) is ax
    history, (error, spread) = result.history, ax.lines
    assert error.get_xydata().tolist() == np.column_stack([history.evaluations, history.best - 8]).tolist()
    assert spread.get_ydata().tolist() == history.diversity.tolist()


def test_several_runs_give_their_median_and_one_that_ended_keeps_its_last_value(ax):
    runs = [run(rng=seed, max_iter=3 + seed) for seed in range(3)]
    plot.convergence({"three": runs, "one": runs[0]}, ax=ax)
    assert ax.lines[0].get_ydata()[-1] == np.median([result.fun for result in runs])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["three", "one"]


@pytest.mark.parametrize(
    ("fun", "scale"),
    [
        (lambda x: (x[0] - 1) ** 2 + (x[1] - 3) ** 2, "log"),
        (lambda x: max((x[0] - 1) ** 2 + (x[1] - 3) ** 2 - 1e-6, 0), "symlog"),
        (lambda x: -bowl(x), "linear"),
        (lambda x: np.nan, "linear"),
        (lambda x: np.inf, "linear"),
    ],
)
def test_the_axis_suits_the_values(ax, fun, scale):
    assert plot.convergence(run(fun, max_iter=100), ax=ax).get_yscale() == scale


def test_swarm_shows_an_iteration_and_hatches_what_is_not_valid(ax):
    result, seen = run(), []
    hole = cpso.Constraint(lambda x: (x[0] - 2) ** 2 + (x[1] - 7) ** 2, lower=1)
    fun = lambda x: seen.append(x) or bowl(x)  # noqa: E731
    assert plot.swarm(result, fun, WEDGE, iteration=2, constraints=hole, resolution=30, ax=ax) is ax
    assert marks(ax, "particles") == result.history.positions[2].tolist()
    assert marks(ax, "best") == [result.history.x[2].tolist()]
    assert [hatched(ax, point) for point in [(6, 4), (2, 7), (4, 6)]] == [True, True, False]
    assert len(seen) > 300
    assert all(x[0] <= x[1] and hole.fun(x) >= 1 for x in seen)


def test_variables_that_are_not_shown_follow_their_limits(ax):
    weights = cpso.simplex(["u", "v", "w"])
    options = {"keywords": True, "args": (2,)}
    result = run(lambda k, u, v, w: k * u + w, weights, **options)
    plot.swarm(
        result, lambda k, u, v, w: k * u + w, weights, variables=("v", "u"), ax=ax, resolution=9, **options
    )
    assert (ax.get_xlabel(), hatched(ax, (0.3, 0.3)), hatched(ax, (0.7, 0.7))) == ("v", False, True)


@pytest.mark.parametrize("fun", [None, lambda x: 1, lambda x: np.nan, cpso.functions.sphere])
def test_whole_numbers_choices_and_flat_objectives_are_drawn(ax, fun):
    bounds = {"n": cpso.Integer(0, 9), "c": cpso.Choice([0.5, 2, 8])}
    plot.swarm(run(bounds=bounds), fun, bounds, ax=ax).figure.draw_without_rendering()
    assert (ax.get_xlim(), ax.get_ylim(), hatched(ax, (4.5, 1))) == ((0, 9), (0.5, 8), False)


def test_visited_shows_every_position_by_iteration(ax):
    result = run()
    dots = plot.visited(result, WEDGE, ax=ax).collections[-1]
    assert dots.get_offsets().tolist() == result.history.positions.reshape(-1, 2).tolist()
    assert dots.get_array().tolist() == np.repeat(range(10), 40).tolist()


def test_an_animation_saves_as_a_gif_and_ends_on_the_last_iteration(ax, tmp_path):
    result, spent = run(), []
    plot.animate(result, bowl, WEDGE, tmp_path / "a.gif", frames=4, rewind=spent.append, resolution=9, ax=ax)
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 4
    assert spent == [40, 160, 280, 400]
    assert marks(ax, "particles") == result.history.positions[-1].tolist()


def test_an_animation_steps_a_moving_function_as_the_run_did(ax, tmp_path):
    used, twin = (cpso.functions.MovingPeaks(2, period=100, rng=1) for _ in range(2))
    result = cpso.track(used, used.bounds(), max_evals=450, rng=1, history="positions")
    with pytest.raises(ValueError, match="a new moving function"):
        plot.animate(result, used, used.bounds(), ax=ax)
    plot.animate(result, twin, used.bounds(), tmp_path / "a.gif", frames=2, resolution=9, ax=ax)
    assert (twin.changes, twin.centres.tolist()) == (4, used.centres.tolist())


def test_dependencies_has_an_arrow_for_each_use(ax):
    plot.dependencies({"c": ("a", "a + b"), "a": (0, "9 - b"), "b": (0, "9 - a"), "free": (0, 1)}, ax=ax)
    names = {text.get_position(): text.get_text().split()[0] for text in ax.texts if text.get_text()}
    arrows = {names[text.xyann] + names[text.xy] for text in ax.texts if not text.get_text()}
    assert (sorted(names.values()), arrows) == (["a", "b", "c", "free"], {"ac", "bc", "ab", "ba"})


def test_a_condition_is_a_dashed_arrow_and_an_array_one_box(ax):
    bounds = {"n": cpso.Integer(0, 3), "w": cpso.Real(0, None, shape=50, when="n > 0"), "a": (0, "w[0]")}
    plot.dependencies(bounds, ax=ax)
    assert [text.arrow_patch.get_linestyle() for text in ax.texts[3:]] == ["-", "--"]
    assert ax.texts[1].get_text() == "w (50)\n0 to ∞\nwhen n > 0"


def test_a_log_variable_gets_a_log_axis_and_an_open_one_ends_near_the_run(ax):
    bounds = {"a": cpso.Real(1e-3, 1e3, log=True), "b": (0, None)}
    plot.swarm(run(bounds=bounds, x0=[1, 1]), bowl, bounds, ax=ax)
    assert (ax.get_xscale(), ax.get_xlim(), ax.get_ylim()[0]) == ("log", (1e-3, 1e3), 0)
    assert 3 < ax.get_ylim()[1] < 30


def test_an_inactive_variable_leaves_its_part_of_the_plane_hatched(ax):
    bounds = {"a": (0, 10), "b": cpso.Real(0, 10, when="a > 5")}
    plot.swarm(run(bounds=bounds), bowl, bounds, ax=ax)
    assert (hatched(ax, (2, 5)), hatched(ax, (7, 5))) == (True, False)


def test_a_long_chain_is_drawn_as_dots(ax):
    chain = {"v0": (0, 1)} | {f"v{k}": (f"v{k - 1}", 1) for k in range(1, 300)}
    assert len(plot.dependencies(chain, ax=ax).collections[0].get_segments()) == 299


def test_comparison_shows_each_run_and_its_median(ax):
    study = cpso.study(["fips", "clpso"], ["schwefel"], [2], runs=3, max_evals=200, rng=1)
    errors = study["fips", "schwefel", 2].values - cpso.functions.schwefel.minimum(2)
    dots, _, median, *_ = plot.comparison(study, ax=ax).lines
    assert (dots.get_xdata().tolist(), median.get_xdata()[0]) == (errors.tolist(), np.median(errors))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["fips", "clpso"]


@pytest.mark.parametrize(
    ("draw", "match"),
    [
        (lambda: plot.convergence(run(history=False)), "history=True"),
        (lambda: plot.convergence([]), "at least one Result"),
        (lambda: plot.diversity(3), "needs the Result"),
        (lambda: plot.diversity(run(), ax=Figure()), "ax must be"),
        (lambda: plot.visited(run(history=True), WEDGE), "history='positions'"),
        (lambda: plot.visited(run(), [(0, 1)] * 3), "the run's 2 variables"),
        (lambda: plot.visited(run(), WEDGE, variables=("a", "bb")), "Did you mean 'b'"),
        (lambda: plot.visited(run(sum, [(0, 1)]), [(0, 1)]), "two of"),
        (lambda: plot.swarm(run(), bowl, WEDGE, iteration=10), "at most the run's last, 9"),
        (lambda: plot.animate(run(), bowl, WEDGE, "a.mp4"), r"must end in \.gif"),
        (lambda: plot.comparison(run()), r"what cpso\.study returns"),
    ],
)
def test_a_bad_argument_says_what_is_needed(draw, match):
    with pytest.raises((TypeError, ValueError), match=match):
        draw()


def test_without_matplotlib_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    with pytest.raises(ImportError, match=r"pip install '\.\[plot\]'"):
        plot.dependencies(WEDGE)
