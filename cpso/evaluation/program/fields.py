"""A field of a template, and how it writes a value so that the program reads that same value."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from cpso._checks import show

# Python's format, less what would change the number: groups of digits, percentages and other bases.
FORMAT = r"(?:[^|]?[<>^])?(?:[-+]|\ (?=[\d.#]*[a-zA-Z]))?\#?\d{0,3}(?:\.\d{1,2})?[deEfFgGs]?"

_PARTS = re.compile(r"(?:(.)?([<>^]))?([-+ ]?#?)(0?)(\d*)(?:\.(\d+))?(.?)")
_NO_POINT = re.compile(r"([-+ ]?\d+)([eE].*)?")
_MOST_ROUNDING = 5e-6  # relative, in a number that is shortened to fit its columns: six digits stay

# How a language, named by a file's suffix, spells True, False and None.
WORDS = {
    **dict.fromkeys(("json", "jsonl", "json5", "yaml", "yml", "js"), ("true", "false", "null")),
    **dict.fromkeys(("toml", "xml"), ("true", "false", "None")),
    "jl": ("true", "false", "nothing"),
    "lua": ("true", "false", "nil"),
    "m": ("true", "false", "[]"),
    "py": ("True", "False", "None"),
    "r": ("TRUE", "FALSE", "NULL"),
}


class TooWide(Exception):
    """A value does not fit the columns of its field."""


@dataclass(frozen=True)
class Field:
    """A place for a value: `{name[index]:format,|otherwise}`."""

    name: str
    index: tuple[int, ...] = ()
    format: str = ""
    commas: bool = False  # between the entries of an array
    otherwise: str | None = None  # where the variable is inactive
    language: str = ""  # of the text around it, if that is a key of WORDS
    quoted: bool = False  # It lies within a string of that language.
    bracketed: bool = False  # An array needs brackets here, as after a key in JSON.
    columns: bool = False  # The width is exact, as in a file. In a command it is the least.

    def text(self, values: Mapping[str, Any], active: Collection[str]) -> str:
        """Return what stands in its place."""
        words, value = self.words(values, active), values[self.name]
        text = (", " if self.commas else " ").join(words)
        is_array = isinstance(value, np.ndarray) and value.ndim > len(self.index)
        return f"[{text}]" if self.bracketed and is_array and not self._rests(active) else text

    def arguments(self, values: Mapping[str, Any], active: Collection[str]) -> list[str]:
        """Return an argument for each entry. Many parsers take -3e-05 for an option, but not -0.00003."""
        words, value = self.words(values, active), values[self.name]
        if self.format.endswith(("e", "E")) or not isinstance(value, float | np.floating | np.ndarray):
            return words
        return [
            _pointed(format(Decimal(word).normalize(), "f"))
            if re.fullmatch(r"-[\d.]+[eE][-+]\d+", word)
            else word
            for word in words
        ]

    def words(self, values: Mapping[str, Any], active: Collection[str]) -> list[str]:
        """Return a text for the value, or one for each entry of an array."""
        value = values[self.name]
        if self.otherwise is not None and self._rests(active):
            return [self._padded(self.otherwise, self.otherwise) if self.columns else self.otherwise]
        entries = np.ravel(value[self.index]).tolist() if isinstance(value, np.ndarray) else [value]
        try:
            return [self._word(entry) for entry in entries]
        except (TypeError, ValueError):
            raise ValueError(
                f"the format in {{{self.name}:{self.format}}} does not suit the value {show(value)}"
            ) from None

    def _rests(self, active: Collection[str]) -> bool:
        return self.otherwise is not None and self.name not in active

    @property
    def _parts(self) -> tuple[str, ...]:
        """The fill, alignment, flags, leading zero, width, precision and type, each of which may be empty."""
        found = _PARTS.fullmatch(self.format)
        assert found is not None
        return found.groups("")

    def _word(self, value: Any) -> str:
        if isinstance(value, float | np.floating):
            return self._real(value)
        is_word = value is None or isinstance(value, bool | np.bool_)
        if is_word and (not self.format or self.format.endswith("s")):
            words = WORDS["py" if self.quoted else self.language or "py"]
            value = words[2 if value is None else not value]
        elif self.language.startswith("json") and not self.format:
            value = _as_json(value, self.quoted)
        return self._checked(format(value, self.format) if self.format else str(value), value)

    def _real(self, value: Any) -> str:
        """A real has a decimal point. Without one, Fortran's F10.4 takes four digits for decimals."""
        _, _, flags, _, width, precision, kind = self._parts
        text = format(value, flags + f".{precision}" * bool(precision) + kind) if self.format else str(value)
        if (
            precision and not int(precision) and kind in ("f", "F")
        ):  # Without columns, a whole number is meant.
            text += "." * (bool(self._width) and text[-1].isdigit())
        else:
            text = _pointed(text)
        if self._width and len(text) > self._width and np.isfinite(value):
            text = _shortened(float(text), self._width) or text
        return self._padded(text, value) if width else text

    @property
    def _width(self) -> int:
        """The columns that it must keep to, or 0. A width that no number fits, as in 1.6e, is none."""
        *_, width, precision, kind = self._parts
        decimals = int(precision or 0)
        least = {"f": decimals + 2, "e": decimals + 6, "d": 1, "s": 1}.get(kind.lower(), 2)
        return int(width) if self.columns and int(width or 0) >= least else 0

    def _padded(self, text: str, value: Any) -> str:
        fill, align, _, zero, width, _, kind = self._parts
        if zero and not align:
            return self._checked(text.zfill(int(width or 0)), value)
        return self._checked(format(text, f"{fill}{align or ('<' if kind == 's' else '>')}{width}"), value)

    def _checked(self, text: str, value: Any) -> str:
        if self._width and len(text) > self._width:
            raise TooWide(
                f"{show(value)} does not fit the {self._width} columns of {{{self.name}:{self.format}}}. "
                "Widen the field, or give it no width if the program does not read fixed columns"
            )
        return text


def _pointed(text: str) -> str:
    found = _NO_POINT.fullmatch(text)
    return f"{found[1]}.0{found[2] or ''}" if found else text


def _shortened(value: float, width: int) -> str | None:
    """Return the closest text with a decimal point that fits, unless too few digits remain."""
    fixed = [f"{value:#.{digits}f}" for digits in range(20, -1, -1)]
    scaled = [re.sub(r"e\+?(-?)0?", r"e\1", f"{value:#.{digits}e}") for digits in range(16, -1, -1)]
    without_zero = [text.replace("0.", ".", 1) for text in fixed if 0 < abs(float(text)) < 1]
    for texts in (fixed + scaled, without_zero):
        errors = {text: abs(float(text) - value) for text in texts if len(text) <= width}
        if errors and errors[best := min(errors, key=errors.__getitem__)] <= _MOST_ROUNDING * abs(value):
            return best
    return None


def _as_json(value: Any, quoted: bool) -> Any:
    """Outside quotes, a text that is valid JSON already, such as "[1, 2]", is meant as that."""
    if quoted:
        return json.dumps(str(value), ensure_ascii=False)[1:-1]
    if isinstance(value, str):
        with suppress(ValueError):
            json.loads(value)
            return value
    with suppress(TypeError, ValueError):
        return json.dumps(value, ensure_ascii=False)
    return value
