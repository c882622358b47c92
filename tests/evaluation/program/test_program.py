"""`Program`, with Python standing in for the simulator."""

import csv
import json
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest

import cpso

PYTHON = [sys.executable, "-S", "-c"]
LINE = {"a": (0, 1)}


def printing(text, **options):
    data = text if isinstance(text, bytes) else text.encode()
    return cpso.Program(
        [*PYTHON, f"import sys; sys.stdout.buffer.write(bytes({list(data)}))", "{a}"], **options
    )


def once(program, **options):
    return cpso.minimize(program, LINE, max_evals=1, **options)


def test_it_finds_the_optimum_under_a_constraint_on_outputs(tmp_path):
    code = "a, b = {a}, {b}; print('cost =', (a - 7) ** 2 + (b - 3) ** 2); print('total =', a + b)"
    program = cpso.Program([*PYTHON, code], log=tmp_path / "log.csv")
    rule, bounds = cpso.Constraint("total", upper=8), {"a": (0, 10), "b": ("a", 10)}
    result = cpso.minimize(program, bounds, objective="cost", constraints=rule, max_evals=40, rng=1)
    assert result.x == pytest.approx([4, 4], abs=0.01)
    assert program(result.x) == result.outputs == {"cost": result.fun, "total": sum(result.x)}
    assert len((tmp_path / "log.csv").read_text().splitlines()) == 41


@pytest.mark.parametrize("workers", [1, 2, ThreadPoolExecutor(2)])
def test_workers_change_no_bit_and_values_keep_all_digits(workers):
    program = cpso.Program([*PYTHON, "print({a})"])
    result = cpso.minimize(program, LINE, max_evals=6, method="spso2011", rng=1, workers=workers)
    assert result.fun == result.x[0] == cpso.minimize(sum, LINE, max_evals=6, method="spso2011", rng=1).fun


@pytest.mark.parametrize(
    "option", ["two words", 'it\'s "so"', "{a}", "x; touch y", "$(ls) `ls` %PATH%", "", "é"]
)
def test_a_choice_reaches_the_program_as_one_argument(option):
    code = "import json, sys; print(json.dumps(dict(cost=len(sys.argv), got=ascii(sys.argv[1]))))"
    space = LINE | {"kind": cpso.Choice([option])}
    result = cpso.minimize(
        cpso.Program([*PYTHON, code + " # {a}", "{kind}"]), space, objective="cost", max_evals=1
    )
    assert result.outputs == {"cost": 2, "got": ascii(option)}


def test_a_template_keeps_its_own_braces_bytes_and_line_ends(tmp_path):
    own = b'{"x": {"y": [1]}} ${HOME} {} {2 * b} \\frac{p}{q} \xe9\r\n.param gain=2\r\nR {gain}\r\n'
    (tmp_path / "deck.template").write_bytes(own + b"{a} {a:.2f} {{a}} {w} {w[1]}\r\n")
    (tmp_path / "mesh.dat").write_text("7")
    program = cpso.Program(
        [*PYTHON, "print(open('mesh.dat').read())"],
        templates={"deck.inp": tmp_path / "deck.template"},
        files=[tmp_path / "mesh.dat"],
        keep=tmp_path / "calls",
    )
    space = LINE | {"w": cpso.Integer(0, 9, shape=2)}
    assert cpso.minimize(program, space, x0={"a": 0.125, "w": [3, 4]}, max_evals=1).fun == 7
    assert (tmp_path / "calls/000001/deck.inp").read_bytes() == own + b"0.125 0.12 {a} 3 4 4\r\n"
    assert json.loads((tmp_path / "calls/000001/cpso-call.json").read_text())["status"] == "ok"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.0D+03\n", 1000),
        ("  0.25-101\n", 0.25e-101),
        ("*** SOLVER 3.1 ***\r\n*******\r\nstep 1 of 2\r\n  -2.5\r\n", -2.5),
        (b"\xff\xfe".decode("utf-16").encode("utf-16") + "4\r\n".encode("utf-16-le"), 4),
        (b"caf\xe9 \x00\xff\n8\n", 8),
        ("cost = 3\ncost = 2 kg\n", 2),
        ('banner\n{\n  "cost": 1.5\n}\nbye\n', 1.5),
    ],
)
def test_one_value_is_read(text, value):
    assert once(printing(text)).fun == value


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("cost = NaN\n", "NaN for 'cost'"),
        ("cost = *****\n", "too wide for its format"),
        ("cost = 1,5\n", "one number or several"),
        ("", "lacks 'cost'"),
    ],
)
def test_a_call_without_a_usable_output_fails_with_the_reason(text, reason):
    result = once(printing(text), objective="cost")
    assert (result.success, result.nfailed) == (False, 1)
    assert reason in result.message


def test_a_failed_call_shows_the_end_of_its_error_output(tmp_path):
    code = "import sys; print(1); sys.exit('noise\\n' * 999 + 'mesh collapsed at {a}')"
    result = once(cpso.Program([*PYTHON, code], log=tmp_path / "log.csv"))
    assert "exit code 1" in result.message
    assert result.message.endswith(f"mesh collapsed at {result.x[0]}")
    assert len(result.message) < 500
    (row,) = csv.DictReader((tmp_path / "log.csv").read_text().splitlines())
    assert "mesh collapsed" in row["status"]


@pytest.mark.parametrize("options", [{}, {"workers": 2, "asynchronous": True}])
def test_a_run_whose_first_calls_all_fail_stops(options):
    program = cpso.Program([*PYTHON, "raise SystemExit('no licence')", "{a}"], give_up_after=4)
    result = cpso.minimize(program, LINE, max_evals=1000, **options)
    assert 4 <= result.nfev < 20
    assert "first 4 calls all failed" in result.message
    assert "no licence" in result.message


def test_a_misspelt_output_is_an_error_at_the_first_call():
    with pytest.raises(ValueError, match="Did you mean 'stress'"):
        once(printing("stress = 1\n"), objective="stres")


def test_memory_stays_flat_and_an_output_in_the_midst_of_a_flood_is_found():
    code = "flood = lambda: [print('x' * 9999) for _ in range(5000)]; flood(); print('cost = 5'); flood()"
    program = cpso.Program([*PYTHON, f"print('cost = 9'); {code}", "{a}"])
    tracemalloc.start()
    try:
        assert once(program, objective="cost").fun == 5
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("read", ["out.txt", lambda folder: {"cost": (folder / "out.txt").read_text()[6:]}])
def test_outputs_may_be_in_a_file(read):
    program = cpso.Program([*PYTHON, "open('out.txt', 'w').write('cost = {a}')"], read=read)
    result = once(program, objective="cost")
    assert result.fun == result.x[0]


def test_each_call_has_a_new_folder_that_is_then_removed(tmp_path):
    folders = []
    program = cpso.Program([*PYTHON, "{a}"], read=lambda folder: folders.append(folder) or 1.0)
    cpso.minimize(program, LINE, max_evals=3)
    assert len(set(folders)) == 3
    assert not any(folder.exists() for folder in folders)


@pytest.mark.parametrize(
    ("command", "template", "error", "words"),
    [
        (["no-such-simulator", "{a}"], None, FileNotFoundError, "no-such-simulator"),
        ([*PYTHON, "print(1)"], None, ValueError, "would get no variable"),
        ([*PYTHON, "1", "{a}", "{widht}"], None, ValueError, "'widht' is not a variable"),
        ([*PYTHON, "1"], "no field", ValueError, "deck.template.* names no variable"),
        ([*PYTHON, "1"], "{a}\n{bb}", ValueError, "line 2 of .*'bb' is not a variable"),
        ("solver --fast {a}", None, TypeError, "no shell reads it"),
    ],
)
def test_faults_are_refused_before_the_first_call(command, template, error, words, tmp_path):
    (tmp_path / "deck.template").write_text(template or "")
    templates = template and {"deck": tmp_path / "deck.template"}
    with pytest.raises(error, match=words):
        once(cpso.Program(command, templates=templates, keep=tmp_path / "calls"))
    assert not (tmp_path / "calls").exists()


def test_a_limit_holds_for_every_line_of_a_wrapped_array():
    text = "mass = 2.0\nstress = 10.0 20.0\n 30.0 40.0\n 240.0\n"
    result = once(printing(text), objective="mass", constraints="stress <= 100")
    assert (result.success, result.maxcv) == (False, 140)


def test_a_failed_measurement_leaves_the_others_in_the_log(tmp_path):
    code = (
        "import sys; print('delay1 = 2.5\\npeak = 0.9'); print('measure delay2 failed', {a}, file=sys.stderr)"
    )
    program = cpso.Program([*PYTHON, code], log=tmp_path / "log.csv")
    result = once(program, objective="peak", constraints="delay2 <= 3")
    (row,) = csv.DictReader((tmp_path / "log.csv").read_text().splitlines())
    assert (result.success, result.nfailed, row["delay1"], row["peak"]) == (False, 1, "2.5", "0.9")
    assert row["status"].startswith("failed: the program's output lacks 'delay2'")


def test_a_value_that_is_too_wide_fails_its_call_alone(tmp_path):
    (tmp_path / "deck").write_text("{n:2d}")
    program = cpso.Program([*PYTHON, "print(input())"], templates={"in": tmp_path / "deck"}, stdin="in")
    result = cpso.maximize(program, {"n": cpso.Integer(98, 101)})
    assert (result.fun, result.nfailed) == (99, 2)


@pytest.mark.parametrize(("name", "source"), [("in.json", "deck"), ("in", "deck.json.template")])
def test_the_name_of_a_file_tells_its_language(name, source, tmp_path):
    (tmp_path / source).write_text("[{on}]")
    code = "import json; print(int(json.loads(input())[0] is True))"
    program = cpso.Program([*PYTHON, code], templates={name: tmp_path / source}, stdin=name)
    assert cpso.maximize(program, {"on": cpso.Choice([False, True])}).params == {"on": True}


def test_a_variable_that_the_program_never_gets_brings_a_warning():
    space = LINE | {"b": (0, 1), "w": cpso.Real(0, 1, shape=2)}
    with pytest.warns(RuntimeWarning, match=r"never gets b, w\[1\]:"):
        cpso.minimize(cpso.Program([*PYTHON, "print({a} + {w[0]})"]), space, max_evals=1)


def test_a_log_of_failed_calls_takes_the_calls_of_the_mended_program(tmp_path):
    log = tmp_path / "log.csv"
    once(printing("peak = 1\nwarning = 7\n", log=log), objective="delay")
    assert once(printing("peak = 1\ndelay = 2 at= 3\n", log=log), objective="delay").fun == 2
    assert [row["peak"] for row in csv.DictReader(log.read_text().splitlines())] == ["1", "1"]
