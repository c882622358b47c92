"""A log loses no row and repeats none, whatever happens to the run or the file."""

import csv
import signal
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest

import cpso
from cpso import Simulation

BOX = {"a": (-5, 5), "b": (-5, 5)}


class Model:
    def __init__(self, note="fine", hook=lambda count: None):
        self.calls, self.note, self.hook = [], note, hook

    def __call__(self, a, b):
        self.calls.append(a)
        self.hook(len(self.calls))
        return {"cost": a * a + b * b, "note": self.note}


def run(model, log, max_evals, rng=1, **options):
    simulation = Simulation(model, log=log)
    return cpso.minimize(
        simulation, BOX, objective="cost", keywords=True, max_evals=max_evals, rng=rng, **options
    )


def logged(path):
    return pd.read_csv(path, converters={"a": float}, encoding_errors="replace")["a"].tolist()


def known_best(path):
    return cpso.Swarm(BOX, objective="cost", known=path).result()


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log.csv"


@pytest.fixture
def locked(monkeypatch):
    """The paths in this set cannot be written, as when Excel has them open."""
    paths, unlocked = set(), Path.open

    def open_unless_locked(self, mode="r", *args, **options):
        if not mode.startswith("r") and paths & {self, self.parent}:
            raise PermissionError(13, "locked")
        return unlocked(self, mode, *args, **options)

    monkeypatch.setattr(Path, "open", open_unless_locked)
    return paths


@pytest.mark.parametrize(
    "note", ["x" * 150_000, 'line, "é"\r\n1,2,3,4,5,ok\n' * 8000, "a\0b\rc", "a" + "\n" * 500_000], ids=len
)
def test_any_text_is_read_back_and_the_run_resumes(note, log, tmp_path):
    model, limit = Model(note), csv.field_size_limit()
    run(model, log, 2, checkpoint=tmp_path / "run")
    result = run(model, log, 4, checkpoint=tmp_path / "run")
    assert result.nfev == len(model.calls) == 4
    assert known_best(log).outputs == {"cost": result.fun, "note": note}
    assert csv.field_size_limit() == limit


@pytest.mark.parametrize("checkpoint", [None, "run"])
def test_a_log_that_stays_locked_loses_no_row(checkpoint, log, locked, tmp_path):
    model = Model(hook=lambda count: count == 5 and locked.add(log))
    options = {"checkpoint": checkpoint and tmp_path / checkpoint}
    with pytest.warns(RuntimeWarning, match="is locked") as caught:
        result = run(model, log, 20, **options)
    assert "last 16 rows are in" in str(caught[-1].message)
    assert logged(log) + logged(tmp_path / "log.waiting.csv") == model.calls
    assert known_best(log).fun == result.fun
    locked.clear()
    run(model, log, 20, **options)
    assert logged(log) == model.calls
    assert not (tmp_path / "log.waiting.csv").exists()


def test_rows_are_rescued_from_a_folder_that_cannot_be_written(log, locked, tmp_path, monkeypatch):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temp"))
    model = Model(hook=lambda count: count == 5 and locked.add(tmp_path))
    with pytest.warns(RuntimeWarning, match="is locked") as caught:
        run(model, log, 9)
    (rescue,) = (tmp_path / "temp").glob("*/log.csv")
    assert repr(str(rescue)) in str(caught[-1].message)
    assert logged(log) + logged(rescue) == model.calls


def test_columns_may_be_moved_during_a_run(log):
    def reverse(count):
        if count == 4:
            pd.read_csv(log, dtype=str).iloc[:, ::-1].to_csv(log, index=False)

    run(model := Model(hook=reverse), log, 8)
    assert logged(log) == model.calls


def test_rows_wait_if_the_log_is_saved_with_semicolons_during_a_run(log):
    model = Model(hook=lambda count: count == 4 and log.write_text(log.read_text().replace(",", ";")))
    with pytest.warns(RuntimeWarning, match="saved in another form"):
        result = run(model, log, 30)
    assert len(logged(log.with_name("log.waiting.csv"))) == 27
    assert known_best(log).fun == result.fun


@pytest.mark.parametrize("closed", [True, False], ids=["appended now", "appended by 0.2.0"])
@pytest.mark.parametrize("note", ['é, "b"', "one,\r\n,two\n"])
def test_a_row_that_is_cut_anywhere_spoils_no_other(note, closed, log, tmp_path):
    run(first := Model(note), log, 3)
    whole = log.read_bytes()
    run(later := Model(note), tmp_path / "later.csv", 3, rng=2)
    appended = (tmp_path / "later.csv").read_bytes().split(b"\r\n", 1)[1]
    for end in range(whole.rindex(b',"', 0, whole.rindex(note[:3].encode())), whole.rindex(b",") + 1):
        log.write_bytes(whole[:end] + (b"" if closed else b"\r\n" + appended))
        if closed:
            run(Model(note), log, 3, rng=2)
            assert logged(log)[-3:] == later.calls
        for rng, again in (1, first.calls[2:]), (2, []):
            with pytest.warns(UserWarning, match="which is cut short$"):
                run(model := Model(note), None, 3, rng=rng, known=log)
            assert not set(model.calls) & (set(first.calls + later.calls) - set(again))
        with pytest.warns(UserWarning, match="cut short"):
            assert known_best(log).outputs["note"] == note


@pytest.mark.parametrize("asynchronous", [False, True])
def test_ctrl_c_at_any_line_of_the_writer_leaves_each_row_once(asynchronous, tmp_path):
    def interrupted_at(step, log):
        lines = 0

        def trace(frame, event, _):
            nonlocal lines
            if not frame.f_code.co_filename.endswith("log.py") or frame.f_code.co_name in (
                "row",
                "<dictcomp>",
            ):
                return None
            lines += event in ("line", "return") and len(model.calls) == 3
            if lines == step:
                lines += 1
                signal.default_int_handler(signal.SIGINT, frame)
            return trace

        model, before = Model(), sys.gettrace()
        sys.settrace(trace)
        try:
            run(model, log, 5, asynchronous=asynchronous)
        except KeyboardInterrupt:
            return model.calls
        finally:
            sys.settrace(before)
        return None

    for step in range(1, 1000):
        with warnings.catch_warnings(action="ignore", category=ResourceWarning):
            calls = interrupted_at(step, tmp_path / f"{step}.csv")
        if calls is None:
            break
        assert logged(tmp_path / f"{step}.csv") == calls
    assert step > 10
