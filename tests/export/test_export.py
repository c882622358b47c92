"""`cpso.export`: the C that it writes is compiled, and compared with the library."""

import ctypes
import itertools
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

import cpso
from cpso import Choice, Integer, Real, Space
from cpso.cli.main import main
from cpso.expressions.operations import OPERATIONS

STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
STRICTER = ["-Wshadow", "-Wconversion", "-Wdouble-promotion", "-Wfloat-equal", "-Wcast-qual", "-Wundef"]
METHODS = "spso2011", "constriction"
DRIVER = """
#include "swarm.c"
swarm_swarm swarm;
const double *target;
double distance(int d, const double *x) {
    double sum = 0;
    for (int j = 0; j < d; j++) sum += (x[j] - target[j]) * (x[j] - target[j]);
    return sum;
}
int solve(unsigned long long seed, int asks, double *points) {
    int told = 0;
    swarm_init(&swarm, seed);
    while (asks--) {
        const double *x = swarm_ask(&swarm);
        if (x) copy(points + D * told++, x), swarm_tell(&swarm, distance(D, x));
    }
    return told;
}
void limits_at(const double *x, double *out) {
    for (int j = 0; j < D; j++) dependent_limits(j, x, out + 2 * j, out + 2 * j + 1);
}
"""


def chain(size):
    """Each value is close to the line through the two before it, within a distance of its own."""
    lines = [(f"2 * x{k - 1} - x{k - 2}", 0.001 + k * 1e-6) for k in range(2, size)]
    return [(-1, 1), (-1, 1), *((f"max(-1, {line} - {d})", f"min(1, {line} + {d})") for line, d in lines)]


SPACES = {
    "box": [(-5, 5)] * 6,
    "mixed": {
        "limit": (0, "gain * m"),
        "rate": Real(1e-6, 10, log=True),
        "faster": Real("2 * rate", 30, log=True),
        "n": Integer(1, 20),
        "m": Integer("n / 3", "2 * n + 0.5"),
        "gain": Choice([4.7, 0.5, 1, 2.2]),
        "size": Integer(1, "100 * n", log=True),
        "odd": Integer("n", 41, step=2),
        "depth": Real(1, 9, when="n > 10"),
        "grade": Choice([-3, 2, 7], when="gain < 2"),
        "w": Real(0, "depth + 1", shape=3),
    },
    "often empty": {
        "a": (0, 10),
        "b": ("a", "12 - a"),
        "c": ("sqrt(b - 3)", "a"),
        "k": Integer("c", "c + 0.6"),
    },
    "cycles": {
        "x": (0, "10 - y"),
        "y": (0, "10 - x"),
        "i": Integer(0, "12 - 2 * k"),
        "k": Integer(0, "(15 - i) / 3"),
        "p": Real(1e-3, "min(100, 1 / q)", log=True),
        "q": Real(1e-3, "min(100, 1 / p)", log=True),
    },
    "swapped": Space({"a": (-1, 1), "b": ("a", "-a"), "c": ("3 * b", 0.5)}, crossed="swap"),
    "groups": cpso.ordered(list("abcdefgh"), 0, 1, gap=0.05) | cpso.simplex(list("stuvwxyz")),
    "thin": chain(60),
    "extremes": [
        (-8e307, 8e307),
        (0, 1e-300),
        (3, 3),
        Integer(-(2**53), 2**53),
        Real(1e-300, 1e300, log=True),
    ],
}


@pytest.fixture
def load(compiler, tmp_path):
    """Give a function that exports a space and returns the compiled swarm."""
    counter = itertools.count()

    def loaded(bounds, **options):
        cpso.export(bounds, tmp_path / "swarm.c", **options)
        library = tmp_path / f"swarm{next(counter)}.so"
        command = [
            compiler("cc"),
            *STRICT,
            *STRICTER,
            "-O1",
            "-shared",
            "-fPIC",
            "-xc",
            "-",
            "-o",
            library,
            "-lm",
        ]
        subprocess.run(command, input=DRIVER, text=True, cwd=tmp_path, check=True)
        return Compiled(ctypes.CDLL(str(library)), len(Space(bounds)))

    return loaded


class Compiled:
    def __init__(self, library, d):
        self.c, self.d = library, d
        self.swarm = ctypes.byref(ctypes.c_char.in_dll(library, "swarm"))
        library.swarm_best.restype = library.distance.restype = ctypes.c_double
        library.swarm_ask.restype = ctypes.POINTER(ctypes.c_double)
        library.distance.argtypes = ctypes.c_int, ctypes.POINTER(ctypes.c_double)

    def solve(self, target, seed, asks):
        """Return the points that were asked for, in a search for the nearest to `target`."""
        ctypes.c_void_p.in_dll(self.c, "target").value = target.ctypes.data
        points = np.empty((asks, self.d))
        return points[: self.c.solve(ctypes.c_ulonglong(seed), asks, points.ctypes)]

    def ask(self):
        return self.c.swarm_ask(self.swarm)[: self.d]

    def tell(self, value):
        self.c.swarm_tell(self.swarm, ctypes.c_double(value))

    def best(self):
        x = np.full(self.d, -99.0)
        return self.c.swarm_best(self.swarm, x.ctypes), x.tolist()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", SPACES)
def test_every_point_is_valid_and_results_are_as_good_as_the_librarys(name, method, load):
    space = Space(SPACES[name], getattr(SPACES[name], "crossed", "empty"))
    swarm, exported, library = load(space, method=method), [], []
    for seed, target in enumerate(space.sample(30, rng=0)):
        points = swarm.solve(target, seed, 1200)
        assert len(points) > 1100 and space.contains(points).all()
        exported.append(swarm.best()[0])
        if name != "extremes":  # whose distances overflow
            library.append(
                cpso.minimize(swarm.c.distance, space, method=method, max_evals=1200, rng=seed).fun
            )
    assert not library or mannwhitneyu(exported, library, alternative="greater").pvalue > 0.002


def test_each_operation_gives_the_bits_of_the_library(load):
    calls = [
        f"{word}({', '.join('ab'[: operation.arity])})"
        for operation in OPERATIONS.values()
        for word in operation.spellings.split()[:1]
        if word.isalnum() and word not in ("where", "and", "or", "not")
    ]
    calls += [
        f"a {sign} b" for sign in ["+", "-", "*", "/", "%", "//", "**", "<", "<=", ">", ">=", "==", "!="]
    ]
    calls += [
        "a and b",
        "a or b",
        "not a",
        "a if b else 2",
        "-(-a)",
        "a - (b - 1)",
        "a / (b * 3)",
        "-(a + b) * -2",
    ]
    calls += ["sqrt(a) < b", "min(sqrt(a), b)", "max(b, sqrt(a))", "sqrt(a) or b", "1 if sqrt(a) else 2"]
    limits = {f"v{k}": (-1e9, f"min(1e9, {call}) if on else 0") for k, call in enumerate(calls)}
    space = Space({"a": (-3, 3), "b": (-3, 3), "on": Integer(0, 1)} | limits)
    swarm, found = load(space), np.zeros((len(space), 2))
    for pair in itertools.product([-2.5, -1, -0.3, 0, 0.7, 1, 2.5], repeat=2):
        x = np.array([*pair, 1, *np.zeros(len(calls))])
        swarm.c.limits_at(x.ctypes, found.ctypes)
        np.testing.assert_array_equal(found[3:], space.limits(x)[3:], str(pair))


def test_calls_out_of_turn_and_failures_do_no_harm(load):
    swarm = load({"a": (0, 1), "k": Choice([10, 20])}, particles=2, maximize=True)
    swarm.c.swarm_init(swarm.swarm, ctypes.c_ulonglong(1))
    swarm.tell(1e9)
    first = swarm.ask()
    assert swarm.ask() == first
    swarm.tell(np.nan)
    assert np.isnan(swarm.best()[0]) and swarm.best()[1] == [-99, -99]
    told = []
    for k in range(51):
        x = swarm.ask()
        told.append((-np.inf if k % 3 == 0 else sum(x) - k, x))
        swarm.tell(told[-1][0])
    assert swarm.best() == max(told)
    target = np.array([0.5, 10])
    assert np.array_equal(swarm.solve(target, 7, 99), swarm.solve(target, 7, 99))
    assert not np.array_equal(swarm.solve(target, 7, 99), swarm.solve(target, 8, 99))


def test_names_cannot_break_out_of_the_text(load, tmp_path):
    names = [
        "*/ int oops; /*",
        "a\n#error",
        "??/",
        "ends in \\",
        "θ",
        "λ",
        "a b",
        "a_b",
        "$name",
        "x" * 500,
        "*\\\n/",
    ]
    bounds = dict.fromkeys(names, (0, 1)) | {"int": ("`*/ int oops; /*` * 2/3", 1), "*" * 96 + "/": (0, 1)}
    swarm = load(bounds)
    assert Space(bounds).contains(swarm.solve(np.zeros(swarm.d), 1, 99)).all()
    assert not hasattr(swarm.c, "oops")
    assert (tmp_path / "swarm.c").read_bytes().isascii() and (tmp_path / "swarm.h").read_bytes().isascii()


@pytest.mark.parametrize(
    "bounds", [SPACES["mixed"] | SPACES["cycles"], chain(361)], ids=["mixed", "long chain"]
)
def test_it_links_for_a_cortex_m_in_under_32_kb_with_no_state_of_its_own(bounds, compiler, tmp_path):
    def tool(name, *arguments):
        return subprocess.check_output(
            [compiler(f"arm-none-eabi-{name}"), *arguments], cwd=tmp_path, text=True
        )

    cpso.export(bounds, tmp_path / "tuner.c")
    program = "static tuner_swarm s; int main(void) { tuner_init(&s, 1); return !tuner_ask(&s); }"
    (tmp_path / "main.c").write_text(f'#include "tuner.h"\n{program}\n')
    flags = *STRICT, "-Os", "-mthumb", "-mcpu=cortex-m0"
    tool("gcc", *flags, "-c", "tuner.c")
    tool("gcc", *flags, "main.c", "tuner.o", "--specs=nosys.specs", "-lm", "-o", "firmware.elf")
    code, data, zeroed = map(int, tool("size", "tuner.o").split()[6:9])
    assert code < 32_000 and data == zeroed == 0
    needed = {name for name in tool("nm", "-u", "-j", "tuner.o").split() if not name.startswith("__")}
    assert needed <= {"ceil", "exp", "floor", "log", "pow", "sqrt", "memcpy", "memset"}
    texts = (tmp_path / "tuner.c").read_text() + (tmp_path / "tuner.h").read_text()
    assert re.findall(r"#include <(.*)>", texts) == ["math.h"]


@pytest.mark.parametrize(
    ("bounds", "options", "words"),
    [
        (
            {"metal": Choice(["steel", "iron"])},
            {},
            "'metal' cannot be exported: its options are not all numbers",
        ),
        ({"a": (0, None)}, {}, "'a' cannot be exported: it has a limit that is None"),
        ({"a": (0, 1), "b": ("a + 1", "a * a + 0.5")}, {}, "no valid point|no value|empty"),
        ([(0, 1)] * 10_001, {}, "at most 10,000 variables"),
        ([(0, 1)], {"method": "auto"}, "method must be one of 'spso2011', 'constriction'"),
        ([(0, 1)], {"particles": 1}, "particles must be"),
        ([(0, 1)], {"particles": 10**6}, "particles must be"),
        *(
            ([(0, 1)], {"path": name}, "like 'tuner.c'")
            for name in ("my-swarm.c", "2d.c", "math.c", "swarm.h")
        ),
    ],
)
def test_what_cannot_be_exported_is_refused(bounds, options, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=words):
        cpso.export(bounds, **{"path": "swarm.c"} | options)
    assert not list(tmp_path.iterdir())


def test_a_file_of_the_user_is_not_replaced(tmp_path):
    (tmp_path / "main.h").write_text("mine")
    with pytest.raises(FileExistsError, match=r"main\.h exists"):
        cpso.export([(0, 1)], tmp_path / "main.c")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_command_exports_a_problem_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    problem = '[variables]\na = [0, 10]\nb = ["a", 10]\n[run]\nmaximize = true\nmethod = "constriction"\n'
    (tmp_path / "problem.toml").write_text(problem)
    assert main(["export", "problem.toml", "-o", "tuner.c", "--particles", "9"]) == 0
    written = (tmp_path / "tuner.c").read_text(), (tmp_path / "tuner.h").read_text()
    cpso.export({"a": (0, 10), "b": ("a", 10)}, "tuner.c", method="constriction", particles=9, maximize=True)
    assert written == ((tmp_path / "tuner.c").read_text(), (tmp_path / "tuner.h").read_text())

    (tmp_path / "problem.toml").write_text(problem + "[constraints]\nstress = { upper = 3 }\n")
    assert main(["export", "problem.toml", "-o", "other.c"]) == 2
    assert "[constraints], which cannot be exported" in capsys.readouterr().err


def test_the_program_in_the_manual(compiler, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "export.md").read_text("utf-8")
    script, program = re.findall(r"```(?:python|c)\n(.*?)```", manual, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec(script, {})
    Path("main.c").write_text(program)
    subprocess.run([compiler("cc"), *STRICT, "main.c", "tuner.c", "-lm", "-o", "main"], check=True)
    assert f"./main    # {subprocess.check_output('./main', text=True)}" in manual
