"""The `options` text of the C interface: keywords as Python spells them. It is parsed, never run."""

from __future__ import annotations

import ast
from typing import Any

from cpso import stop
from cpso._checks import flag, one_of, show
from cpso.methods.names import PRESETS
from cpso.problem.constraint import Constraint
from cpso.run.minimize import with_defaults
from cpso.run.search import Search
from cpso.run.settings import Options
from cpso.run.start import start
from cpso.run.swarm import Swarm
from cpso.space import Space

_OF_THE_RUN = ("asynchronous", "expensive", "max_iter", "noisy", "stop", "x0")  # as `minimize` takes them


class HostedSwarm(Swarm):
    """A swarm that may also be run to its end, so it takes `minimize`'s options and keeps how to call."""

    def __init__(self, space: Space, options: Options, maximize: bool) -> None:
        """Check the options and draw nothing yet."""
        search, self.calling = start(Search, space, options, maximize)
        if self.calling.jac and self.calling.asynchronous:
            raise ValueError("an asynchronous run uses no gradients: leave out jac=True or asynchronous=True")
        self._hold(search)


def new_swarm(
    space: Space,
    method: str,
    seed: int,
    max_evals: int | None,
    options: str,
    outputs: tuple[str, Constraint] | None = None,
    saved: Any = None,
) -> HostedSwarm:
    """Return the swarm that `swarm_new` was asked for. `outputs` is an objective and a constraint.

    With the contents of a checkpoint as `saved`, it goes on from there.
    """
    overrides = _keywords(options)
    settings = {name: overrides.pop(name) for name in _OF_THE_RUN if name in overrides}
    settings["constraints"] = _constraints(overrides.pop("constraints", ()))
    if outputs is not None:
        settings.update(objective=outputs[0], constraints=[*settings["constraints"], outputs[1]])
    if flag("simulation", overrides.pop("simulation", False)):
        settings["expensive"] = True
    settings["jac"], maximize = flag("jac", overrides.pop("jac", False)), overrides.pop("maximize", False)
    if settings["jac"] and outputs is not None:
        raise ValueError(
            "jac=True is for a space without space_add_constraint. Write the constraints as texts in the "
            "options, or leave out jac"
        )
    preset = PRESETS[one_of("method", method, PRESETS)]
    settings.update(method=preset(**overrides), rng=seed, max_evals=max_evals, known=saved)
    return HostedSwarm(space, with_defaults("swarm_new", settings), maximize)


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
