"""The bundle's cpso.h and its plain functions, both made from the function table in include/cpso.h."""

from __future__ import annotations

import re
import textwrap
from pathlib import Path

from cpso._info import get_include

_ENTRY = re.compile(r"int \(\*(\w+)\)\(([^;]*)\);")
_RENAMED = {"result": "get_result"}  # `cpso_result` is a type

_OPENING = """\
/* cpso's interface for C99 and C++, as a bundle has it. Link with -lcpso. The first call starts cpso.
 *
 * Every function returns CPSO_OK or a negative status. On failure it writes the reason to `error`, unless
 * that is NULL. Any thread may call any function; a swarm serves one call at a time. Its calls wait for each
 * other, but one that comes during a run is refused. cpso computes with floating-point traps masked, and
 * gives the caller's own settings back to each callback and on return.
 */
#ifndef CPSO_H
#define CPSO_H

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

"""
_CLOSING = """
/* The type and the function share this name. */
#define cpso_result(swarm, result, x, d, error) cpso_get_result(swarm, result, x, d, error)

/* These two let a program that uses the table be built with a bundle too. `python` must be NULL.
 * cpso_start also serves to start cpso at a time of your choice. */
int cpso_start(const char *python, cpso_error *error);
int cpso_import(const cpso_api **api, int version, cpso_error *error);

#ifdef __cplusplus
}
#endif

#endif
"""


def header() -> str:
    """Return a cpso.h that needs no Python.h."""
    prototypes = [
        textwrap.fill(f"{_prototype(*entry)};", 120, subsequent_indent="    ") for entry in _entries()
    ]
    note = "\n/* Each entry of the table, as a plain function. */\n"
    return _OPENING + _declarations() + note + "\n".join(prototypes) + "\n" + _CLOSING


def definitions() -> str:
    """Return those plain functions, in terms of the macro FORWARD of library.c."""
    functions = []
    for name, parameters in _entries():
        arguments = ", ".join(re.findall(r"(\w+)(?:,|$)", parameters))
        ready = "find" if name == "stop" else "start"  # A signal handler must not start Python.
        functions.append(f"{_prototype(name, parameters)} {{ FORWARD({ready}, {name}, ({arguments})) }}\n")
    return "".join(functions)


def _declarations() -> str:
    """The constants, the types and the table: all that does not mention Python."""
    text = Path(get_include(), "cpso.h").read_text("utf-8")
    return text[text.index("#ifdef __cplusplus") : text.index("} cpso_api;")] + "} cpso_api;\n"


def _entries() -> list[tuple[str, str]]:
    table = _declarations().partition("typedef struct cpso_api")[2]
    return [(name, " ".join(parameters.split())) for name, parameters in _ENTRY.findall(table)]


def _prototype(name: str, parameters: str) -> str:
    return f"int cpso_{_RENAMED.get(name, name)}({parameters})"
