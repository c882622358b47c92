"""`cpso run`."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from cpso.cli.main import main

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "filter"
MODEL = """
import sys
a, b = map(float, sys.argv[1:])
print('cost =', (a - 7) ** 2 + (b - 3) ** 2, 'total =', a + b)
"""
PROBLEM = f"""
[variables]
a = [0, 10]
b = {{ low = "a", high = 10 }}

[program]
command = [{json.dumps(sys.executable)}, "-S", "model.py", "{{a}}", "{{b}}"]

[constraints]
total = {{ upper = 8 }}

[run]
objective = "cost"
max_evals = 25
seed = 1
"""


@pytest.fixture
def run(tmp_path, capsys):
    def run(*flags, problem=PROBLEM, model=MODEL, encoding="utf-8"):
        (tmp_path / "model.py").write_text(model)
        (tmp_path / "p.toml").write_text(problem, encoding)
        return main(["run", str(tmp_path / "p.toml"), *flags]), *capsys.readouterr()

    return run


def test_it_prints_the_best_point_and_the_same_command_makes_no_further_call(run, tmp_path):
    status, out, err = run()
    assert status == 0
    assert "best point:\n  a = " in out
    assert "25/25" in err
    result = json.loads(run("--json")[1])
    assert result["params"] == pytest.approx({"a": 4, "b": 4}, abs=0.01)
    assert result["nfev"] == len((tmp_path / "p.log.csv").read_text().splitlines()) - 1 == 25


def test_several_objectives_give_a_front(run):
    problem = PROBLEM.replace('objective = "cost"', 'objectives = { cost = "min", total = "min" }\nsize = 3')
    assert run("--check", problem=problem)[0] == 0
    status, out, _ = run(problem=problem.replace("25", "60"))
    front = json.loads(run("--json", problem=problem.replace("25", "60"))[1])
    assert (status, front["names"], len(front["fun"])) == (0, ["cost", "total"], 3)
    assert out.splitlines()[-4:-2] == ["a,b,cost,total", ",".join(map(repr, front["x"][0] + front["fun"][0]))]


def test_check_makes_one_call_and_shows_it(run, tmp_path):
    status, out, _ = run("--check", "--json")
    shown = json.loads(out)
    assert status == 0
    assert shown["command"][-2:] == [repr(value) for value in shown["params"].values()]
    assert shown["outputs"]["total"] == sum(shown["params"].values())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.py", "p.toml"]
    shutil.rmtree(Path(shown["folder"]).parent)


def test_it_exits_with_1_if_nothing_is_valid_or_all_calls_fail(run):
    status, out, _ = run(model="raise SystemExit('no licence')")
    assert (status, "first 15 calls all failed" in out, "no licence" in out) == (1, True, True)
    status, out, _ = run("--fresh", problem=PROBLEM.replace("upper = 8", "upper = -1"))
    assert (status, "nearest miss" in out) == (1, True)


def test_a_changed_program_is_not_resumed_unless_asked(run):
    run()
    status, _, err = run(model=MODEL + "\n")
    assert (status, "--fresh" in err) == (2, True)
    assert run("--resume", model=MODEL + "\n")[0] == 0


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("", "", "utf-8-sig"),
        ("", "", "utf-16"),
        ("\n", "\r\n", "utf-8"),
        ("[0, 10]", '{ low = "1e-3", high = "10" }', "utf-8"),
        ("total = { upper = 8 }", 'light = "total <= 8"', "utf-8"),
        ("seed = 1", "workers = 2\nasynchronous = true", "utf-8"),
    ],
)
def test_a_file_may_be_saved_and_typed_in_other_ways(old, new, encoding, run):
    problem = PROBLEM.replace("max_evals = 25", "max_evals = 8").replace(old, new)
    status, out, _ = run("--json", problem=problem + "x0 = { a = 1, b = 2 }\n", encoding=encoding)
    assert (status, json.loads(out)["nfev"]) == (0, 8)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("max_evals", "max_eval", "Did you mean 'max_evals'"),
        ("high = 10", "hihg = 10", "Did you mean 'high'"),
        ("[run]", "[runs]", "Did you mean 'run'"),
        ("seed = 1", "timeout = 1", "belongs in [program]"),
        ('"cost"', "cost", "Put a text in quotes"),
        ("upper = 8", "upper = 8,5", "not a comma"),
    ],
)
def test_a_fault_is_named_with_its_remedy(old, new, words, run, tmp_path):
    status, _, err = run(problem=PROBLEM.replace(old, new))
    assert (status, words in err) == (2, True)
    assert not (tmp_path / "p.log.csv").exists()


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_the_example_tunes_a_filter_in_ngspice(tmp_path, capsys):
    for name in "filter.toml", "filter.template":
        shutil.copy(EXAMPLE / name, tmp_path)
    assert main(["run", str(tmp_path / "filter.toml"), "--json", "--quiet"]) == 0
    outputs = json.loads(capsys.readouterr().out)["outputs"]
    assert outputs["ripple"] <= 0.5
    assert outputs["attenuation"] > 40  # Butterworth's filter has 29 dB


@pytest.mark.filterwarnings("default:the program never gets")
def test_a_variable_that_the_program_never_gets_brings_one_line_of_warning(run):
    problem = PROBLEM.replace("a = [0, 10]", "a = [0, 10]\nc = [0, 1]").replace("= 25", "= 2")
    _, _, err = run("--quiet", problem=problem)
    assert err.startswith("cpso run: warning: the program never gets c: write {c}")
    assert err.count("\n") == 1
