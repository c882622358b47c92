"""The `options` text of the C interface: keywords as Python spells them. It is parsed, never run."""

from __future__ import annotations

import ast
from typing import Any

from cpso import stop
from cpso._checks import flag, one_of, show
from cpso.methods.names import PRESETS
from cpso.problem.constraint import Constraint
from cpso.run.swarm import Swarm
from cpso.space import Space

_OF_THE_RUN = ("expensive", "max_iter", "maximize", "stop", "x0")  # as `Swarm` takes them


def new_swarm(
    space: Space,
    method: str,
    seed: int,
    max_evals: int | None,
    options: str,
    outputs: tuple[str, Constraint] | None = None,
    saved: Any = None,
) -> Swarm:
    """Return the swarm that `swarm_new` was asked for. `outputs` is an objective and a constraint.

    With the contents of a checkpoint as `saved`, it goes on from there.
    """
    overrides = _keywords(options)
    settings = {name: overrides.pop(name) for name in _OF_THE_RUN if name in overrides}
    settings["constraints"] = _constraints(overrides.pop("constraints", ()))
    if outputs is not None:
        settings.update(objective=outputs[0], constraints=[*settings["constraints"], outputs[1]])
    settings["expensive"] = flag("simulation", overrides.pop("simulation", False)) or settings.get(
        "expensive", False
    )
    preset = PRESETS[one_of("method", method, PRESETS)]
    return Swarm(space, method=preset(**overrides), rng=seed, max_evals=max_evals, known=saved, **settings)


def _constraints(texts: Any) -> list[Constraint]:
    listed = texts if isinstance(texts, list | tuple) else [texts]
    if not all(isinstance(text, str) for text in listed):
        raise TypeError(f"constraints must be a text such as 'a * b <= 4', or a list; got {show(texts)}")
    return list(map(Constraint, listed))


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
