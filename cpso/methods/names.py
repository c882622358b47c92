"""The presets by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from cpso._checks import one_of
from cpso.methods import presets
from cpso.methods.auto import auto
from cpso.methods.method import Method
from cpso.methods.pareto import ParetoMethod

PRESETS: dict[str, Callable[..., Method]] = {
    preset.__name__: preset
    for preset in (
        auto,
        presets.spso2011,
        presets.canonical,
        presets.inertia,
        presets.w_pso,
        presets.constriction,
        presets.random_constriction,
        presets.refined_constriction,
        presets.sasac,
        presets.w_sasac,
        presets.fips,
        presets.clpso,
    )
}


def as_method(method: Method | str | Callable[[], Method]) -> Method:
    """Return a method, given as one, as a preset, or as a preset's name."""
    if isinstance(method, Method):
        return method
    if callable(method) and method in PRESETS.values():
        return method()
    if isinstance(method, ParetoMethod) or str(getattr(method, "__name__", method)).lower() == "smpso":
        raise ValueError("the method smpso is for several objectives: use cpso.pareto, or pass objectives=")
    return _named(one_of("method", method, PRESETS, "a cpso.Method or "))


@cache
def _named(name: str) -> Method:
    return PRESETS[name]()
