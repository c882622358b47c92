"""`known=`: earlier evaluations, and logs as spreadsheets save them."""

import math

import numpy as np
import pandas as pd
import pytest

import cpso
from cpso import Choice, Integer, Real, Simulation

BOX = {"a": (-5, 5), "b": (-5, 5)}
POINTS = np.array([[1.5, 2.25], [-3.125, 0.5], [4.0, -1.75]])
LOG = "a,b,value,seconds,status\n1.5,2.25,0.3125,2,ok\n-3.125,0.5,19.265625,2,ok\n4,-1.75,23.0625,2,ok\n"


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2


def visited(known, **options):
    seen = []
    result = cpso.minimize(
        lambda x: seen.append(x.tolist()) or bowl(x), BOX, known=known, max_evals=60, rng=1, **options
    )
    assert result.nfev == len(seen) == 60
    return seen


@pytest.mark.parametrize("method", ["auto", "spso2011", "constriction"])
@pytest.mark.parametrize("optimize", [cpso.minimize, cpso.maximize])
def test_a_known_point_can_be_the_result_and_is_not_repeated(method, optimize):
    sign, seen = 1 if optimize is cpso.minimize else -1, []
    known = [[1, 2], [3, 3]], [0, 5 * sign]
    result = optimize(
        lambda x: seen.append(x.tolist()) or sign * bowl(x),
        BOX,
        known=known,
        x0=[3, 3],
        method=method,
        max_evals=99,
        rng=1,
    )
    assert (result.x.tolist(), result.fun, result.nfev) == ([1, 2], 0, len(seen))
    assert [1, 2] not in seen
    assert [3, 3] not in seen


@pytest.mark.parametrize("method", ["auto", "constriction"])
def test_known_points_lead_the_search_to_a_narrow_well(method):
    def well(x):
        return min(1.0, np.sum((x - 3) ** 2))

    options = {"method": method, "max_evals": 3000, "rng": 1}
    start = np.full(6, 3.3)
    assert cpso.minimize(well, [(-9, 9)] * 6, **options).fun == 1
    assert cpso.minimize(well, [(-9, 9)] * 6, known=([start], [well(start)]), **options).fun < 0.1


def test_every_form_gives_the_same_run(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    values, frame = bowl(POINTS.T), pd.DataFrame(POINTS, columns=["a", "b"])
    forms = [
        tmp_path / "log.csv",
        pd.read_csv(tmp_path / "log.csv"),
        frame[["b", "a"]].assign(loss=values),
        frame.assign(loss=values).set_index("a"),
        frame.assign(loss=values).to_dict("records"),
        (frame[["b", "a"]], pd.Series(values)),
        (frame.to_dict("records"), list(values)),
    ]
    assert all(visited(form) == visited((POINTS, values)) for form in forms)
    assert visited((POINTS, values)) != visited(None)


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_knowing_nothing_changes_a_run_only_where_it_would_repeat_a_point(method):
    plain, empty = visited(None, method=method), visited(([], []), method=method)
    repeat = next((k for k, point in enumerate(plain) if point in plain[:k]), len(plain))
    assert repeat > 10 and empty[:repeat] == plain[:repeat]
    assert len({tuple(point) for point in empty}) == len(empty)


def european(text):
    return text.replace(",", ";").replace(".", ",")


def by_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "change",
    [
        european,
        lambda text: "sep=;\n" + european(text),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n"),
        lambda text: "Läufe im März\n\n" + text.replace("\n", "\n,,,,\n\n").rstrip(),
        lambda text: text.upper().replace(",", " , "),
        lambda text: text + text,
        by_line(lambda line: ",".join(line.split(",")[::-1])),
        by_line(lambda line: f"é,{line},,"),
        by_line(lambda line: ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(","))),
    ],
)
def test_a_log_that_a_spreadsheet_saved_gives_the_same_run(change, encoding, tmp_path):
    (tmp_path / "log.csv").write_bytes(change(LOG).encode(encoding))
    assert visited(tmp_path / "log.csv") == visited((POINTS, bowl(POINTS.T)))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1,2,0.0", "cut short"),
        ("1,9,0,1,ok", "outside the space"),
        ("1,,0,1,ok", "no valid value for 'b'"),
        ("1,2,,1,ok", "lacks a number for 'value'"),
    ],
)
def test_a_row_of_no_use_is_skipped_with_a_warning_that_names_it(row, words, tmp_path):
    (tmp_path / "log.csv").write_text(LOG + row)
    with pytest.warns(UserWarning, match=f"line 5 of .*log.csv.*{words}") as caught:
        assert visited(tmp_path / "log.csv") == visited((POINTS, bowl(POINTS.T)))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LOG + '1,2,"1,234",1,ok', "line 5 .* for 'value'; got '1,234'"),
        (european(LOG) + "1;2;1.234;1;ok", "line 5 .* for 'value'; got '1.234'"),
        (LOG + "1,#REF!,0,1,ok", "line 5 .* for 'b'"),
        (LOG + "1,2,0,5,1,ok", "line 5 .* has 6 cells"),
        (LOG.replace("b,", "c,"), "no column for the variable 'b'"),
        (LOG.replace("seconds", "a"), "two columns called 'a'"),
        ("a,b,p,q\n1,2,3,4\n", "column called 'value'"),
    ],
)
def test_a_log_that_is_in_doubt_is_refused_with_the_cause(text, words, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(ValueError, match=words):
        visited(tmp_path / "log.csv")


def test_a_known_point_that_violates_a_constraint_is_not_the_result():
    with pytest.warns(UserWarning, match="row 0, which violates a constraint"):
        result = cpso.minimize(bowl, BOX, known=([[1, 2]], [0]), constraints="a >= 2", max_evals=50, rng=1)
    assert result.fun >= 1
    outputs = {"cost": [0, -1], "load": [1, 3]}
    swarm = cpso.Swarm(BOX, objective="cost", constraints="load <= 2", known=([[1, 2], [0, 0]], outputs))
    assert (swarm.result().outputs, swarm.result().nfev) == ({"cost": 0, "load": 1}, 0)
    with pytest.raises(TypeError, match=r"row 0.*outputs by name"):
        cpso.Swarm(BOX, objective="cost", constraints="load <= 2", known=([[1, 2]], [0]))


@pytest.mark.parametrize(("read", "slack"), [(str, 0), (pd.read_csv, 1e-12)])
def test_a_log_of_every_kind_of_variable_reads_back(read, slack, tmp_path):
    bounds = {
        "kind": Choice(["=1+1", "007", None, math.sin]),
        "size": Choice([0.5, 8]),
        "n": Integer(0, 3),
        "rib": Real(1, "3 * n", when="n > 0"),
        "status": Real(1e-6, 1, log=True),
        "t": Real(0, 1, shape=(2, 2)),
    }

    def fun(kind, size, n, status, t, rib=0.0):
        return {"cost": size + rib + status + t.sum() + (kind is not None), "field": 2 * t, "seconds": 1}

    options = {"objective": "cost", "constraints": "field >= 0.1", "method": "spso2011"}
    first = cpso.minimize(
        Simulation(fun, log=tmp_path / "log.csv"), bounds, **options, keywords=True, max_evals=80, rng=1
    )
    again = cpso.Swarm(bounds, **options, known=read(tmp_path / "log.csv")).result()
    assert [*again.x, again.fun] == pytest.approx([*first.x, first.fun], rel=0, abs=slack)
    assert again.outputs.keys() == first.outputs.keys()
    assert again.outputs["field"] == pytest.approx(first.outputs["field"], rel=0, abs=slack)


def test_a_second_run_goes_on_from_the_log_and_repeats_no_failure(tmp_path):
    seen, path = [], tmp_path / "log.csv"
    model = Simulation(lambda n: seen.append(n) or 1 / (n % 4), catch=ZeroDivisionError, log=path)
    for budget in (7, 7, 99, 99):
        result = cpso.minimize(
            model, {"n": Integer(1, 20)}, keywords=True, known=path, max_evals=budget, rng=1
        )
    assert (sorted(seen), result.nfev, result.fun) == (list(range(1, 21)), 0, 1 / 3)


@pytest.mark.parametrize(
    ("known", "words"),
    [
        (3, "must be a pair"),
        ("absent.csv", "no file"),
        ((POINTS, [1, 2]), "each of 3 points"),
        (([[1]], [1]), "2 numbers"),
    ],
)
def test_a_bad_form_is_refused(known, words):
    with pytest.raises((TypeError, ValueError, FileNotFoundError), match=words):
        visited(known)
