"""Texts in which `{name}` stands for a variable's value, and every other brace for itself."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpso._checks import show, suggestion

_BRACES = re.compile(r"(?<!\$)(?:\{\{(?P<doubled>[^{}\n]{1,200})\}\}|\{(?P<single>[^{}\n]{1,200})\})")
_FIELD = re.compile(
    r"""(?P<name>.+?) (?:\[(?P<index>-?\d+(?:,\ ?-?\d+)*)\])?
    (?::(?=[^|]) (?P<format>[<>^]?\+?\#?\d{0,3}(?:\.\d{1,2})?[deEfFgGs])? (?P<commas>,)?)?
    (?:\|(?P<otherwise>.*))?""",
    re.VERBOSE,
)
_TEX_COMMAND = re.compile(r"\\[A-Za-z]+\*?(?:\[[^\]\n]*\]|\{[^{}\n]*\})*\Z")


@dataclass(frozen=True)
class Field:
    """A place for a value: `{name[index]:format,|otherwise}`."""

    name: str
    index: tuple[int, ...]
    format: str
    commas: bool  # between the entries of an array
    otherwise: str | None  # where the variable is inactive

    def words(self, values: Mapping[str, Any], active: Collection[str]) -> list[str]:
        """Return a text for the value, or one for each entry of an array."""
        if self.otherwise is not None and self.name not in active:
            return [self.otherwise]
        value = values[self.name]
        entries = np.ravel(value[self.index]).tolist() if isinstance(value, np.ndarray) else [value]
        try:
            return [format(entry, self.format) if self.format else str(entry) for entry in entries]
        except (TypeError, ValueError):
            raise ValueError(
                f"the format in {{{self.name}:{self.format}}} does not suit the value {show(value)}"
            ) from None


class Template:
    """An argument of a command, or the contents of an input file. Values are never read again for fields."""

    def __init__(
        self, text: str, example: Mapping[str, Any], conditional: Collection[str], what: str
    ) -> None:
        """Find the fields. `example` has a value for each variable, and `what` names the text in errors."""
        self._parts: list[str | Field] = []
        start, own = 0, set[str]()
        for found in _BRACES.finditer(text):
            inner = found["doubled"] or found["single"]
            field = _field(inner, example, conditional)
            if field is None or not (field.name in example or field.name.isidentifier()):
                continue
            if field.name not in example and (field.name in own or _is_own(field.name, found)):
                own.add(field.name)
                continue
            before, after = text[start : found.start()], text[found.end() : found.end() + 1]
            tripled = found["doubled"] and before.endswith("{") and after == "}"  # a value within braces
            if fault := (tripled or found["single"]) and _fault(field, inner, example):
                line = f"line {text.count(chr(10), 0, found.start()) + 1} of " if "\n" in text else ""
                raise ValueError(f"{line}{what} has {found[0]}, {fault}")
            self._parts += [before, field if tripled or found["single"] else found[0][1:-1]]
            start = found.end()
        self._parts = [part for part in (*self._parts, text[start:]) if part]
        self.names = {part.name for part in self._parts if isinstance(part, Field)}

    def fill(self, values: Mapping[str, Any], active: Collection[str]) -> str:
        """Return the text for a point."""
        return "".join(
            part if isinstance(part, str) else (", " if part.commas else " ").join(part.words(values, active))
            for part in self._parts
        )

    def arguments(self, values: Mapping[str, Any], active: Collection[str]) -> list[str]:
        """Return it as one argument. An array that stands alone gives one for each entry."""
        match self._parts:
            case [Field(commas=False) as field]:
                return field.words(values, active)
        return [self.fill(values, active)]


def _field(inner: str, example: Mapping[str, Any], conditional: Collection[str]) -> Field | None:
    """Return the field that the text between two braces spells, if it has that form."""
    if inner in example:
        return Field(inner, (), "", False, None)
    found = _FIELD.fullmatch(inner)
    if found is None or (found["otherwise"] is not None and found["name"] not in conditional):
        return None
    index = tuple(map(int, found["index"].split(","))) if found["index"] else ()
    return Field(found["name"], index, found["format"] or "", bool(found["commas"]), found["otherwise"])


def _is_own(name: str, found: re.Match[str]) -> bool:
    """Tell whether the text gives the name a value itself, as SPICE's `.param` does, or it is TeX's."""
    text, word = found.string, re.escape(name)
    if _TEX_COMMAND.search(text, max(found.start() - 200, 0), found.start()):
        return True
    assigned = rf"(?<![\w-]){word}[ \t]*=(?!=)(?![^\n]*\{{{word}\b)"  # but not in `widht = {widht}`
    return not found["doubled"] and re.search(assigned, text, re.IGNORECASE) is not None


def _fault(field: Field, inner: str, example: Mapping[str, Any]) -> str | None:
    if field.name not in example:
        hint = suggestion(field.name, example) or f" The variables are {show(list(example))}."
        return f"but {field.name!r} is not a variable.{hint} To keep the braces, write {{{{{inner}}}}}"
    shape = value.shape if isinstance(value := example[field.name], np.ndarray) else ()
    if len(field.index) > len(shape) or not all(
        -n <= i < n for i, n in zip(field.index, shape, strict=False)
    ):
        return f"but {field.name!r} " + (f"has shape {shape}, and counts from 0" if shape else "is no array")
    try:
        field.words(example, example)
    except ValueError as error:
        return f"but {error}"
    return None
