"""`cpso run --resume` after a constraint has changed."""

import json
import sys

import pandas as pd
import pytest

from cpso.cli.main import main

MODEL = """
import sys
a, b = map(float, sys.argv[1:])
print('cost =', (a - 7) ** 2 + (b - 3) ** 2, 'total =', a + b)
"""
PROBLEM = """
[variables]
a = [0, 10]
b = [0, 10]

[program]
command = [{python}, "-S", "model.py", "{{a}}", "{{b}}"]
log = {log}

[constraints]
rule = "{rule}"

[run]
{goal}
max_evals = {calls}
seed = 1
"""


@pytest.fixture
def run(tmp_path, capsys):
    def run(rule, calls, *flags, log="true", goal='objective = "cost"'):
        (tmp_path / "model.py").write_text(MODEL)
        problem = PROBLEM.format(
            python=json.dumps(sys.executable), rule=rule, calls=calls, log=log, goal=goal
        )
        (tmp_path / "p.toml").write_text(problem)
        status = main(["run", str(tmp_path / "p.toml"), "--json", "--quiet", *flags])
        out, err = capsys.readouterr()
        return err if status == 2 else json.loads(out)

    return run


@pytest.mark.filterwarnings("ignore:known. skipped")
@pytest.mark.parametrize(
    ("rule", "least"), [("total <= 6", 8), ("total <= 9", 0.5), ("2 * total <= 8", 18), ("a <= 4", 9)]
)
def test_the_run_goes_on_and_is_judged_by_the_new_constraint(rule, least, run, tmp_path):
    run("total <= 8", 15)
    assert "--resume" in run(rule, 15)
    same_calls = run(rule, 15, "--resume")
    log = pd.read_csv(tmp_path / "p.log.csv", converters={"cost": float})
    assert (same_calls["nfev"], len(log)) == (15, 15)
    assert same_calls["fun"] == log.query(rule).cost.min() or (
        log.query(rule).empty and not same_calls["success"]
    )
    result = run(rule, 40)
    log = pd.read_csv(tmp_path / "p.log.csv")
    assert result["fun"] == pytest.approx(least, abs=0.01)
    assert result["nfev"] == len(log) == len(log.drop_duplicates(["a", "b"])) == 40


def test_rows_of_an_earlier_run_are_not_taken_for_this_one_s(run, tmp_path):
    (tmp_path / "p.log.csv").write_text("a,b,cost,total,seconds,status\n1,1,-99,2,1,ok\n")
    run("total <= 8", 10)
    assert run("total <= 9", 12, "--resume")["fun"] >= 0.5


def test_without_a_log_the_best_point_is_judged_again(run):
    first = run("total <= 8", 15, log="false")
    assert run("total <= 9", 15, "--resume", log="false")["fun"] == first["fun"]
    assert not run("total <= 1", 15, "--resume", log="false")["success"]


@pytest.mark.parametrize("log", ["true", "false"])
def test_a_front_is_judged_again(log, run):
    options = {"goal": 'objectives = ["cost", "total"]', "log": log}
    first = run("total <= 10", 20, **options)
    limit = sorted(total for _, total in first["fun"])[-2]
    second = run(f"total <= {limit!r}", 20, "--resume", **options)
    assert sorted(second["fun"]) == sorted(pair for pair in first["fun"] if pair[1] <= limit)


def test_another_change_is_still_refused(run):
    run("total <= 8", 5)
    assert "objective was 'cost'" in run("total <= 9", 9, "--resume", goal='objective = "total"')
