"""The command, as a user types it."""

import csv
import subprocess
import sys

import pytest

import cpso
from cpso.cli.main import main

STUDY = "study --methods canonical sasac --functions rastrigin --dims 5 10"
STUDY += " --runs 3 --particles 20 --iterations 10"


def test_python_m_cpso_info():
    done = subprocess.run(
        [sys.executable, "-P", "-m", "cpso", "info"], capture_output=True, text=True, check=True
    )
    assert f"version: {cpso.__version__}\nisa: {cpso.info()['isa']}\n" in done.stdout


def test_study_prints_the_table_and_writes_the_runs(tmp_path, capsys):
    assert main([*STUDY.split(), "--seed", "1", "--csv", str(tmp_path / "out.csv")]) == 0
    expected = cpso.study(
        ["canonical", "sasac"], "rastrigin", [5, 10], runs=3, particles=20, max_iter=10, rng=1
    )
    with open(tmp_path / "out.csv") as file:
        assert [float(row["value"]) for row in csv.DictReader(file)] == [
            row["value"] for row in expected.records()
        ]
    printed = capsys.readouterr()
    assert f"{expected.summary()[3]['mean']:.6g}" in printed.out
    assert "12/12" in printed.err


def test_a_misspelt_name_gets_one_line_and_spares_the_file(tmp_path, capsys):
    (tmp_path / "out.csv").write_text("kept")
    assert main(["study", "--functions", "ackly", "--csv", str(tmp_path / "out.csv")]) == 2
    assert capsys.readouterr().err.endswith("Did you mean 'ackley'?\n")
    assert (tmp_path / "out.csv").read_text() == "kept"


def test_a_file_that_cannot_be_written_is_refused_at_once(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main([*STUDY.split(), "--csv", str(tmp_path / "missing" / "out.csv")])
    assert "folder that exists" in capsys.readouterr().err
