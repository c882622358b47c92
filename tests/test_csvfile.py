"""Text stays text in a spreadsheet, and every value reads back the same."""

import csv
import math
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cpso
from cpso import _csvfile

FORMULAS = [
    "=1+1",
    "+A1",
    "-2+3",
    "@SUM(A1)",
    " =1+1",
    "\t=1+1",
    "\r=1+1",
    '=HYPERLINK("a","b")',
    "＝1+1",
    "'a",
]
LOOKALIKES = [
    "007",
    "1e5",
    "1E-3",
    "0.50",
    ".5",
    "1,5",
    "1 000",
    "50%",
    "$5",
    "(5)",
    "1-2",
    "3/4",
    "12:30",
    "9 PM",
]
LOOKALIKES += [
    "2024-01-02",
    "2024-01-02T03:04:05Z",
    "MARCH1",
    "Sept2",
    "1-Dec",
    "TRUE",
    "false",
    "nan",
    "#N/A",
]
ORDINARY = [
    "auto",
    "spso2011",
    "f1",
    "e1",
    "t2",
    "2-opt",
    "3d_model",
    "w=0.7",
    "a, b",
    'a "b"',
    "may",
    "größe",
    "a;b",
]


def cells(path, **dialect):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file, **dialect))


@pytest.mark.parametrize("text", FORMULAS + LOOKALIKES)
def test_text_that_a_spreadsheet_would_change_is_marked(text):
    assert _csvfile.to_cell(text).startswith("'")
    assert _csvfile.from_cell(_csvfile.to_cell(text)) == text


def test_other_cells_are_what_the_csv_module_writes():
    values = [*ORDINARY, -1, 10**15 - 1, -0.1, 1e300, math.inf, np.float64(0.1), np.int64(-3), True]
    assert list(map(_csvfile.to_cell, values)) == list(map(str, values))


def test_no_formula_starts_where_semicolons_or_tabs_separate_cells(tmp_path):
    _csvfile.write(
        tmp_path / "a.csv", [{"n": 1, "label": text} for text in ["a;=1+1;", "a\t=1+1", "a\n=1+1"]]
    )
    for delimiter in ";\t":
        assert not any(
            cell.startswith("=") for row in cells(tmp_path / "a.csv", delimiter=delimiter) for cell in row
        )


TEXT = st.text(st.sampled_from("=+-'\";,\t\r\n 019._eEainf"), min_size=1) | st.text(
    st.characters(codec="utf-8"), min_size=1
)


@given(st.lists(TEXT | st.integers() | st.floats(allow_nan=False) | st.booleans(), min_size=1), TEXT)
def test_any_value_reads_back_the_same(tmp_path, values, name):
    records = [{"number": 0, f"{name}.": value} for value in values]
    _csvfile.write(tmp_path / "a.csv", records)
    assert repr(_csvfile.read(tmp_path / "a.csv")) == repr(records)


def test_a_row_that_is_cut_short_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n1,2\n\n3")
    with pytest.raises(ValueError, match=r"line 4 .* has 1 cells"):
        _csvfile.read(tmp_path / "a.csv")


@pytest.fixture(scope="module")
def study():
    labels = dict.fromkeys(FORMULAS + LOOKALIKES + ORDINARY, "spso2011")
    return cpso.study(labels, {"1-2": "sphere"}, 2, runs=2, max_iter=1, rng=1, workers=1)


def test_a_study_reads_back_the_same(study, tmp_path):
    for summary, records in [(False, study.records()), (True, study.summary())]:
        study.to_csv(tmp_path / "a.csv", summary=summary)
        assert repr(cpso.study.read_csv(tmp_path / "a.csv")) == repr(records)


def test_seeds_stay_numbers_for_int_and_pandas(study, tmp_path):
    study.to_csv(tmp_path / "a.csv")
    seeds = [record["seed"] for record in study.records()]
    assert [int(row[4]) for row in cells(tmp_path / "a.csv")[1:]] == seeds
    assert pytest.importorskip("pandas").read_csv(tmp_path / "a.csv")["seed"].tolist() == seeds


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_labels_and_seeds_survive_a_spreadsheet(study, tmp_path):
    study.to_csv(tmp_path / "a.csv")
    options = "44,34,76,1,,1033,false,true"  # commas, quotes, UTF-8, English; it detects dates and the like
    command = [
        "soffice",
        f"-env:UserInstallation={tmp_path.as_uri()}",
        "--headless",
        f"--infilter=CSV:{options}",
    ]
    command += ["--convert-to", f"csv:Text - txt - csv (StarCalc):{options}", "--outdir", "saved", "a.csv"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    saved = cpso.study.read_csv(tmp_path / "saved" / "a.csv")
    for before, after in zip(study.records(), saved, strict=True):
        assert (after["function"], after["seed"]) == (before["function"], before["seed"])
        assert after["method"] == before["method"].replace("\r", "\n")
