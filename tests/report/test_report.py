"""`cpso status` and `cpso report`, checked against the run's own result and against the log as CSV."""

import csv
import html
import json
import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cpso
from cpso.cli.main import main

MARKUP = "<img src=x onerror=alert(1)></td>&amp;"
BOUNDS = {"width": (0.1, 1), "height": (0.1, 2), "idle": (0, 1), "metal": cpso.Choice(["steel", MARKUP])}
PROBLEM = """
[variables]
a = [1, 3]
b = [0, 2]
[program]
command = [{python}, "-S", "-c", "print('cost =', {{a}} + {{b}}); print('load =', {{b}})"]
[constraints]
load = {{ lower = 0.5 }}
[run]
objective = "cost"
max_evals = 12
seed = 1
"""


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def beam(width, height, idle, metal):
    if idle > 0.8:
        raise RuntimeError(f"no mesh at {idle} {MARKUP}")
    return {"mass": width * height * (1 if metal == "steel" else 1.2), "stress": 6 / (width * height**2)}


def run(fun=beam, bounds=BOUNDS, driver=cpso.minimize, **options):
    model = cpso.Simulation(fun, log="run.log.csv", catch=RuntimeError)
    usual = {"max_evals": 60, "rng": 1, "checkpoint": "run.cpso", "keywords": isinstance(bounds, dict)}
    return driver(model, bounds, **usual | options)


def run_beam():
    return run(objective="mass", constraints="stress <= 3", method="spso2011")


def logged(path="run.log.csv"):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write_log(points, values):
    with open("some.csv", "w", newline="") as file:
        table = csv.writer(file)
        table.writerow([*"abcdef"[: points.shape[1]], "value", "seconds", "status"])
        for point, value in zip(points.tolist(), np.asarray(values).tolist(), strict=True):
            table.writerow([*point, *(["", 1, "timeout"] if math.isnan(value) else [value, 1, "ok"])])
    return "some.csv"


def page(file, **options):
    text = cpso.report(file, **options).read_text("utf-8")
    assert not re.search(r'="[^"]*(nan|inf)', text)
    return text


def status(capsys, *arguments):
    capsys.readouterr()
    assert main(["status", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def shares(text):
    return {name: int(part) for name, part in re.findall(r"<span>(\w+)</span><span><i.*?<span>(\d+)%", text)}


def test_a_checkpoint_gives_the_runs_own_result_and_the_failures_of_its_log(capsys):
    result, shown, text = run_beam(), status(capsys, "run.cpso"), page("run.cpso")
    failed = [row for row in logged() if row["status"] != "ok"]
    assert (shown["fun"], shown["params"], shown["outputs"]) == (result.fun, result.params, result.outputs)
    assert (shown["nfev"], shown["nfailed"], shown["done"]) == (60, len(failed), True)
    assert [group["calls"] for group in shown["failures"]] == [len(failed)]
    assert f"{result.outputs['stress']:.10g}" in text
    assert f"with {3 - result.outputs['stress']:.3g} to spare" in text
    assert "<img" not in text
    assert html.escape(MARKUP) in text


def test_a_run_in_progress_is_seen_call_by_call_and_is_not_disturbed(capsys):
    values = []

    def watched(x):
        before = {path: path.read_bytes() for path in Path().glob("run.*")}
        shown = status(capsys, "run.cpso")
        cpso.report("run.cpso", "page.html")
        assert (shown["nfev"], shown["fun"], shown["done"]) == (len(values), min(values, default=None), False)
        assert {path: path.read_bytes() for path in Path().glob("run.*")} == before
        values.append(float(x @ x))
        return values[-1]

    assert run(watched, [(-1, 1)] * 2, max_evals=8, method="spso2011").fun == min(values)


@pytest.mark.parametrize("more", ["", "checkpoint = false"])
def test_a_problem_file_judges_calls_by_its_constraints(capsys, more):
    Path("p.toml").write_text(PROBLEM.format(python=json.dumps(sys.executable)) + more)
    assert status(capsys, "p.toml")["nfev"] == 0
    assert [path.name for path in Path().iterdir()] == ["p.toml"]
    assert main(["run", "p.toml", "--quiet"]) == 0
    best = min(float(row["cost"]) for row in logged("p.log.csv") if float(row["load"]) >= 0.5)
    for file in ("p.toml", "p.log.csv"):
        shown = status(capsys, file)
        assert (shown["nfev"], shown["fun"]) == (12, best)
    assert main(["status", "p.toml"]) == 0
    assert f"objective: {best!r}" in capsys.readouterr().out
    assert main(["report", "p.toml", "-o", "out.html"]) == 0
    text = Path("out.html").read_text("utf-8")
    assert "too few calls" in text
    assert "load &gt;= 0.5" in text


@pytest.mark.parametrize("rule", [lambda x: x[0] + x[1], cpso.formula(lambda x: x[0] + x[1])])
def test_a_checkpoint_is_read_without_the_functions_of_its_constraints(capsys, rule):
    limited = cpso.Constraint(rule, lower=1)
    result = run(lambda x: x[0] + 2 * x[1], [(0, 2)] * 2, constraints=limited, max_evals=30)
    assert status(capsys, "run.cpso")["fun"] == result.fun
    assert "x1 &gt;= 0" in page("run.cpso")


def test_a_noisy_run_shows_its_own_mean_and_not_its_luckiest_call(capsys):
    random, seen = np.random.default_rng(0), []

    def noisy(x):
        if len(seen) % 7 == 0:
            assert status(capsys, "run.cpso")["nfev"] == len(seen)
        seen.append(float(x @ x + random.normal()))
        return seen[-1]

    result = run(noisy, [(-1, 1)] * 2, noisy=True, max_evals=80)
    shown, text = status(capsys, "run.cpso"), page("run.cpso")
    assert (shown["fun"], shown["fun_stderr"]) == (result.fun, result.fun_stderr)
    assert shown["fun"] > min(seen)
    assert f"{result.fun:.6g} ± {result.fun_stderr:.2g}" in text
    assert "only a lucky one" in text


def test_a_noisy_run_without_a_checkpoint_says_that_its_best_call_is_luck(capsys):
    problem = PROBLEM.format(python=json.dumps(sys.executable))
    Path("p.toml").write_text(f"{problem}noisy = true\ncheckpoint = false")
    Path("p.log.csv").write_text("a,b,cost,load,seconds,status\n2,1,3.5,1,1,ok\n2,1,2.5,1,1,ok\n")
    shown = status(capsys, "p.toml")
    assert shown["fun"] == 2.5
    assert "only a lucky one" in shown["notes"][0]


@pytest.mark.parametrize("output", [None, "gap"])
def test_the_calls_of_a_fit_are_not_taken_for_failures(capsys, output):
    def residuals(x):
        gap = x[0] - np.array([0.2, 0.6])
        return {output: gap, "other": 1.0} if output else gap

    fit = run(residuals, [(0, 1)], cpso.least_squares, objective=output, max_evals=12)
    shown = status(capsys, "run.cpso")
    assert (shown["fun"], shown["failures"]) == (fit.fun, [])
    assert "sum of squares, minimized" in page("run.cpso")


def test_a_front_lists_its_designs(capsys):
    senses = {"mass": "min", "-stress": "max"}
    front = run(driver=cpso.pareto, objectives=senses, max_evals=30)
    cells = re.sub("(<[^>]*>)+", "|", page("run.cpso"))
    assert status(capsys, "run.cpso")["fun"] == front.fun.tolist()
    assert len(front) > 1
    assert all(f"|{mass:.10g}|{other:.10g}|" in cells for mass, other in front.fun)


def test_a_front_of_plain_values_is_drawn_with_its_calls():
    run(lambda x: (x[0], 1 - x[0] + x[1]), [(0, 1)] * 2, cpso.pareto, max_evals=25)
    assert "No call has failed" in page("run.cpso")


def test_a_log_alone_needs_its_objective_and_admits_that_it_knows_no_constraints(capsys):
    assert run_beam().fun == status(capsys, "run.log.csv")["fun"]
    Path("run.cpso").unlink()
    assert "--objective" in page("run.log.csv")
    shown = status(capsys, "run.log.csv", "--objective", "stress", "--maximize")
    assert shown["fun"] == max(float(row["stress"]) for row in logged() if row["stress"])
    assert list(shown["params"]) == list(BOUNDS)
    assert "may violate" in shown["notes"][-1]


def test_importance_finds_the_variables_that_matter_among_an_optimizers_calls():
    bounds = dict.fromkeys("abcd", (-1, 1))
    run(lambda a, b, c, d: 5 + 3 * (c - 0.2) ** 2 + (a + 0.3) ** 2, bounds, max_evals=150, method="spso2011")
    found = shares(page("run.cpso"))
    assert list(found)[:2] == ["c", "a"]
    assert found["b"] + found["d"] <= 2


def test_importance_agrees_with_the_variances_of_a_sum_in_spite_of_an_outlier():
    points = np.random.default_rng(0).random((120, 3))
    values = 10 + points @ [2, 1, 0]
    assert shares(page(write_log(points, values))) == pytest.approx({"a": 80, "b": 20, "c": 0}, abs=5)
    values[5] = 1e300
    text = page(write_log(points, values))
    assert shares(text) == pytest.approx({"a": 80, "b": 20, "c": 0}, abs=8)
    assert "1 call beyond the scale" in text


def test_a_variable_that_has_not_varied_gets_no_share():
    points = np.random.default_rng(0).random((30, 2)) * [1, 0]
    text = page(write_log(points, points[:, 0]))
    assert shares(text) == {"a": 100}
    assert "importance is unknown: b." in text


RANDOM = np.random.default_rng(1).random((60, 3))


@pytest.mark.parametrize(
    ("points", "values", "says"),
    [
        (RANDOM[:0], [], "No call has ended yet"),
        (RANDOM[:1], [0.0], "too few calls"),
        (RANDOM, [2.5] * 60, "Every call gave the same value"),
        (RANDOM[[0, 1] * 30], [1.0, 2.0] * 30, "this run has 2."),
        (RANDOM[:, :2], RANDOM[:, 2], "as rough or as noisy"),
        (RANDOM, [math.nan] * 59 + [1.0], "<td>59</td><td>1</td><td>timeout</td>"),
        (RANDOM, [math.nan] * 60, "Every call has failed"),
        (RANDOM[:5], [-1.7e308, 1.7e308, math.inf, 5e-324, 0], "beyond the scale"),
    ],
)
def test_an_odd_log_gives_a_page_that_claims_no_importance(points, values, says):
    text = page(write_log(points, values))
    assert says in text
    assert not shares(text)


def test_a_log_may_be_cut_anywhere_in_its_last_row(capsys):
    run(objective="mass", max_evals=6)
    whole = Path("run.log.csv").read_bytes()
    start = whole.rindex(b"\n", 0, -1) + 1
    for end in range(start, len(whole), 9):
        Path("run.log.csv").write_bytes(whole[:end])
        assert status(capsys, "run.log.csv", "--objective", "mass")["nfev"] in (5, 6)
        assert ("cut short" in page("run.cpso")) == (end > start and whole[start:end].count(b",") < 7)
    Path("run.log.csv").write_bytes(b"")
    assert "the log holds 0" in page("run.cpso")


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        (["absent.toml"], "there is no file"),
        (["notes.txt"], "is not a log"),
        (["some.csv", "-o", "some.csv"], "would replace"),
        (["some.csv", "--objective", "valu"], "Did you mean 'value'"),
        (["some.csv", "--log", "some.csv"], "is neither"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(capsys, arguments, fault):
    write_log(RANDOM, RANDOM[:, 0])
    Path("notes.txt").write_text("a few words\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["report", *arguments]) == 2
    assert fault in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_convergence_draws_the_best_value_of_a_log():
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    log = write_log(RANDOM[:5], [math.nan, 3, 4, math.nan, 1])
    cpso.plot.convergence({"least": log}, ax=ax)
    cpso.plot.convergence(Path(log), maximize=True, ax=ax)
    np.testing.assert_array_equal(ax.lines[0].get_xydata().T, [[1, 2, 3, 4, 5], [math.nan, 3, 3, 3, 1]])
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), [math.nan, 3, 4, 4, 4])
    run_beam()
    with pytest.raises(ValueError, match="pass objective="):
        cpso.plot.convergence("run.log.csv", ax=ax)


MEASURE = """<pre></pre><script>onload = () => {
  const frames = [...document.querySelectorAll("iframe")];
  document.querySelector("pre").textContent = JSON.stringify(frames.map(frame => {
    const page = frame.contentDocument, root = page.documentElement;
    const boxes = [...page.querySelectorAll("text, circle")].map(each => each.getBoundingClientRect());
    return {overflow: root.scrollWidth - root.clientWidth, text: page.body.innerText, drawn: boxes.length,
      hidden: boxes.filter(box => !box.width || box.left < 0 || box.right > root.clientWidth).length,
      foreign: page.querySelectorAll("script, img, link, [src], [href]").length};
  }));
}</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_a_browser_shows_the_page_whole_when_wide_and_when_narrow(tmp_path):
    run_beam()
    source = html.escape(page("run.cpso"))
    frames = "".join(f'<iframe width="{width}" srcdoc="{source}"></iframe>' for width in (1280, 340))
    Path("frames.html").write_text(f'<meta charset="utf-8">{MEASURE}{frames}', "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--dump-dom"]
    flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [
        "chromium",
        *flags,
        f"--user-data-dir={tmp_path / 'profile'}",
        (tmp_path / "frames.html").as_uri(),
    ]
    loaded = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=240, check=True).stdout
    wide, narrow = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", loaded, re.DOTALL)[1]))
    for view in (wide, narrow):
        assert (view["overflow"], view["hidden"], view["foreign"]) == (0, 0, 0)
        assert view["drawn"] > 200
        assert MARKUP in view["text"]
