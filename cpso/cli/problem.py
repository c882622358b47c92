"""Problem files: the tables of a TOML file, as the arguments of `Program` and `minimize`."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from cpso._checks import flag, one_of, real_number, show, suggestion, whole_number
from cpso.evaluation.calling import Calling
from cpso.evaluation.program.program import Program
from cpso.problem.constraint import Constraint
from cpso.run.minimize import with_defaults
from cpso.run.search import Search
from cpso.run.settings import Options
from cpso.run.start import start
from cpso.space import Choice, Integer, Real, Space
from cpso.stop import Target, Time
from cpso.storage.encodings import decoded

_LARGEST_BYTES = 2**22
_TABLES = ("variables", "program", "constraints", "run")
_KINDS = {"real": Real, "float": Real, "integer": Integer, "int": Integer, "choice": Choice}
_VARIABLE = ("low", "high", "type", "log", "step", "shape", "when", "options")
_PROGRAM = ("command", "templates", "files", "stdin", "read", "keep", "timeout", "log", "give_up_after")
_CONSTRAINT = ("lower", "upper", "tol")
_RUN = (
    *("objective", "objectives", "size", "maximize", "max_evals", "max_iter", "max_seconds", "target"),
    *("method", "workers", "asynchronous", "noisy", "seed_keyword", "seed", "x0", "known", "checkpoint"),
)
_SYNONYMS = (
    ("seed", "rng"),
    ("type", "kind"),
    ("options", "choices", "values"),
    ("low", "lower", "min"),
    ("high", "upper", "max"),
)
_KEYS = {"program": _PROGRAM, "run": _RUN}


@dataclass(frozen=True)
class Problem:
    """What a file asks for. `options` are keywords of `minimize`."""

    program: Program
    space: Space
    maximize: bool
    options: dict[str, Any]

    def start(self, **changes: Any) -> tuple[Search, Calling, Options]:
        """Return the search, how its program is called, and all its options. `changes` replace some."""
        own = {"objectives": self.options.get("objectives"), "size": self.options.get("size", 100)}
        given = {name: value for name, value in self.options.items() if name not in own}
        options = cast(Options, {**with_defaults("run", given), **own, **changes})
        return *start(Search, self.space, options, self.maximize, self.program), options


def load(path: Path) -> Problem:
    """Read a file. The paths in it begin in its folder."""
    with _within(str(path)):
        tables = _table(_document(path), _TABLES)
        for name in _TABLES[:2]:
            if not tables.get(name):
                raise ValueError(f"the table [{name}] is missing or empty")
    space = _space(tables, path)
    with chdir(path.parent):
        with _within(f"{path}, [constraints]"):
            constraints = [_constraint(*entry) for entry in _table(tables.get("constraints", {})).items()]
        with _within(f"{path}, [run]"):
            run = _table(tables.get("run", {}), (*_RUN, "log"))
            log = {"log": run.pop("log")} if "log" in run else {}
            maximize, options = (
                flag("maximize", _plain(run.pop("maximize", False))),
                _options(run, path, space),
            )
        with _within(f"{path}, [program]"):
            program = _program(log | _table(tables["program"], _PROGRAM), path)
    return Problem(program, space, maximize, options | {"constraints": constraints, "keywords": True})


def load_space(path: Path) -> tuple[Space, dict[str, Any], dict[str, Any]]:
    """Read a file that need not have a program. Return its space, its [constraints] and its [run]."""
    with _within(str(path)):
        tables = _table(_document(path), _TABLES)
        if not tables.get("variables"):
            raise ValueError("the table [variables] is missing or empty")
        constraints = _table(tables.get("constraints", {}))
    with _within(f"{path}, [run]"):
        run = _table(tables.get("run", {}), (*_RUN, "log"))
        run["maximize"] = flag("maximize", _plain(run.get("maximize", False)))
    return _space(tables, path), constraints, run


def _space(tables: dict[str, Any], path: Path) -> Space:
    with _within(f"{path}, [variables]"):
        return Space({name: _variable(name, given) for name, given in _table(tables["variables"]).items()})


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise ValueError(f"{place}: {error}") from None


def _document(path: Path) -> dict[str, Any]:
    with open(path, "rb") as file:
        data = file.read(_LARGEST_BYTES + 1)
    if len(data) > _LARGEST_BYTES:
        raise ValueError(f"a problem file may have {_LARGEST_BYTES:,} bytes, and this has more")
    text = re.sub(r"\r+\n?", "\n", decoded(data).lstrip("\ufeff"))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("not valid TOML: its lists or tables lie too deep in each other") from None
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
        raise ValueError(f"not valid TOML: {error}\n    {line.strip()[:200]}{_advice(line)}") from None


def _advice(line: str) -> str:
    for pattern, advice in (
        ("[“”‘’„]", "Use straight quotes"),
        (
            "[\u00a0\u200b\u202f]",
            "It has an invisible character, such as a no-break space: type the line again",
        ),
        (r'"[^"]*\\', "Put a text with backslashes in single quotes"),
        (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case"),
        (r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))", "A decimal point needs a digit on both sides"),
        (r"=\s*-?\d+,\d", "Write a decimal point, not a comma"),
        (r"=\s*\(", "Write a list in square brackets"),
        (r"^[^\"']*=\s*[^\W\d]", "Put a text in quotes"),
    ):
        if re.search(pattern, line):
            return f"\n{advice}."
    return ""


def _table(given: Any, keys: Collection[str] | None = None) -> dict[str, Any]:
    """Return a table. If it may have only certain keys, they come in their usual spelling."""
    if not isinstance(given, dict):
        raise TypeError(f"must be a table of `key = value` entries; got {show(given)}")
    if keys is None:
        return given
    table = {}
    for written, value in given.items():
        key = written.strip().lower().replace("-", "_")
        key = next((name for names in _SYNONYMS if key in names for name in names if name in keys), key)
        if key not in keys:
            homes = [f" It belongs in [{home}]." for home, others in _KEYS.items() if key in others]
            hint = "".join(homes) or suggestion(key, keys)
            raise ValueError(f"unknown key {written!r}.{hint} The keys are {', '.join(keys)}")
        if key in table:
            raise ValueError(f"{key!r} is given twice")
        table[key] = value
    return table


def _plain(value: Any) -> Any:
    """Return a number or a truth value that was put in quotes as what it is, and all else unchanged."""
    if isinstance(value, list):
        return list(map(_plain, value))
    if not isinstance(value, str):
        return value
    text = value.strip().lower().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|[-+]?inf", text):
        with suppress(ValueError):
            return int(text)
        return float(text.replace("d", "e"))
    return {"true": True, "false": False}.get(text, value)


def _variable(name: str, given: Any) -> Real | Integer | Choice:
    with _within(repr(name)):
        if isinstance(given, list) and len(given) == 2:
            given = {"low": given[0], "high": given[1]}
        if not isinstance(given, dict):
            raise TypeError(
                f"must be [low, high], or a table such as {{ low = 0, high = 1 }} or {{ options = [...] }}; "
                f"got {show(given)}"
            )
        fields = _table(given, _VARIABLE)
        usual = "choice" if "options" in fields else "real"
        kind = _KINDS[one_of("type", fields.pop("type", usual), _KINDS)]
        needed = ["options"] if kind is Choice else ["low", "high"]
        allowed = {
            Choice: ["when"],
            Real: ["log", "shape", "when"],
            Integer: ["log", "step", "shape", "when"],
        }
        for key in fields.keys() - {*needed, *allowed[kind]}:
            hint = '. Add type = "integer"' if key == "step" and kind is Real else ""
            raise ValueError(f"a variable of type {kind.__name__.lower()} takes no {key!r}{hint}")
        for key in needed:
            if key not in fields:
                raise ValueError(f"lacks {key!r}")
        variable: Real | Integer | Choice = kind(
            **{key: value if key in ("options", "when") else _plain(value) for key, value in fields.items()}
        )
        return variable


def _constraint(key: str, given: Any) -> Constraint:
    """A table gives limits to the expression in its key. A text is a whole comparison, under any key."""
    with _within(repr(key)):
        if isinstance(given, str) and re.search("[<>=]", given):
            return Constraint(f"{key} {given}" if given.lstrip()[0] in "<>=" else given)
        if not isinstance(given, dict) or not given:
            raise TypeError(
                f'must be limits such as {{ upper = 250 }}, or a comparison such as "{key} <= 250"; '
                f"got {show(given)}"
            )
        return Constraint(key, **{name: _plain(value) for name, value in _table(given, _CONSTRAINT).items()})


def _file(key: str, given: Any, usual: str) -> Path | None:
    if isinstance(_plain(given), bool):
        return Path(usual).absolute() if _plain(given) else None
    if not isinstance(given, str) or not given:
        raise TypeError(f"{key} must be a path, or false for none; got {show(given)}")
    return Path(given).expanduser().absolute()


def _program(table: dict[str, Any], path: Path) -> Program:
    if "command" not in table:
        raise ValueError("""lacks 'command', as in command = ["./model", "{width}"]""")
    table |= {key: _plain(table[key]) for key in ("timeout", "give_up_after") if key in table}
    if table.get("give_up_after") is False:
        table["give_up_after"] = None
    if isinstance(_plain(table.get("keep")), bool):
        table["keep"] = _plain(table["keep"])
    table["log"] = _file("log", table.get("log", True), f"{path.stem}.log.csv")
    return Program(**table)


def _options(run: dict[str, Any], path: Path, space: Space) -> dict[str, Any]:
    options: dict[str, Any] = {
        key: _plain(run[key])
        for key in ("max_evals", "max_iter", "workers", "asynchronous", "size", "noisy")
        if key in run
    }
    options |= {key: run[key] for key in ("objective", "objectives", "method", "seed_keyword") if key in run}
    if "size" in run and "objectives" not in run:
        raise ValueError("size is the number of points on a front, so it needs objectives")
    options["checkpoint"] = _file("checkpoint", run.get("checkpoint", True), f"{path.stem}.cpso")
    rules = {"target": Target, "max_seconds": Time}
    options["stop"] = [rule(real_number(key, _plain(run[key]))) for key, rule in rules.items() if key in run]
    if "seed" in run:
        options["rng"] = whole_number("seed", _plain(run["seed"]), 0)
    if "known" in run:
        options["known"] = _file("known", run["known"], f"{path.stem}.log.csv")
    if "x0" in run:
        starts = run["x0"] if isinstance(run["x0"], list) else [run["x0"]]
        options["x0"] = [
            {name: v if name in space.needs_keywords else _plain(v) for name, v in start.items()}
            if isinstance(start, dict)
            else _plain(start)
            for start in starts
        ]
    return options
