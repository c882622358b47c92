"""The `options` text of the C interface: keywords as Python spells them. It is parsed, never run."""

from __future__ import annotations

import ast
from typing import Any

from cpso import stop
from cpso._checks import one_of, show
from cpso.methods.names import PRESETS
from cpso.run.swarm import Swarm
from cpso.space import Space

_OF_THE_RUN = ("max_iter", "maximize", "stop", "x0")  # every other keyword goes to the preset


def new_swarm(space: Space, method: str, seed: int, max_evals: int | None, options: str) -> Swarm:
    """Return the swarm that `swarm_new` was asked for."""
    overrides = _keywords(options)
    settings = {name: overrides.pop(name) for name in _OF_THE_RUN if name in overrides}
    preset = PRESETS[one_of("method", method, PRESETS)]
    return Swarm(space, method=preset(**overrides), rng=seed, max_evals=max_evals, **settings)


def _keywords(options: str) -> dict[str, Any]:
    try:
        match ast.parse(f"options({options}\n)", mode="eval").body:
            case ast.Call(func=ast.Name(), args=[], keywords=keywords):
                return _named(keywords)
        raise SyntaxError
    except (SyntaxError, RecursionError, MemoryError):  # the last two are how the parser says "too deep"
        raise ValueError(
            "options must be keywords with plain values or stop rules, such as "
            f"\"particles=20, topology='ring', stop=Stall(50)\"; got {show(options)}"
        ) from None


def _named(keywords: list[ast.keyword]) -> dict[str, Any]:
    values = {keyword.arg: _value(keyword.value) for keyword in keywords if keyword.arg}
    if len(values) != len(keywords):
        raise SyntaxError
    return values


def _value(node: ast.expr) -> Any:
    match node:
        case ast.Call(func=ast.Name(id=name)) if name in stop.__all__:
            return getattr(stop, name)(*map(_value, node.args), **_named(node.keywords))
        case ast.BinOp(op=ast.BitOr()):
            return _value(node.left) | _value(node.right)
        case ast.BinOp(op=ast.BitAnd()):
            return _value(node.left) & _value(node.right)
    try:
        return ast.literal_eval(node)
    except ValueError:
        raise SyntaxError from None
