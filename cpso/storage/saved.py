"""A run in a file: its problem, which must match; its budget and stop rules, which need not; its state."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cpso._version import __version__
from cpso.problem import Problem
from cpso.problem.constraint import Constraint
from cpso.problem.objectives import Objectives
from cpso.problem.outputs import as_data, from_data
from cpso.space import Space
from cpso.storage import file
from cpso.storage.codec import UnstoredError, decode, encode
from cpso.storage.comparison import described_constraint, difference
from cpso.storage.migrations import migrate

State = dict[str, Any]

_FAULTS = (ArithmeticError, AttributeError, LookupError, MemoryError, RecursionError, TypeError, ValueError)
_ARGUMENTS = ("method", "x0", "maximize", "history", "rng", "objective", "noisy", "seed_keyword")
_LATER: State = {"objective": None, "objectives": None, "noisy": False, "seed_keyword": None}  # in old files
_LIMITS = ("max_evals", "max_iter", "stop")


def describe(kind: str, problem: Problem, fixed: Mapping[str, Any]) -> dict[str, Any]:
    """Return all that must match for a run to resume. `fixed` has the settings among that."""
    fields = {
        **fixed,
        "maximize": problem.maximize,
        "constraints": list(map(described_constraint, problem.constraints)),
        "objective": problem.objective,
        "noisy": problem.noisy,
        "seed_keyword": problem.seed_keyword,
        "objectives": problem.objectives and problem.objectives._asdict(),
    }
    if problem.misfit is not None:
        fields["fit"] = problem.misfit.describe()
    return {"kind": kind, "bounds": problem.space.describe()} | {n: encode(v, []) for n, v in fields.items()}


def write(
    path: Path, described: dict[str, Any], limits: Mapping[str, Any], state: State, **rest: Any
) -> None:
    """Write a run. `rest` has the other fields of a `Saved`."""
    blocks: list[Any] = []
    document = {
        "cpso": __version__,
        "problem": described,
        "limits": {n: encode(v, []) for n, v in limits.items()},
    }
    document |= rest | {"leads": encode(rest["leads"], blocks)}
    file.write(path, document | {"state": encode(_with_outputs(state, as_data), blocks)}, blocks)


def _with_outputs(state: State, convert: Callable[[Any], Any]) -> State:
    """Outputs are the only part of a state that may be any object."""
    lists = [name for name in ("trials.batch.outputs", "front.outputs") if state.get(name) is not None]
    converted = {name: tuple(map(convert, state[name])) for name in lists}
    return state | converted | {"ledger.outputs": convert(state["ledger.outputs"])}


class Saved:
    """The checked contents of a file.

    state:     of the engine, in today's format
    asked:     the user has the pending points
    unique:    no point may be evaluated twice
    expensive: as in a `Problem`
    leads:     the best known points, with which the method began, or None
    unlogged:  rows that may not have reached the log
    """

    def __init__(self, path: Path, to_look_at: bool = False) -> None:
        """Read it. A run that is only `to_look_at` takes no step, so it can do without its functions."""
        self.path, self._to_look_at = path, to_look_at
        version, document, raw = file.read(path)
        with self.reading():
            self._problem: dict[str, Any] = _LATER | dict(document["problem"])
            self._limits, self.asked = dict(document["limits"]), document["asked"] is True
            state = migrate(
                dict(decode(document["state"], raw)), version, self.asked, self._problem["maximize"]
            )
            self.state = _with_outputs(state, from_data)
            self.unique, self.leads = document.get("unique") is True, decode(document.get("leads"), raw)
            self.expensive = document.get("expensive", self.unique) is True
            self.unlogged = [{str(k): str(v) for k, v in row.items()} for row in document.get("unlogged", ())]
            self.seed = decode(self._problem["rng"], b"")
            self._numbers, self._has_texts = len(raw) // 8, version >= 3

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Blame the file for whatever goes wrong."""
        try:
            yield
        except file.Refusal:
            raise
        except _FAULTS as error:
            fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:300]
            raise file.refusal(self.path, f"is corrupt, or from another version of cpso: {fault}") from None

    def arguments(
        self, kind: str, choices: Mapping[str, Any] | None, given: Mapping[str, Any]
    ) -> tuple[Space, dict[str, Any]]:
        """Return the space and the keywords that the run began with. `given` has those passed again."""
        held = self._problem.get("kind")
        if held != kind and held in ("Swarm", "Tracker"):
            raise file.refusal(self.path, f"holds a {held}; open it with cpso.{held}.load")
        settings: dict[str, Any] = {} if "constraints" in given else {"constraints": self._constraints()}
        try:
            space = Space.from_description(self._problem.get("bounds"), choices)
        except _FAULTS as error:
            raise file.refusal(self.path, f"has bounds that cannot be rebuilt: {error}") from None
        stored = self._problem | self._limits
        for name in (*_ARGUMENTS, *_LIMITS):
            try:
                with self.reading():
                    settings[name] = given[name] if name in given else decode(stored[name], b"")
            except UnstoredError as error:
                raise self._lacking(name, str(error)) from None
        with self.reading():
            if (several := decode(stored["objectives"], b"")) is not None:
                settings |= {"objectives": Objectives(**several).as_given() or ..., "size": several["size"]}
            self._check_size(settings["method"], len(space))
        return space, settings | dict(given)

    def _constraints(self) -> list[Constraint]:
        """Return the constraints, if all are texts or will never be called."""
        with self.reading():
            entries = [entry["fields"] for entry in self._problem.get("constraints", ())]
            # An older file does not say which constraints use outputs, and only a text can stand for those.
            plain = self._problem["objective"] is None and self._problem["objectives"] is None
            if (self._to_look_at and (self._has_texts or plain)) or all(
                isinstance(entry.get("fun"), str) for entry in entries
            ):
                fields = ("lower", "upper", "tol")
                return [
                    Constraint(
                        entry["fun"] if isinstance(entry.get("fun"), str) else lambda *_, **__: math.nan,
                        **{name: decode(entry[name], b"") for name in fields},
                    )
                    for entry in entries
                ]
        raise self._lacking("constraints", "functions" if self._has_texts else "texts or functions")

    def _lacking(self, name: str, what: str) -> ValueError:
        fault = f"was saved with {what} in its {name}, which a file cannot hold"
        return file.refusal(self.path, f"{fault}; pass the same again, as in load(path, {name}=...)")

    def _check_size(self, method: Any, d: int) -> None:
        """Refuse, before it takes any memory, a swarm whose positions could not all be in the file."""
        particles = getattr(method, "particles", None)
        if isinstance(particles, int) and particles * d > 16 * self._numbers:
            raise ValueError(f"the saved state is too small for {particles:,} particles of {d:,} variables")

    def refuse_another(self, described: Mapping[str, Any], but: str = "") -> None:
        """Raise unless the file is for the problem that `describe` gave this for, in all `but` one field."""
        for name, value in described.items():
            if name == but or (name == "rng" and value is None) or self._to_look_at:
                continue
            with self.reading():
                found = difference(name, self._problem[name], value)
            if found:
                advice = "Give the same arguments to resume it, or another path to start afresh"
                raise file.refusal(self.path, f"is a checkpoint of another problem: {found}. {advice}")

    def changed_constraints(self, problem: Problem, suspect: bool = False) -> str | None:
        """Say how a problem's constraints differ. If `suspect`, texts that the file lacks do."""
        with self.reading():
            given = encode(list(map(described_constraint, problem.constraints)), [])
            found = difference("constraints", self._problem["constraints"], given)
        unknown = suspect and problem.constraints and not self._has_texts
        return found or ("a constraint may have changed" if unknown else None)

    def has_other_rules(self, stop: Any) -> bool:
        """Tell whether the run was saved under other stop rules."""
        return difference("stop", self._limits["stop"], encode(stop, [])) is not None
