"""`Space`: the variables of a problem and their limits."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._checks import show
from cpso._core.space.region import Region
from cpso._core.space.restoration import sample
from cpso._core.support.seeds import seed_sequence
from cpso.space.declaration import Entry
from cpso.space.params import Namer
from cpso.space.plan import Plan, make_plan
from cpso.space.points import inside, read_points, start_points
from cpso.space.reading import pair_up, read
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
    `(low, high)`, a `Real`, an `Integer` or a `Choice`; a limit is a number or an expression over others.

    Where the lower limit lies above the upper one, `crossed="empty"` leaves the point out of the space, and
    `crossed="swap"` exchanges the two limits.

    >>> Space({"a": (0, 10), "b": ("a", 10)}).contains([7, 3])
    False
    """

    _plan: Plan
    _starts: NDArray[np.float64] | None = None  # See `around`.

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
        """A name for each number in `x`, in the order of declaration. An array gives "w[0]", "w[1]", ..."""
        return self._plan.declared.all_names()

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The names as they were declared, and as `params` has them: one for a whole array."""
        entries = self._plan.declared.entries
        return tuple(entry.name for entry in entries) if entries else self.names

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
        return self._with_option_ranges(self._unscaled.limits(self._unscaled.encode(points)))

    def contains(self, x: Points) -> Any:
        """Tell whether a point is in the space, exactly: a bool, or an array of them for `(n, d)` points."""
        points, single = read_points(self._plan, x, "x")
        valid = inside(self._unscaled, points)
        return bool(valid[0]) if single else valid

    def confine(self, x: Points) -> NDArray[np.float64]:
        """Return one point or `(n, d)` points with each stray variable put on its nearest limit.

        Where that meets an empty interval, earlier variables move too, to a valid point nearby, if any.
        """
        points, single = read_points(self._plan, x, "x")
        if np.isnan(points).any():
            name = self.names[np.isnan(points).any(axis=0).argmax()]
            raise ValueError(f"x must have a number or a known option for {name!r}; got {show(x)}")
        region = self._unscaled
        indexed = region.encode(points)
        confined, gaps = region.confine(indexed)
        if gaps.any() and np.isfinite(region.box).all():
            from cpso._core.space.explore import repair

            confined[gaps > 0] = repair(region, indexed[gaps > 0])
        confined = region.decode(confined)
        return confined[0] if single else confined

    def sample(self, n: int, rng: Any = None) -> NDArray[np.float64]:
        """Return `(n, d)` random points of the space. `rng` is a seed, a `SeedSequence` or a `Generator`."""
        if isinstance(n, bool) or not isinstance(n, int | np.integer) or n < 0:
            raise ValueError(f"n must be a whole number, at least 0; got {show(n)}")
        if self._plan.gates:
            from cpso.space.sampling import sample_branches

            points, gaps = sample_branches(
                self.region, self._plan.gates, operator.index(n), seed_sequence(rng)
            )
        else:
            points, gaps = sample(self.region, operator.index(n), seed_sequence(rng))
        if gaps.any():
            limits = self.region.limits(points[np.where(gaps > 0, gaps, np.inf).argmin()])
            name = self.names[np.argmin(limits[:, 0] <= limits[:, 1])]
            raise ValueError(f"could not find {n} valid points: the limits of {name!r} leave it no value")
        return self.region.decode(points)

    def __len__(self) -> int:
        """Return the length of `x`."""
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
        places = declared.all_entries()

        def entry(place: Entry) -> str:
            return (f"{place.name!r}: " if declared.names else "") + repr(declared.variable(place))

        if len(places) > _MOST_PRINTED:
            entries = [*map(entry, places[:3]), f"... {len(places) - 4:,} more ...", entry(places[-1])]
        else:
            entries = list(map(entry, places))
        body = ", ".join(entries)
        if len(body) > 80:
            body = "".join(f"\n    {line}," for line in entries) + "\n"
        crossed = ", crossed='swap'" if self._plan.swap else ""
        return f"Space({{{body}}}{crossed})" if declared.names else f"Space([{body}]{crossed})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the declaration, which does not depend on how this version compiles it."""
        declared = self._plan.declared
        variables = {entry.name: declared.variable(entry) for entry in declared.all_entries()}
        state = None if self._starts is None else {"_starts": self._starts}
        return type(self), (variables, self.crossed), state

    # The rest serves the engine. region.pxd says how its search coordinates differ from the user's.

    def around(self, x0: Points | None) -> Space:
        """Return an equal space whose region gives these points back exactly, and is scaled by them."""
        if not self._plan.scaled or (x0 is None and self._starts is None):
            return self
        space = Space.__new__(Space)
        space._plan = self._plan
        space._starts = None if x0 is None else start_points(self._plan, self._unscaled, x0, "x0")
        return space

    @cached_property
    def region(self) -> Region:
        """The compiled limits, in search coordinates."""
        if not self._plan.scaled:
            return self._plan.region(self._plan.box)
        from cpso.space.scaling import search_region

        return search_region(self._plan, self._unscaled, self._starts)

    @property
    def needs_keywords(self) -> tuple[str, ...]:
        """The names of the choices whose options are not numbers."""
        declared = self._plan.declared
        return tuple(declared.name(index) for index in declared.choices if index not in self._plan.values)

    @property
    def conditional(self) -> set[str]:
        """The names of the variables that have a `when`."""
        return {entry.name for entry in self._switched}

    def encode(self, points: Points, name: str = "x0") -> NDArray[np.float64]:
        """Return `(n, d)` search coordinates; a point outside is an error in the argument `name`."""
        points = start_points(self._plan, self._unscaled, points, name)
        return self.region.encode(points)

    def params(self, x: NDArray[np.float64]) -> dict[str, Any]:
        """Return a point by name, without its inactive variables."""
        params = self._namer.point(x)
        if self._plan.resting:
            active = self._plan.active(np.array([x], np.float64))[0]
            for entry in self._switched:
                if not active[entry.start]:
                    del params[entry.name]
        return params

    def columns(self, points: NDArray[np.float64]) -> Iterator[tuple[NDArray[np.intp], dict[str, Any]]]:
        """Yield each set of rows in which the same variables are active, and those variables by name."""
        if not self._plan.resting:
            yield np.arange(len(points)), self._namer.columns(points, self._entries)
            return
        patterns, pattern_of = np.unique(self._plan.active(points), axis=0, return_inverse=True)
        for number, active in enumerate(patterns):
            rows = np.flatnonzero(pattern_of == number)
            yield rows, self._namer.columns(points[rows], [e for e in self._entries if active[e.start]])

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
    def _unscaled(self) -> Region:
        if not self._plan.scaled:
            return self.region
        if not self._plan.declared.steps:
            return self._plan.region(self._plan.box)
        from cpso.space.scaling import unscaled_region

        return unscaled_region(self._plan)

    @cached_property
    def _entries(self) -> tuple[Entry, ...]:
        return self._plan.declared.all_entries()

    @cached_property
    def _switched(self) -> list[Entry]:
        conditions = self._plan.declared.conditions
        return [entry for entry in self._entries if entry.start in conditions] if conditions else []

    @cached_property
    def _namer(self) -> Namer:
        return Namer(self._plan, self.names)

    def _with_option_ranges(self, limits: NDArray[np.float64]) -> NDArray[np.float64]:
        for index, values in self._plan.values.items():
            if not np.isnan(limits[index]).any():
                limits[index] = values[limits[index].astype(int)]
        return limits


def as_space(bounds: Bounds, integrality: ArrayLike | None = None) -> Space:
    """Return any form of `bounds` as a Space, with the variables marked in `integrality` made whole."""
    space = bounds if isinstance(bounds, Space) else Space(bounds)
    if integrality is None:
        return space
    whole = Space.__new__(Space)
    whole._plan = make_plan(space._plan.declared.with_integrality(integrality), space._plan.swap)
    return whole
