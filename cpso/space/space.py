"""`Space`: the variables of a problem and their limits."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._checks import show
from cpso._core.space.region import Region
from cpso._core.space.restoration import sample
from cpso._core.support.seeds import seed_sequence
from cpso.space.declaration import pair_up, read
from cpso.space.plan import Plan, make_plan
from cpso.space.points import encode, read_points, to_search
from cpso.space.variables import same_option


class _SciPyBounds(Protocol):
    lb: Any
    ub: Any


Bounds: TypeAlias = "Space | Mapping[str, Any] | Iterable[Any] | _SciPyBounds"
Points: TypeAlias = "ArrayLike | Mapping[str, Any] | Iterable[Mapping[str, Any]]"

_MOST_PRINTED = 20


class Space:
    """The variables of a problem, whose limits may depend on each other.

    `variables` is a dict by name, or a sequence whose entries are then named x0, x1, and so on. A variable is
    `(low, high)`, an `Integer` or a `Choice`; a limit is a number or an expression over other variables.

    Where the lower limit lies above the upper one, `crossed="empty"` leaves the point out of the space, and
    `crossed="swap"` exchanges the two limits.

    >>> Space({"a": (0, 10), "b": ("a", 10)}).contains([7, 3])
    False
    """

    _plan: Plan

    def __init__(self, variables: Bounds, crossed: Literal["empty", "swap"] = "empty") -> None:
        """Check and compile the limits."""
        if not isinstance(crossed, str) or crossed not in ("empty", "swap"):
            raise ValueError(f"crossed must be 'empty' or 'swap'; got {show(crossed)}")
        declared = variables._plan.declared if isinstance(variables, Space) else read(variables)
        self._plan = make_plan(declared, crossed == "swap")

    @classmethod
    def box(cls, lower: ArrayLike, upper: ArrayLike) -> Space:
        """Return the space between an array of lower limits and an array of upper ones."""
        return cls(pair_up(lower, upper))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the variables, in the order of declaration, which is their order in `x`."""
        return self._plan.declared.all_names()

    @cached_property
    def order(self) -> tuple[str, ...]:
        """The names, each after those it depends on. The members of a cycle stand together."""
        return tuple(self.names[index] for index in self._plan.steps[:, 0].tolist())

    @property
    def crossed(self) -> Literal["empty", "swap"]:
        """What happens where a lower limit lies above the upper one."""
        return "swap" if self._plan.swap else "empty"

    def maximal(self) -> NDArray[np.float64]:
        """Return a `(d, 2)` box that holds every valid point. It may hold invalid ones too."""
        return self._with_option_ranges(self._plan.box.copy())

    def limits(self, x: Points) -> NDArray[np.float64]:
        """Return the `(d, 2)` limits of the variables at the point `x`."""
        points, _ = read_points(self._plan, x, "x")
        if len(points) != 1:
            raise ValueError(f"x must be one point of {len(self)} numbers; got shape {points.shape}")
        return self._with_option_ranges(self.region.limits(to_search(self._plan, points)[0]))

    def contains(self, x: Points) -> Any:
        """Tell whether a point is in the space, exactly: a bool, or an array of them for `(n, d)` points."""
        points, single = read_points(self._plan, x, "x")
        search = to_search(self._plan, points)
        inside = self.region.contains(search)
        for index, values in self._plan.values.items():
            inside &= np.isin(points[:, index], values)
        return bool(inside[0]) if single else inside

    def confine(self, x: Points) -> NDArray[np.float64]:
        """Return one point or `(n, d)` points with each stray variable put on its nearest limit.

        Where that meets an empty interval, earlier variables move too, to a valid point nearby, if any.
        """
        points, single = read_points(self._plan, x, "x")
        if np.isnan(points).any():
            name = self.names[np.isnan(points).any(axis=0).argmax()]
            raise ValueError(f"x must have a number or a known option for {name!r}; got {show(x)}")
        search = to_search(self._plan, points)
        confined, gaps = self.region.confine(search)
        if gaps.any():
            from cpso._core.space.explore import repair

            confined[gaps > 0] = repair(self.region, search[gaps > 0])
        confined = self.region.decode(confined)
        return confined[0] if single else confined

    def sample(self, n: int, rng: Any = None) -> NDArray[np.float64]:
        """Return `(n, d)` random points of the space. `rng` is a seed, a `SeedSequence` or a `Generator`."""
        if isinstance(n, bool) or not isinstance(n, int | np.integer) or n < 0:
            raise ValueError(f"n must be a whole number, at least 0; got {show(n)}")
        points, gaps = sample(self.region, operator.index(n), seed_sequence(rng))
        if gaps.any():
            limits = self.region.limits(points[np.where(gaps > 0, gaps, np.inf).argmin()])
            name = self.names[np.argmin(limits[:, 0] <= limits[:, 1])]
            raise ValueError(f"could not find {n} valid points: the limits of {name!r} leave it no value")
        return self.region.decode(points)

    def __len__(self) -> int:
        """Return the number of variables."""
        return len(self._plan.box)

    def __eq__(self, other: object) -> bool:
        """Tell whether two spaces declare the same variables in the same order."""
        if not isinstance(other, Space):
            return NotImplemented
        theirs = other._plan.declared.choices
        return self.describe() == other.describe() and all(
            all(map(same_option, choice.options, theirs[index].options))
            for index, choice in self._plan.declared.choices.items()
        )

    def __hash__(self) -> int:
        """Hash what equal spaces share, leaving out options, which may be unhashable."""
        return hash((self._plan.declared.names, (self._plan.box + 0.0).tobytes()))

    def __repr__(self) -> str:
        """Return the call that makes this space, with the middle of a long one left out."""
        declared = self._plan.declared

        def entry(index: int) -> str:
            return (f"{declared.name(index)!r}: " if declared.names else "") + repr(declared.variable(index))

        if len(self) > _MOST_PRINTED:
            entries = [*map(entry, range(3)), f"... {len(self) - 4:,} more ...", entry(len(self) - 1)]
        else:
            entries = list(map(entry, range(len(self))))
        body = ", ".join(entries)
        if len(body) > 80:
            body = "".join(f"\n    {line}," for line in entries) + "\n"
        crossed = ", crossed='swap'" if self._plan.swap else ""
        return f"Space({{{body}}}{crossed})" if declared.names else f"Space([{body}]{crossed})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the declaration, which does not depend on how this version compiles it."""
        variables = map(self._plan.declared.variable, range(len(self)))
        return type(self), (dict(zip(self.names, variables, strict=True)), self.crossed)

    # The rest serves the engine. Its search coordinates are the user's, except that a Choice is an index.

    @cached_property
    def region(self) -> Region:
        """The compiled limits, in search coordinates."""
        return self._plan.region()

    @property
    def needs_keywords(self) -> tuple[str, ...]:
        """The names of the choices whose options are not numbers."""
        declared = self._plan.declared
        return tuple(declared.name(index) for index in declared.choices if index not in self._plan.values)

    def encode(self, points: Points, name: str = "x0") -> NDArray[np.float64]:
        """Return `(n, d)` search coordinates; a point outside is an error in the argument `name`."""
        return encode(self._plan, self.region, points, name)

    def params(self, x: NDArray[np.float64]) -> dict[str, Any]:
        """Return a point by name, with an int for an Integer and the option itself for a Choice."""
        values = x.tolist() if isinstance(x, np.ndarray) else list(x)
        for index, convert in self._converters:
            values[index] = convert(values[index])
        return dict(zip(self.names, values, strict=True))

    def describe(self) -> dict[str, Any]:
        """Return the space as JSON data. Options that JSON cannot hold are replaced by labels."""
        from cpso.space.description import describe

        return describe(self._plan.declared, self.crossed)

    @classmethod
    def from_description(cls, data: Any, choices: Mapping[str, Any] | None = None) -> Space:
        """Return the space that `describe` described. `choices` gives labelled options again, by name."""
        from cpso.space.description import restore

        return cls(*restore(data, choices or {}))

    @cached_property
    def _converters(self) -> list[tuple[int, Callable[[float], Any]]]:
        converters: dict[int, Callable[[float], Any]]
        converters = dict.fromkeys(self._plan.declared.whole.nonzero()[0].tolist(), _whole_number)
        for index, choice in self._plan.declared.choices.items():
            keys = self._plan.values.get(index, np.arange(len(choice.options))).tolist()
            converters[index] = dict(zip(keys, choice.options, strict=True)).get
        return list(converters.items())

    def _with_option_ranges(self, limits: NDArray[np.float64]) -> NDArray[np.float64]:
        for index, values in self._plan.values.items():
            limits[index] = values[0], values[-1]
        return limits


def _whole_number(value: float) -> float:
    """Return an int, except for the NaN of a run that found no valid point."""
    return int(value) if value - value == 0 else value


def as_space(bounds: Bounds, integrality: ArrayLike | None = None) -> Space:
    """Return any form of `bounds` as a Space, with the variables marked in `integrality` made whole."""
    space = bounds if isinstance(bounds, Space) else Space(bounds)
    if integrality is None:
        return space
    whole = Space.__new__(Space)
    whole._plan = make_plan(space._plan.declared.with_integrality(integrality), space._plan.swap)
    return whole
