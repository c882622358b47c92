"""The user's objects during a trace: what each path has stored in them, and how to put them back.

The traced code works on the real objects. Before one is changed, its content is noted. That lets the tracer
undo one side of a branch before it runs the other, and clear the symbols away in the end.
"""

from __future__ import annotations

import copyreg
import sys
import weakref
from collections import deque
from collections.abc import Callable
from functools import lru_cache, partial
from types import CellType, FunctionType, MethodType
from typing import Any

import numpy as np

from cpso.expressions.graph import Graph
from cpso.expressions.tracing.refusals import PLAIN, is_library, refuse
from cpso.expressions.tracing.symbols import Symbol, SymbolArray, lift, lifted
from cpso.expressions.tracing.unions import UNBOUND, Maybe, Union, Unwritten

# By an object's id: the object, its content in two versions, and 1 or 2 if it exists in that one alone
Differences = dict[int, list[Any]]

_ATOMS = frozenset([float, int, bool, str, type(None), np.float64, np.ndarray])


class Passing:
    """A base for the interpreter's own objects, none of which may outlive the trace."""

    __slots__ = ()


@lru_cache(1024)
def _is_users(kind: type) -> bool:
    """Tell whether a class was written in Python, and not by the authors of a library that runs as it is."""
    module = sys.modules.get(kind.__module__)
    names = {"__name__": kind.__module__} if module is None else vars(module)
    # A class that `exec` made in a bare namespace is said to be of the module builtins.
    return not is_library(names) or (kind.__module__ == "builtins" and "__module__" in vars(kind))


is_users: Callable[[Any], bool] = _is_users


def content_of(holder: Any) -> Any:
    """Return a copy of what an object holds, as a list, a dict, a set or a flat array."""
    if isinstance(holder, list | deque):
        return list(holder)
    if isinstance(holder, dict):
        return dict(holder.items())
    if isinstance(holder, np.ndarray):
        return holder.ravel("K").copy()
    if isinstance(holder, set):
        return set(holder)
    if isinstance(holder, CellType):
        try:
            return {"cell_contents": holder.cell_contents}
        except ValueError:
            return {}
    if isinstance(holder, type):
        return dict(vars(holder))
    slots = copyreg._slotnames(type(holder))  # type: ignore[attr-defined]
    return {name: value for name in slots if (value := getattr(holder, name, UNBOUND)) is not UNBOUND}


def fill(holder: Any, content: Any) -> None:
    """Give an object a content that `content_of` returned."""
    if isinstance(holder, np.ndarray):
        holder.ravel("K")[:] = content
    elif isinstance(holder, list | deque | set):
        holder.clear()
        (holder.update if isinstance(holder, set) else holder.extend)(content)
    else:  # Others may be reading a module's globals, so only the differences are written.
        home: Any = type if isinstance(holder, type) else object
        write, remove = home.__setattr__, home.__delattr__
        if isinstance(holder, dict):
            home = next(kind for kind in type(holder).__mro__ if not is_users(kind))
            write, remove = home.__setitem__, home.__delitem__
        old = content_of(holder)
        for key in old.keys() - content.keys():
            remove(holder, key)
        for key, value in content.items():
            if old.get(key, UNBOUND) is not value:
                write(holder, key, value)


def owner_of(array: Any) -> Any:
    """Return the array whose memory a view lies in."""
    owner = array
    while (array := getattr(array, "base", None)) is not None:
        owner = array if isinstance(array, np.ndarray) else owner
    return owner


class Window:
    """The place of a view within its owner, counted in entries."""

    def __init__(self, view: Any, owner: Any) -> None:
        """Note it."""
        start = 0 if view is owner else _address(view) - _address(owner)
        self.offset, self.shape = start // view.itemsize if view.size else 0, view.shape
        self.steps = [stride // view.itemsize for stride in view.strides]

    def __eq__(self, other: object) -> bool:
        """Tell whether two views have the same entries, if they have one owner."""
        return isinstance(other, Window) and vars(self) == vars(other)

    def on(self, flat: Any) -> Any:
        """Return the same view of another flat array."""
        size = flat.itemsize
        return np.ndarray(self.shape, flat.dtype, flat, self.offset * size, [s * size for s in self.steps])


def _address(array: Any) -> int:
    return int(array.__array_interface__["data"][0])


class Version:
    """The objects at one moment of one path, as the changes since an earlier moment."""

    __slots__ = ("born", "changes", "depth", "parent")

    def __init__(self, parent: Version | None, changes: Differences, born: list[dict[int, Any]]) -> None:
        """A change is an object with its content before and after. `born` has those made in between."""
        self.parent, self.changes, self.born = parent, changes, born
        self.depth: int = 0 if parent is None else parent.depth + 1


def _kept(holder: Any, table: dict[int, Any]) -> Any:
    """Return what a table keeps of an object, to hold its id. A dead array leaves it, for it may be large."""
    if isinstance(holder, np.ndarray):
        return weakref.ref(holder, partial(table.pop, id(holder)))
    return holder


def _parted(first: Any, second: Any) -> tuple[list[Version], list[Version]]:
    """Return the versions that lead to one moment but not to the other, from the latest."""
    firsts, seconds = [], []
    while first is not second:
        if first.depth > second.depth:
            firsts.append(first)
            first = first.parent
        else:
            seconds.append(second)
            second = second.parent
    return firsts, seconds


class Memory:
    """The journal of one trace."""

    def __init__(self, graph: Graph) -> None:
        """Start with no object changed."""
        self.graph = graph
        self.forked = False  # Other paths are waiting, so versions must be kept.
        self.version = Version(None, {}, [])
        self.born: dict[int, Any] = {}  # The objects that were made since that version
        self.shadows: dict[int, tuple[Any, Symbol]] = {}  # By a real array's id: it, and its flat symbols
        self._dirty: Differences = {}
        self._originals: dict[int, tuple[Any, Any]] = {}
        self._shadowed: dict[int, int] = {}  # The id of a real array, by that of its shadow's ids

    def touch(self, holder: Any) -> None:
        """Note an object's content, which is about to change. Of an array, pass the owner."""
        key = id(holder)
        if key not in self._originals and key not in self.born:
            self._originals[key] = (_kept(holder, self._originals), content_of(holder))
        if self.forked:
            self._note(key, holder)

    def touch_ids(self, ids: Any) -> None:
        """Note the content of a symbolic array, which is about to change."""
        if self.forked:
            owner = owner_of(ids)
            self._note(self.key_of(owner), owner)

    def _note(self, key: int, holder: Any) -> None:
        if key not in self._dirty and key not in self.born:
            self._dirty[key] = [holder, content_of(holder), None]

    def key_of(self, owner: Any) -> int:
        """Return the id under which the versions know an array of ids."""
        return self._shadowed.get(id(owner), id(owner))

    def key(self, holder: Any) -> int:
        """Return an id that is the same for an array, its views and its shadow."""
        view = holder.ids if isinstance(holder, SymbolArray) else holder
        return self.key_of(owner_of(view)) if isinstance(view, np.ndarray) else id(holder)

    def bear(self, holder: Any) -> Any:
        """Note that an object has just been made, so that no other path knows it. Return it."""
        if self.forked:
            self.born[id(holder)] = _kept(holder, self.born)
        return holder

    def commit(self) -> Version:
        """Return the present moment."""
        if self._dirty or self.born:
            for change in self._dirty.values():
                change[2] = content_of(change[0])
            self.version, self._dirty, self.born = Version(self.version, self._dirty, [self.born]), {}, {}
        return self.version

    def commit_join(self, other: Version) -> Version:
        """Return the present moment, in which the objects that another path has made exist as well."""
        born = [table for each in _parted(other, self.version)[0] for table in each.born if table]
        version = self.commit()
        self.version = Version(version, {}, born) if born else version
        return self.version

    def differences(self, first: Version, second: Version) -> Differences:
        """Return the objects whose contents may differ between two moments."""
        found: Differences = {}
        earliest, sides = {}, _parted(first, second)
        for side, versions in enumerate(sides, 1):
            for version in versions:
                for key, (holder, before, after) in version.changes.items():
                    entry = found.setdefault(key, [holder, None, None, 0])
                    entry[side] = after if entry[side] is None else entry[side]
                    earliest[key] = before
        born = [set[int]().union(*(table for each in side for table in each.born)) for side in sides if found]
        for key, entry in found.items():
            entry[1:3] = [earliest[key] if content is None else content for content in entry[1:3]]
            entry[3] = ((key in born[0]) + 2 * (key in born[1])) % 3
        return found

    def check_out(self, version: Version) -> None:
        """Give all objects the contents of another moment."""
        if self.commit() is not version:
            for holder, _, content, _ in self.differences(self.version, version).values():
                fill(holder, content)
            self.version = version

    def shadow(self, array: Any) -> Any:
        """Return a symbolic array that takes the place of a real one, and of its views, from now on."""
        owner = owner_of(array)
        if id(owner) not in self.shadows:
            flat = owner.ravel("K")
            kind, size = array.dtype.kind, array.itemsize
            exact = kind in "bi" or (kind, size) in (("f", 8), ("c", 16))
            if not exact or array.dtype != owner.dtype or owner_of(flat) is not owner:
                refuse(f"stores a variable in this array of {array.dtype}", "Use a new array of floats")
            symbol = lift(self.graph, np.asarray(flat))
            self.shadows[id(owner)] = (owner, lifted(self.graph, symbol.ids.copy(), symbol.kind))
            self._shadowed[id(self.shadows[id(owner)][1].ids)] = id(owner)
        return self.seen(array)

    def seen(self, array: Any) -> Any:
        """Return the shadow of a real array if it has one, or else the array."""
        owner = owner_of(array)
        if (entry := self.shadows.get(id(owner))) is None:
            return array
        if array.dtype != owner.dtype:
            refuse("views an array of variables as another type", f"Copy it first, or {PLAIN}")
        if array is owner and array.ndim == 1 and array.flags.writeable:
            return entry[1]
        ids = Window(array, owner).on(entry[1].ids)
        ids.flags.writeable = array.flags.writeable
        return lifted(self.graph, ids, entry[1].kind)

    def _touched(self) -> list[tuple[Any, Any]]:
        entries = [
            (kept() if type(kept) is weakref.ref else kept, old)
            for kept, old in list(self._originals.values())
        ]
        return [entry for entry in entries if entry[0] is not None]

    def restore(self) -> None:
        """Put back all that the trace has changed."""
        for holder, content in self._touched():
            fill(holder, content)

    def clear_away(self) -> None:
        """Put back what now depends on a variable. Other changes stay, as after a plain call."""
        for owner, symbol in self.shadows.values():
            if owner.flags.writeable and (values := symbol.known()) is not None:
                owner.ravel("K")[:] = values
        cleaned = []
        for holder, old in self._touched():
            if isinstance(holder, np.ndarray):
                if holder.dtype == object and self._varies(holder.tolist(), set()):
                    cleaned.append((holder, old))
            elif not isinstance(old, dict):
                known = set(map(id, old))
                if any(self._varies(item, set()) for item in holder if id(item) not in known):
                    cleaned.append((holder, old))
            else:
                cleaned.append((holder, self._without_symbols(content_of(holder), old)))
        for holder, content in cleaned:
            fill(holder, content)

    def _without_symbols(self, new: dict[Any, Any], old: dict[Any, Any]) -> dict[Any, Any]:
        for key, value in list(new.items()):
            if value is not old.get(key, UNBOUND) and self._varies(value, set()):
                known = value.known() if type(value) is SymbolArray else None
                new[key] = old.get(key, UNBOUND) if known is None else known.copy()
        return {key: value for key, value in new.items() if value is not UNBOUND}

    def _varies(self, value: Any, seen: set[int]) -> bool:
        kind = type(value)
        if kind is np.ndarray and (shadow := self.shadows.get(id(owner_of(value)))):
            return shadow[1].known() is None
        if kind is np.ndarray and value.dtype == object:
            return any(self._varies(item, seen) for item in value.flat)
        if kind in _ATOMS or id(value) in seen:
            return False
        if issubclass(kind, Symbol | Union | Maybe | Unwritten | Passing):
            return True
        seen.add(id(value))
        return any(self._varies(part, seen) for part in parts_of(value))


def parts_of(value: Any) -> Any:
    """Return the objects that a container, a function or one of the user's objects refers to."""
    if isinstance(value, list | tuple | deque):
        return value
    if isinstance(value, dict):
        return value.values()
    if isinstance(value, FunctionType):
        return [*(value.__closure__ or ()), *(value.__defaults__ or ())]
    if isinstance(value, MethodType):
        return [value.__self__]
    if isinstance(value, CellType) or is_users(type(value)) or type(value).__name__ == "SimpleNamespace":
        return [*content_of(value).values(), *getattr(value, "__dict__", {}).values()]
    return ()
