"""Texts in which `{name}` stands for a variable's value, and every other brace for itself."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cpso._checks import show, suggestion
from cpso.evaluation.program.fields import FORMAT, Field

_BRACES = re.compile(r"(?<!\$)(?:\{\{(?P<doubled>[^{}\n]{1,200})\}\}|\{(?P<single>[^{}\n]{1,200})\})")
_FIELD = re.compile(
    rf"""(?P<name>.+?) (?:\[(?P<index>-?\d+(?:,\ ?-?\d+)*)\])?
    (?::(?=[^|]) (?P<format>{FORMAT}) (?P<commas>,)?)?
    (?:\|(?P<otherwise>.*))?""",
    re.VERBOSE,
)
# What was surely meant as a field, unlike code such as {a: 1, b: 2}, {a = 1} or {a * 2}.
_NEAR_FIELD = re.compile(
    r"""\s* (?P<name>[^\s:|!=,;%.\[(]+) \s* (?:\[[^\]]*\]|\([\d\s,:]+\))? \s* (?:![rsa]|=)?
    (?: :\s*(?P<format>[^\s"'|]*) | [,;%\s]\s*%?[A-Za-z]{0,2}\d*\.\d+[A-Za-z]?(?<=[A-Za-z])
      | [,;\s]\s*[A-Za-z]{1,2}\d+\.\d+ | ,-?\d+:\w+ | \.\d+[A-Za-z] )?
    \s* (?:\|(?!\|).*)?""",
    re.VERBOSE,
)
_FORTRAN_FORMAT = re.compile(r"\(?(?:\dP,?)?(ES|EN|[FEDGIA])(\d+)(\.\d+)?\)?", re.IGNORECASE)
_JSON_START = re.compile(r'\ufeff?[\s\[]*\{\s*"[^"\n]*"\s*:')
_TEX_COMMAND = re.compile(r"\\[A-Za-z]+\*?(?:\[[^\]\n]*\]|\{[^{}\n]*\})*\Z")


class Template:
    """An argument of a command, or the contents of an input file. Values are never read again for fields."""

    def __init__(
        self,
        text: str,
        example: Mapping[str, Any],
        conditional: Collection[str],
        what: str,
        language: str | None = None,
    ) -> None:
        """Find the fields. `example` has a value for each variable, and `what` names the text in errors.

        A file has a `language`, which is empty if its name tells none. An argument has None.
        """
        self._parts: list[str | Field] = []
        is_file, start, own = language is not None, 0, set[str]()
        if not language and _is_json(text):
            language = "json"
        in_string = False
        fault: str | None
        for found in _BRACES.finditer(text):
            inner = found["doubled"] or found["single"]
            field = _field(inner, example, conditional)
            if field is None or field.name not in example:
                if (near := _near_variable(inner, example, text)) is not None:
                    field, fault = Field(near), _not_a_field(near, inner)
                elif field is None or not field.name.isidentifier():
                    continue
                elif field.name in own or _is_own(field.name, found):
                    own.add(field.name)
                    continue
                else:
                    hint = suggestion(field.name, example) or f" The variables are {show(list(example))}."
                    fault = f"but {field.name!r} is not a variable.{hint} {_to_keep(inner)}"
            else:
                fault = _fault(field, example)
            before, after = text[start : found.start()], text[found.end() : found.end() + 1]
            tripled = found["doubled"] and before.endswith("{") and after == "}"  # a value within braces
            if fault and (tripled or found["single"]):
                line = f"line {text.count(chr(10), 0, found.start()) + 1} of " if "\n" in text else ""
                raise ValueError(f"{line}{what} has {found[0]}, {fault}")
            in_string = _ends_in_string(before, in_string)
            field = replace(field, language=language or "", quoted=in_string, columns=is_file)
            if field.language.startswith("json") and not in_string:
                field = replace(field, commas=True, bracketed=before.rstrip().endswith(":"))
            self._parts += [before, field if tripled or found["single"] else found[0][1:-1]]
            start = found.end()
        self._parts = [part for part in (*self._parts, text[start:]) if part]
        self.fields = [part for part in self._parts if isinstance(part, Field)]

    def fill(self, values: Mapping[str, Any], active: Collection[str]) -> str:
        """Return the text for a point."""
        return "".join(part if isinstance(part, str) else part.text(values, active) for part in self._parts)

    def arguments(self, values: Mapping[str, Any], active: Collection[str]) -> list[str]:
        """Return it as one argument. An array that stands alone gives one for each entry."""
        match self._parts:
            case [Field(commas=False) as field]:
                return field.arguments(values, active)
        return [self.fill(values, active)]


def unused(templates: Collection[Template], example: Mapping[str, Any]) -> list[str]:
    """Return the variables, and the entries of arrays, that no field gives."""
    given = {
        name: np.zeros(v.shape if isinstance(v, np.ndarray) else (), bool) for name, v in example.items()
    }
    for template in templates:
        for field in template.fields:
            given[field.name][field.index] = True
    names = []
    for name, mask in given.items():
        names += [f"{name}{index}" for index in np.argwhere(~mask).tolist()] if mask.any() else [name]
    return names


def _field(inner: str, example: Mapping[str, Any], conditional: Collection[str]) -> Field | None:
    """Return the field that the text between two braces spells, if it has that form."""
    if inner in example:
        return Field(inner)
    found = _FIELD.fullmatch(inner)
    if found is None or (found["otherwise"] is not None and found["name"] not in conditional):
        return None
    index = tuple(map(int, found["index"].split(","))) if found["index"] else ()
    return Field(found["name"], index, found["format"] or "", bool(found["commas"]), found["otherwise"])


def _near_variable(inner: str, example: Mapping[str, Any], text: str) -> str | None:
    """Return the variable whose field the text between two braces nearly spells."""
    found = _NEAR_FIELD.fullmatch(inner)
    name = inner.strip() if inner.strip() in example else found["name"] if found else None
    if name not in example or name is None:
        return None
    word = re.escape(name)
    is_spices = re.search(rf"(?im)^\s*\.param\b.*\b{word}\s*=\s*\{{{word}\}}", text) and inner.strip() == name
    return None if is_spices else name


def _not_a_field(name: str, inner: str) -> str:
    advice = f"Write {{{name}}}, or with a format as in {{{name}:10.4f}}"
    if fortran := _FORTRAN_FORMAT.fullmatch(inner.partition(":")[2].strip()):
        kind = {"F": "f", "G": "g", "I": "d", "A": "s"}.get(fortran[1].upper(), "e")
        advice = f"Write {{{name}:{fortran[2]}{(fortran[3] or '') * (kind != 'd')}{kind}}}"
    elif "|" in inner:
        advice += ". Only a variable with a `when` takes a text after |"
    return f"which names the variable {name!r} but is not a field. {advice}. {_to_keep(inner)}"


def _to_keep(inner: str) -> str:
    return f"To keep the braces, write {{{{{inner}}}}}"


def _is_json(text: str) -> bool:
    """Tell whether a text is a JSON object, or a list of them, once it has numbers for its fields."""
    if not _JSON_START.match(text):
        return False
    try:
        json.loads(re.sub(r'\{[^{}"\n]+\}', "0", text.lstrip("\ufeff")))
    except (ValueError, RecursionError):
        return False
    return True


def _ends_in_string(text: str, began_in_one: bool) -> bool:
    """Tell whether a text ends within double quotes, which never reach beyond their line."""
    _, newline, line = text.rpartition("\n")
    return (began_in_one and not newline) != (re.sub(r"\\.", "", line).count('"') % 2 == 1)


def _is_own(name: str, found: re.Match[str]) -> bool:
    """Tell whether the text gives the name a value itself, as SPICE's `.param` does, or it is TeX's."""
    text, word = found.string, re.escape(name)
    if _TEX_COMMAND.search(text, max(found.start() - 200, 0), found.start()):
        return True
    assigned = rf"(?<![\w-]){word}[ \t]*=(?!=)(?![^\n]*\{{{word}\b)"  # but not in `widht = {widht}`
    return not found["doubled"] and re.search(assigned, text, re.IGNORECASE) is not None


def _fault(field: Field, example: Mapping[str, Any]) -> str | None:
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
