"""Checks of arguments. Each error gives the argument's name, its value and what would be accepted."""

from __future__ import annotations

import math
import os
import reprlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 120


def show(value: object) -> str:
    """Return a value as an error message shows it: its repr, shortened if it is long."""
    return _brief.repr(value)


def whole_number(name: str, value: Any, least: int) -> int:
    """Return `value` as an int. A float such as 1e5 will do."""
    if type(value) is int and value >= least:
        return value
    wanted = f"{name} must be a whole number of at least {least}; got {reprlib.repr(value)}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(wanted)
    if not least <= float(value) < math.inf or value % 1:
        raise ValueError(wanted)
    return int(value)  # type: ignore[call-overload, no-any-return]


def real_number(name: str, value: Any, least: float = -math.inf) -> float:
    """Return `value` as a finite float."""
    if type(value) is float and math.isfinite(value) and value >= least:
        return value
    floor = f" of at least {least:g}" if least > -math.inf else ""
    wanted = f"{name} must be a finite number{floor}; got {reprlib.repr(value)}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(wanted)
    if not math.isfinite(value) or float(value) < least:
        raise ValueError(wanted)
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Return `value` as a bool."""
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False; got {reprlib.repr(value)}")
    return bool(value)


def function(name: str, value: Any) -> None:
    """Refuse what cannot be called."""
    if not callable(value):
        raise TypeError(f"{name} must be a function; got {reprlib.repr(value)}")


def one_of(name: str, value: Any, options: Collection[str], besides: str = "") -> str:
    """Return the option that `value` spells, in any letter case and with `-` or `_`."""
    if type(value) is str and value in options:
        return value
    spelt = value.strip().lower().replace("-", "_").replace(" ", "_") if isinstance(value, str) else ""
    for option in options:
        if spelt.replace("_", "") == option.replace("_", ""):
            return option
    wanted = f"{name} must be {besides}one of {', '.join(map(repr, options))}; got {reprlib.repr(value)}."
    raise (ValueError if isinstance(value, str) else TypeError)(wanted + suggestion(spelt, options))


def suggestion(word: str, options: Collection[str]) -> str:
    """Return a question that names the option nearest to a misspelt word, if one is near."""
    from difflib import get_close_matches

    near = [option for option in options if word and option.startswith(word)]
    near += get_close_matches(word, options, n=1)
    return f" Did you mean {near[0]!r}?" if near else ""


@cache
def _installed_bytes() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows does not say
        return 2**37


def fits_in_memory(what: str, size: int) -> None:
    """Refuse at once what would need more bytes than the machine has."""
    installed = _installed_bytes()
    if size > installed:
        raise MemoryError(
            f"{what} would need {size / 1e9:,.1f} GB of memory, but there are {installed / 1e9:,.1f} GB"
        )


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Say how to get a host library whose import fails."""
    try:
        yield
    except ImportError as error:
        raise ImportError(f"{error}. In cpso's folder, run: pip install '.[{extra}]'") from error


def checked_jac(jac: Any, what: str = "jac") -> Callable[..., Any] | bool:
    """Return a function, True if `fun` returns its derivatives too, or False if there are none."""
    # The texts are SciPy's names for finite differences.
    if jac is None or (isinstance(jac, str) and jac in ("2-point", "3-point", "cs")):
        return False
    if callable(jac):
        return jac  # type: ignore[no-any-return]
    if not isinstance(jac, bool | np.bool_):
        raise TypeError(
            f"{what} must be a function, or True if fun returns its derivatives too; got {show(jac)}"
        )
    return bool(jac)
