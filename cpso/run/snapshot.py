"""A search as plain data, for pickles and copies. Unlike a file, it holds the user's functions."""

from __future__ import annotations

import copy
from dataclasses import fields
from typing import Any

from cpso.problem import Problem
from cpso.run.search import Search
from cpso.run.settings import Settings
from cpso.storage.migrations import VERSION, migrate

_PRIVATE_IN_1 = "starts", "constraints", "max_evals", "max_iter", "maximize", "stop", "history", "seed"


def take(search: Search) -> dict[str, Any]:
    """Return a snapshot that later steps of the search leave alone."""
    state = {name: copy.copy(value) for name, value in search.state().items()}
    return {
        "version": VERSION,
        "problem": {field.name: getattr(search.problem, field.name) for field in fields(Problem)},
        "settings": dict(vars(search.settings)),
        "asked": search.asked,
        "state": state,
    }


def revive(kind: type[Search], snapshot: dict[str, Any]) -> Search:
    """Return the search. Any seed will do, since the state includes the random numbers' own."""
    settings = dict(snapshot["settings"])
    problem = Problem(**(snapshot.get("problem") or _problem_among(settings)))
    search = kind(problem, Settings(**settings), rng=0)
    search.restore(migrate(snapshot["state"], snapshot["version"], snapshot["asked"], problem.maximize))
    search.asked = snapshot["asked"]
    return search


def _problem_among(settings: dict[str, Any]) -> dict[str, Any]:
    """Take out the fields of the problem, which versions 1 and 2 held among the settings."""
    unique = settings.pop("unique", False)
    names = settings.keys() & {field.name for field in fields(Problem)}
    return {name: settings.pop(name) for name in names} | {"expensive": unique, "distinct": unique}


def upgraded(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return a pickled Swarm's attributes in today's form. In version 1 it held each setting itself."""
    if "_search" in attributes:
        return attributes
    rest = dict(attributes)
    settings = {"space": rest["space"], "method": rest["method"]}
    settings |= {name: rest.pop(f"_{name}") for name in _PRIVATE_IN_1}
    snapshot = {"version": 1, "settings": settings, "asked": rest.pop("_asked"), "state": rest.pop("_engine")}
    return rest | {"_search": snapshot}
