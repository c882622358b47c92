"""A run in a file: its problem, which must match; its budget and stop rules, which need not; its state."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from cpso._core.engine.loop import Ending
from cpso._core.engine.trials import Status
from cpso._version import __version__
from cpso.storage import file
from cpso.storage.codec import UnstoredError, decode, encode
from cpso.storage.comparison import described_constraint, difference
from cpso.storage.migrations import migrate
from cpso.problem.constraint import Constraint
from cpso.run.search import Search
from cpso.space import Space

_T = TypeVar("_T")

_BUDGET = ("max_evals", "max_iter", "open_ended")  # as the engine's tally has them
_FAULTS = (ArithmeticError, AttributeError, LookupError, MemoryError, RecursionError, TypeError, ValueError)


def save(search: Search, path: Path) -> None:
    """Write the run. One that a callback has ended is saved as one that can go on."""
    state = search.state()
    if state["ending"] == Ending.CALLED_OFF:
        state["ending"] = int(Ending.RUNNING)
    _convert_outputs(state, "as_data")
    blocks: list[Any] = []
    document = {
        "cpso": __version__,
        "problem": _problem(search, blocks),
        "limits": _limits(search),
        "asked": search.asked,
        "unique": search.settings.unique,
        "leads": encode(search.settings.leads, blocks),
        "unlogged": search.unlogged,
        "state": encode(state, blocks),
    }
    file.write(path, document, blocks)


def _convert_outputs(state: dict[str, Any], how: str) -> None:
    """Outputs are the only part of a state that may be any object."""
    if "judge.outputs" in state:
        from cpso.problem import outputs

        convert = getattr(outputs, how)
        state["judge.outputs"] = convert(state["judge.outputs"])
        for name in state.keys() & {"trials.outputs", "front.outputs"}:
            state[name] = tuple(map(convert, state[name]))


def _problem(search: Search, blocks: list[Any]) -> dict[str, Any]:
    settings = search.settings
    fixed = {
        "method": settings.method,
        "x0": settings.space.region.decode(settings.starts).tolist() or None,
        "maximize": settings.maximize,
        "history": settings.history,
        "constraints": list(map(described_constraint, settings.constraints)),
        "rng": settings.seed,
        "objective": settings.objective,
        "objectives": settings.objectives and settings.objectives._asdict(),
    }
    described = {name: encode(value, blocks) for name, value in fixed.items()}
    return {"kind": search.kind, "bounds": settings.space.describe(), **described}


def _limits(search: Search) -> dict[str, Any]:
    settings = search.settings
    return {"max_evals": settings.max_evals, "max_iter": settings.max_iter, "stop": encode(settings.stop, [])}


class Saved:
    """The checked contents of a file."""

    def __init__(self, path: Path) -> None:
        """Read it."""
        self._path = path
        version, document, raw = file.read(path)
        with self._reading():
            self._problem, self._limits = dict(document["problem"]), dict(document["limits"])
            self.asked = document["asked"] is True
            self._state = migrate(dict(decode(document["state"], raw)), version, self.asked)
            _convert_outputs(self._state, "from_data")
            self._problem = {"objective": None, "objectives": None} | self._problem
            self._unique, self._leads = document.get("unique") is True, decode(document.get("leads"), raw)
            self.unlogged = [{str(k): str(v) for k, v in row.items()} for row in document.get("unlogged", ())]
            self._numbers, self._has_texts = len(raw) // 8, version >= 3

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Blame the file for whatever goes wrong."""
        try:
            yield
        except _FAULTS as error:
            fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:300]
            raise file.refusal(self._path, f"is corrupt, or from another version of cpso: {fault}") from None

    def build(
        self, cls: Callable[..., _T], kind: str, choices: Mapping[str, Any] | None, given: dict[str, Any]
    ) -> _T:
        """Call `cls` with the arguments that the run began with. `given` has those passed again."""
        held = self._problem.get("kind")
        if held != kind and held in ("Swarm", "Tracker"):
            raise file.refusal(self._path, f"holds a {held}; open it with cpso.{held}.load")
        settings: dict[str, Any] = {} if "constraints" in given else {"constraints": self._constraints()}
        try:
            space = Space.from_description(self._problem.get("bounds"), choices)
        except _FAULTS as error:
            raise file.refusal(self._path, f"has bounds that cannot be rebuilt: {error}") from None
        stored = self._problem | self._limits
        for name in (
            "method",
            "x0",
            "maximize",
            "history",
            "rng",
            "objective",
            "max_evals",
            "max_iter",
            "stop",
        ):
            try:
                with self._reading():
                    settings[name] = given[name] if name in given else decode(stored[name], b"")
            except UnstoredError as error:
                raise self._lacking(name, str(error)) from None
        with self._reading():
            if (several := decode(stored["objectives"], b"")) is not None:
                from cpso.problem.objectives import Objectives

                settings |= {"objectives": Objectives(**several).as_given() or ..., "size": several["size"]}
        with nullcontext() if given else self._reading():  # a fault in what is given is not the file's
            self._check_size(settings["method"], len(space))
            return cls(space, **(settings | given))

    def _constraints(self) -> list[Constraint]:
        """Return the constraints, if all are texts."""
        with self._reading():
            entries = [entry["fields"] for entry in self._problem.get("constraints", ())]
            if all(isinstance(entry.get("fun"), str) for entry in entries):
                fields = ("fun", "lower", "upper", "tol")
                return [
                    Constraint(**{name: decode(entry[name], b"") for name in fields}) for entry in entries
                ]
        raise self._lacking("constraints", "functions" if self._has_texts else "texts or functions")

    def _lacking(self, name: str, what: str) -> ValueError:
        fault = f"was saved with {what} in its {name}, which a file cannot hold"
        return file.refusal(self._path, f"{fault}; pass the same again, as in load(path, {name}=...)")

    def _check_size(self, method: Any, d: int) -> None:
        """Refuse, before it takes any memory, a swarm whose positions could not all be in the file."""
        particles = getattr(method, "particles", None)
        if isinstance(particles, int) and particles * d > 16 * self._numbers:
            raise ValueError(f"the saved state is too small for {particles:,} particles of {d:,} variables")

    def _refuse_another_problem(self, search: Search, but: str = "") -> None:
        for name, value in _problem(search, []).items():
            if name == but or (name == "rng" and value is None):
                continue
            with self._reading():
                found = difference(name, self._problem[name], value)
            if found:
                advice = "Give the same arguments to resume it, or another path to start afresh"
                raise file.refusal(self._path, f"is a checkpoint of another problem: {found}. {advice}")

    def changed_constraints(self, search: Search, suspect: bool = False) -> str | None:
        """Say how a search's constraints differ. If `suspect`, texts that the file lacks count as changed."""
        with self._reading():
            found = difference(
                "constraints", self._problem["constraints"], _problem(search, [])["constraints"]
            )
        unknown = suspect and search.settings.constraints and not self._has_texts
        return found or ("a constraint may have changed" if unknown else None)

    def carried_over(self, search: Search, log: Path | None, known: Any) -> Search:
        """Return a search that has spent this run's calls, and judges them by its own constraints."""
        from cpso.run.known import Carried

        self._refuse_another_problem(search, but="constraints")
        old = self._state
        with self._reading():
            statuses = old["trials.status"].tolist()
            calls = old["evaluations"] + len(statuses) - statuses.count(Status.PENDING)
            failed = old["judge.failed"] + statuses.count(Status.FAILED)
            kept = self._best_calls(search)
            seed = decode(self._problem["rng"], b"")
        rng = None if seed is None else np.random.SeedSequence([seed, calls])  # not the first points again
        new = type(search)(replace(search.settings, seed=seed), rng, Carried(log, calls, kept, known))
        state = new.state() | {"evaluations": calls}
        if calls > state["max_evals"]:
            spent = f"{calls:,} evaluations, more than max_evals={search.settings.max_evals} allows"
            raise file.refusal(self._path, f"holds a run that has taken {spent}")
        state["judge.failed"] = failed
        _rebudget(state, state)
        new.restore(copy.deepcopy(state))
        return new

    def _best_calls(self, search: Search) -> list[tuple[Any, Any]]:
        """Return the best point or the front, each with its outputs or its value."""
        state, d = self._state, len(search.settings.space)
        if search.settings.objectives is not None:
            points = state["front.rows"].reshape(-1, 2 * d + 1)[: state["front.count"], d:-1]
            calls = zip(points, state["front.outputs"], strict=False)
            return [(x, outputs) for x, outputs in calls if isinstance(outputs, dict)]
        if isinstance(state["judge.outputs"], dict):
            return [(state["judge.x"][:d], state["judge.outputs"])]
        if search.settings.objective is None and state["best_violation"] == 0:
            return [(state["judge.x"][:d], search.settings.sign * state["best_value"])]
        return []

    def resume(self, search: Search) -> None:
        """Give a new search the saved state, if it is for the same problem."""
        self._refuse_another_problem(search)
        if self._unique or search.settings.unique:  # What was known is in the state, whatever is known now.
            with self._reading():
                search.rebuild(replace(search.settings, unique=True, leads=self._leads))
            search.unlogged = self.unlogged
        fresh, state = search.engine.state(), dict(self._state)
        if search.settings.unique and not self._unique:
            state = {name: v for name, v in fresh.items() if name.startswith(("judge.", "cache."))} | state
        with self._reading():
            new_rules = difference("stop", self._limits["stop"], _limits(search)["stop"]) is not None
            if new_rules:
                state |= {name: value for name, value in fresh.items() if name.startswith("stop.")}
                if state["ending"] == Ending.STOPPED:
                    state["ending"] = Ending.RUNNING
            if new_rules or any(state[name] != fresh[name] for name in _BUDGET):
                _rebudget(state, fresh)
            begun = state["evaluations"] + len(state.get("dispatcher.ids", ()))
            overspent = begun > state["max_evals"] or state["iterations"] > state["max_iter"] + 1
            if state["ending"] == Ending.STOPPED and search.settings.stop is None:
                raise ValueError("a stop rule has ended a run that has none")
            search.restore(state)
            search.settings = replace(search.settings, seed=decode(self._problem["rng"], b""))
        if overspent:
            spent = f"{begun:,} evaluations and {state['iterations'] - 1:,} iterations"
            budget = f"max_evals={search.settings.max_evals} and max_iter={search.settings.max_iter}"
            raise file.refusal(self._path, f"holds a run that has taken {spent}, more than {budget} allow")


def _rebudget(state: dict[str, Any], fresh: dict[str, Any]) -> None:
    """Put the run under a new budget, which reopens it unless a stop rule or a barren space has ended it."""
    state.update({name: fresh[name] for name in _BUDGET})
    shares = state["evaluations"] / state["max_evals"], state["iterations"] / max(state["max_iter"], 1)
    state["progress"] = min(1.0, max(shares))
    if state["ending"] in (Ending.STOPPED, Ending.FRUITLESS):
        return
    if state["evaluations"] >= state["max_evals"]:
        state.update(ending=Ending.MAX_EVALS, stage=0)
    elif state["iterations"] > state["max_iter"]:
        state.update(ending=Ending.MAX_ITER, stage=0)
    elif not (state["ending"] in (Ending.CONVERGED, Ending.EXHAUSTED) and state["open_ended"]):
        state["ending"] = Ending.RUNNING
