"""Shifted and rotated forms of a function, since a central optimum and separable variables flatter a swarm.

Any sequence of the two comes to g(x) = f(centre + matrix (x - origin)), with f's optimum at `centre` and
g's at `origin`. A function that holds only within its range, such as Schwefel's, is mirrored at its edges.
"""

from __future__ import annotations

import reprlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._checks import fits_in_memory, function
from cpso._core.objectives.frames import Framed, Frames
from cpso._core.support.seeds import seed_sequence
from cpso.functions.facts import Facts, Known
from cpso.functions.static import Function

_Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class _Change:
    """One shift or rotation. Unless it is `given`, it is drawn from `seed` for each number of variables."""

    rotation: bool
    given: _Array | None
    seed: tuple[int, ...]

    def _generator(self, d: int) -> np.random.Generator:
        return np.random.default_rng([*self.seed, self.rotation, d])

    def origin(self, origin: _Array, box: _Array | None) -> _Array:
        """Return where the optimum goes."""
        if self.given is not None:
            return origin + self.given
        if box is None:
            raise ValueError("to draw a shift, the function's range must be known: give bounds, or an offset")
        return np.asarray(box[:, 0] + self._generator(len(box)).uniform(0.1, 0.9, len(box)) * np.ptp(box, 1))

    def matrix(self, d: int) -> _Array:
        """Return an orthogonal matrix. With the signs of R taken out of Q, all are equally likely."""
        if self.given is not None:
            return self.given
        fits_in_memory(f"a rotation of {d:,} variables", 40 * d * d)
        q, r = np.linalg.qr(self._generator(d).standard_normal((d, d)))
        return np.asarray(q * np.sign(np.diag(r)))


class Transformed(Known):
    """What `shifted` and `rotated` return. It takes any number of variables that its parts allow."""

    def __init__(self, base: Any, general: Facts, changes: tuple[_Change, ...]) -> None:
        """`general` holds the facts about `base`, and `changes` apply in their order."""
        self._base, self._general, self._changes = base, general, changes
        self._frames = Frames()
        self._by_count: dict[int, Facts] = {}
        words = ["rotated" if change.rotation else "shifted" for change in reversed(changes)]
        self.__name__ = "_".join([*words, getattr(base, "__name__", type(base).__name__)])
        self.maximized = general.argmax is not None
        counts = {len(change.given) for change in changes if change.given is not None and change.given.ndim}
        counts |= {general.d} if general.d else set()
        if len(counts) > 1:
            raise ValueError(f"the parts of {self.__name__} differ in their number of variables: {counts}")
        self.d = min(counts, default=None)
        self._facts(self.d or 1)  # so that a shift out of the range is refused now

    def check(self, d: int) -> None:
        """Refuse a number of variables that the function does not take, and get ready for any other."""
        self._facts(self._count(d))

    def _facts(self, d: int) -> Facts:
        if d not in self._by_count:
            self._by_count[d] = self._add_frame(self._general.spread(d), d)
        return self._by_count[d]

    def _add_frame(self, own: Facts, d: int) -> Facts:
        """Compose the changes, and return the facts as they are afterward."""
        box, optimum = own.box, own.argmax if self.maximized else own.argmin
        centre = optimum if optimum is not None else np.zeros(d) if box is None else box.mean(axis=1)
        origin, matrix = centre, None
        for change in self._changes:
            if change.rotation:
                matrix = change.matrix(d) if matrix is None else matrix @ change.matrix(d)
            else:
                origin = change.origin(origin, box)
        if optimum is not None and not _inside(origin, box):
            raise ValueError(
                f"the offset moves the optimum of {self.__name__} to {reprlib.repr(origin.tolist())}, "
                f"outside its range {reprlib.repr(np.asarray(box).tolist())}; give a smaller one, or None"
            )
        self._frames.add(centre, origin, matrix, box if own.confined else None)

        def follow(point: _Array | None) -> _Array | None:
            if point is None:
                return None
            moved = origin + (point - centre if matrix is None else (point - centre) @ matrix)
            return moved if _inside(moved, box) else None

        return replace(own, argmin=follow(own.argmin), argmax=follow(own.argmax))

    def __repr__(self) -> str:
        """Return its name."""
        return f"<cpso function {self.__name__}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as the recipe."""
        return type(self), (self._base, self._general, self._changes)


class _Compiled(Transformed, Framed):
    def __init__(self, base: Function, general: Facts, changes: tuple[_Change, ...]) -> None:
        Transformed.__init__(self, base, general, changes)
        Framed.__init__(self, base.__name__, self._frames)


class _Interpreted(Transformed):
    def __call__(self, x: ArrayLike, *args: Any) -> Any:
        points = np.atleast_1d(x)
        self.check(points.shape[-1])
        return self._base(self._frames.apply(points), *args)


def shifted(
    fun: Callable[..., Any],
    offset: ArrayLike | None = None,
    *,
    rng: Any = 0,
    bounds: ArrayLike | None = None,
    argmin: ArrayLike | None = None,
) -> Transformed:
    """Return x ↦ fun(x - offset), with the same range and the same optimal value.

    offset: one number, or one for each variable. If None, `rng` draws the optimum's new place from the middle
            80% of each range
    bounds: for a function of your own, its range: one (low, high), or one each. It is never called outside
    argmin: for a function of your own, where it is lowest. If None, the middle of its range stands in
    """
    given = _numbers("offset", offset, "one number, or one for each variable", lambda x: x.ndim <= 1)
    return _changed(fun, False, given, rng, bounds, argmin)


def rotated(
    fun: Callable[..., Any],
    matrix: ArrayLike | None = None,
    *,
    rng: Any = 0,
    bounds: ArrayLike | None = None,
    argmin: ArrayLike | None = None,
) -> Transformed:
    """Return x ↦ fun(o + matrix (x - o)), which turns it about its optimum o.

    `matrix` is orthogonal; if None, `rng` draws one. `bounds` and `argmin` are as for `shifted`.
    """
    given = _numbers("matrix", matrix, "square and orthogonal", _orthogonal)
    return _changed(fun, True, given, rng, bounds, argmin)


def _changed(
    fun: Any, rotation: bool, given: _Array | None, rng: Any, bounds: Any, argmin: Any
) -> Transformed:
    function("fun", fun)
    if isinstance(fun, Function | Transformed):
        if bounds is not None or argmin is not None:
            raise ValueError(f"{fun.__name__} has its own bounds and argmin; got {bounds=}, {argmin=}")
        general = fun._general
    else:
        box = _numbers("bounds", bounds, "one (low, high) with low ≤ high, or one for each variable", _ranges)
        lowest = _numbers("argmin", argmin, "a point", lambda x: x.ndim <= 1)
        general = Facts(box, lowest, confined=True)
        if lowest is not None and not (lowest.size in (1, general.d) and _inside(lowest, box)):
            raise ValueError(f"argmin must be a point within the bounds {bounds!r}; got {argmin!r}")
    base, changes = (fun._base, fun._changes) if isinstance(fun, Transformed) else (fun, ())
    change = _Change(rotation, given, tuple(seed_sequence(rng).generate_state(4).tolist()))
    return (_Compiled if isinstance(base, Function) else _Interpreted)(base, general, (*changes, change))


def _numbers(name: str, value: Any, wanted: str, fits: Callable[[_Array], object]) -> _Array | None:
    if value is None:
        return None
    try:
        array = np.array(value, float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if not (array.size and np.isfinite(array).all() and fits(array)):
        raise ValueError(f"{name} must be {wanted}, in finite numbers; got {reprlib.repr(value)}")
    return array


def _orthogonal(matrix: _Array) -> bool:
    return (
        matrix.ndim == 2
        and len(matrix) == len(matrix.T)
        and np.allclose(matrix @ matrix.T, np.eye(len(matrix)), atol=1e-6)
    )


def _ranges(box: _Array) -> bool:
    return box.ndim in (1, 2) and box.shape[-1] == 2 and bool((box[..., 0] <= box[..., 1]).all())


def _inside(point: _Array, box: _Array | None) -> bool:
    return box is None or bool(((box[..., 0] <= point) & (point <= box[..., 1])).all())
