"""`known=` recognizes its points and labels after a spreadsheet, pandas or a scale has changed their form."""

import io
import math
import re
import unicodedata

import numpy as np
import pandas as pd
import pytest

import cpso
from cpso import Choice, Integer, Real, Simulation

SIMPLEX = {"a": (0, 1), "b": (0, "1 - a"), "c": (0, "1 - a - b"), "d": ("1 - a - b - c", "1 - a - b - c")}
PROBLEMS = {
    "simplex": (SIMPLEX, {}),
    "thirds": ({"k": Choice([1 / 3, 2 / 3]), "a": Real(0, 1, when="k > 1 / 3"), "b": (1 / 7, 2 / 3)}, {}),
    "log": ({"a": Real(1e-3, 30, log=True), "b": Real(0.5, 2, log=True), "n": Integer(1, 999, log=True)}, {}),
    "tiny": ({"a": Real(1e-12, 1e-3, log=True), "b": Real("a", "3 * a", log=True), "c": (1e-4, 1e-3)}, {}),
    "open": ({"a": (None, None), "b": (0, None), "c": ("b", None)}, {"x0": [0.1, 2, 3]}),
    "plane": ({"a": (0, 1), "b": (0, 1)}, {"constraints": "a + 2 * b <= 1 / 3"}),
    "ring": ({"a": (0, 2), "b": (0, 2)}, {"constraints": "a**2 + b**2 >= 2"}),
}


def spreadsheet(path):
    path.write_text(re.sub(r"\d+\.\d+(e-\d+)?", lambda number: f"{float(number[0]):.15g}", path.read_text()))
    return path


def older_pandas(path):
    """Its parser reads 17 digits, with the zeros in front."""
    return pd.read_csv(io.StringIO(re.sub(r"(0\.\d{16})\d+\b", r"\1", path.read_text())))


def visited(bounds, log=None, **options):
    seen = []
    model = Simulation(lambda x: seen.append(x) or np.sum((x - 0.7) ** 2), log=log)
    return cpso.minimize(model, bounds, rng=1, **options), np.array(seen)


@pytest.mark.parametrize("method", ["auto", "spso2011"])
@pytest.mark.parametrize("read", [str, spreadsheet, older_pandas])
@pytest.mark.parametrize("name", PROBLEMS)
def test_no_row_is_skipped_and_no_point_is_run_again(name, read, method, tmp_path):
    (bounds, options), log = PROBLEMS[name], tmp_path / "log.csv"
    first, before = visited(bounds, log, method=method, max_evals=100, **options)
    known = read(log)
    assert cpso.Swarm(bounds, known=known, **options).result().fun == pytest.approx(first.fun, rel=1e-12)
    second, after = visited(bounds, method=method, max_evals=60, known=known, **options)
    assert not np.isclose(after[:, None], before, rtol=3e-15, atol=0).all(axis=2).any()
    assert cpso.Space(bounds).around(options.get("x0")).contains(second.x) and second.maxcv == 0


def test_known_points_are_still_recognized_after_a_resume(tmp_path):
    (bounds, _), log = PROBLEMS["log"], tmp_path / "log.csv"
    before = visited(bounds, log, method="spso2011", max_evals=60)[1]
    cpso.Swarm(bounds, method="spso2011", known=log, rng=1).save(tmp_path / "run")
    assert not set(map(tuple, cpso.Swarm.load(tmp_path / "run").ask())) & set(map(tuple, before))


@pytest.mark.parametrize(
    "point", [[0.5, 0.5 + 1e-9, 1 / 3, 2], [0.5, 0.5, 0.3333, 2], [0.5, 0.5, 1 / 3, 2.000001]]
)
def test_more_than_rounding_is_still_outside(point):
    bounds = {"a": (0, 1), "b": (0, "1 - a"), "k": Choice([1 / 3, 1]), "n": Integer(0, 5)}
    with pytest.warns(UserWarning, match="outside the space"):
        assert not cpso.Swarm(bounds, known=([point], [0])).result().success


def best_label(labels, wanted, log, read=str, name="kind"):
    bounds = {name: Choice(labels)}
    model = Simulation(lambda **point: float(point[name] != wanted), log=log)
    cpso.minimize(model, bounds, keywords=True, max_evals=len(labels), rng=1)
    return cpso.Swarm(bounds, known=read(log)).result().params[name]


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1250", ["měď", "žula", "łupek"]),
        ("cp1251", ["сталь", "медь, литая"]),
        ("cp932", ["表面", "ソフト", "鋼"]),
        ("cp936", ["钢", "铜"]),
        ("cp1253", ["χάλυβας", "ξύλο"]),
        ("cp1252", ["café", "thé"]),
    ],
)
def test_labels_show_the_code_page(encoding, labels, tmp_path):
    def saved(path):
        path.write_bytes(path.read_bytes().decode().encode(encoding))
        return path

    assert best_label(labels, labels[1], tmp_path / "a.csv", saved) == labels[1]
    assert best_label(["p", "q"], "q", tmp_path / "b.csv", saved, name=labels[0]) == "q"


def test_decomposed_accents_and_other_spaces_make_no_difference(tmp_path):
    text = unicodedata.normalize("NFD", "kovová část,value\nlitá\N{NO-BREAK SPACE}měď,1\n")
    (tmp_path / "log.csv").write_text(text, "utf-8")
    swarm = cpso.Swarm({"kovová část": Choice(["ocel", "litá měď"])}, known=tmp_path / "log.csv")
    assert swarm.result().params == {"kovová část": "litá měď"}


def test_a_code_page_in_doubt_is_refused(tmp_path):
    (tmp_path / "log.csv").write_bytes("kind,value\nč,1\n".encode("cp1250"))
    with pytest.raises(ValueError, match=r"'č' if it is in cp1250, and 'è' in cp1252. Save it as UTF-8"):
        cpso.Swarm({"kind": Choice(["č", "è"])}, known=tmp_path / "log.csv")


@pytest.mark.parametrize("read", [str, pd.read_csv])
@pytest.mark.parametrize("wanted", [" a", "a", "a ", " =b", "=b", "'c", " steel", "NA", '"', " "])
def test_a_label_is_read_back_as_it_is(wanted, read, tmp_path):
    labels = [" a", "a", "a ", " =b", "=b", "'c", " steel", "NA", '"', " "]
    assert best_label(labels, wanted, tmp_path / "log.csv", read) == wanted


def test_the_work_for_many_labels_is_linear(tmp_path):
    compared = 0

    class Label(str):
        __hash__ = str.__hash__

        def __eq__(self, other):
            nonlocal compared
            compared += 1
            return str.__eq__(self, other)

    bounds, log = {"kind": Choice([Label(f"L{k}") for k in range(3000)])}, tmp_path / "log.csv"
    model = Simulation(lambda kind: math.sin(int(kind[1:])), log=log)
    for _ in range(2):
        cpso.minimize(model, bounds, keywords=True, known=log, max_evals=100, rng=1)
    assert compared < 3000
