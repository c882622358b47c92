"""A search as plain data, for pickles and copies. Unlike a file, it holds the user's functions."""

from __future__ import annotations

import copy
from typing import Any

from cpso.storage.migrations import VERSION, migrate
from cpso.run.search import Search
from cpso.run.settings import Settings

_PRIVATE_IN_1 = "starts", "constraints", "max_evals", "max_iter", "maximize", "stop", "history", "seed"


def take(search: Search) -> dict[str, Any]:
    """Return a snapshot that later steps of the search leave alone."""
    state = {name: copy.copy(value) for name, value in search.state().items()}
    return {
        "version": VERSION,
        "settings": dict(vars(search.settings)),
        "asked": search.asked,
        "state": state,
    }


def revive(kind: type[Search], snapshot: dict[str, Any]) -> Search:
    """Return the search. Any seed will do, since the state includes the random numbers' own."""
    search = kind(Settings(**snapshot["settings"]), rng=0)
    search.restore(migrate(snapshot["state"], snapshot["version"], snapshot["asked"]))
    search.asked = snapshot["asked"]
    return search


def upgraded(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return a pickled Swarm's attributes in today's form. In version 1 it held each setting itself."""
    if "_search" in attributes:
        return attributes
    rest = dict(attributes)
    settings = {"space": rest["space"], "method": rest["method"]}
    settings |= {name: rest.pop(f"_{name}") for name in _PRIVATE_IN_1}
    snapshot = {"version": 1, "settings": settings, "asked": rest.pop("_asked"), "state": rest.pop("_engine")}
    return rest | {"_search": snapshot}
