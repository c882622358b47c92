"""Bringing the state that an earlier release saved, in a file or in a pickle, to today's form."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

State: TypeAlias = dict[str, Any]

_WORDS_OF_1 = {"search": "solver", "rescue": "restoration", "gauge": "evaluator", "roster": "archive"}


def _from_1(state: State) -> State:
    def renamed(name: str) -> str:
        return ".".join(_WORDS_OF_1.get(word, word) for word in name.replace("flaw", "violation").split("."))

    return {renamed(name): value for name, value in state.items()}


_STEPS: list[Callable[[State], State]] = [_from_1]  # the step from each version to the next
VERSION = len(_STEPS) + 1


def migrate(state: State, version: int) -> State:
    """Return a state of that format version as one of the present version."""
    for step in _STEPS[version - 1 :]:
        state = step(state)
    return state
