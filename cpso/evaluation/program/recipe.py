"""The arguments of a `Program`, checked, with every path made absolute."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path, PurePath
from typing import Any

from cpso._checks import show

_KEPT = "cpso-calls"  # the folder for keep=True
_SCRIPT = re.compile(r".*\.(awk|bash|jar|jl|js|lua|m|pl|ps1|py|r|rb|sh|tcl)", re.IGNORECASE)


@dataclass(frozen=True)
class Recipe:
    """How to make a call. `templates` and `files` give the source of each name in a call's folder."""

    home: Path  # where relative paths begin
    command: tuple[str, ...]
    templates: dict[str, Path]
    files: dict[str, Path]
    stdin: str | None
    read: Callable[[Path], Any] | str | None
    keep: Path | None

    @classmethod
    def checked(cls, command: Any, templates: Any, files: Any, stdin: Any, read: Any, keep: Any) -> Recipe:
        """Check the forms of the arguments, and touch no file."""
        home = Path.cwd()
        if not isinstance(templates, Mapping | None):
            raise TypeError(
                "templates must give the template of each input file, as in {'deck.inp': 'deck.template'}; "
                f"got {show(templates)}"
            )
        filled = {
            _inside("each name in templates", name): _path("each template", source, home)
            for name, source in (templates or {}).items()
        }
        copied: dict[str, Path] = {}
        for given in (
            files if isinstance(files, list | tuple | set) or hasattr(files, "__next__") else [files]
        ):
            source = _path("each of files", given, home)
            if source.name in filled or copied.setdefault(source.name, source) != source:
                raise ValueError(f"templates and files would put {source.name!r} in a call's folder twice")
        if not (read is None or callable(read) or isinstance(read, str | os.PathLike)):
            raise TypeError(
                f"read must be a function of the call's folder, or a file's name; got {show(read)}"
            )
        return cls(
            home=home,
            command=_command(command),
            templates=filled,
            files=copied,
            stdin=None if stdin is None else _inside("stdin", stdin),
            read=read if read is None or callable(read) else _inside("read", read),
            keep=None if keep in (None, False) else _path("keep", _KEPT if keep is True else keep, home),
        )

    def check_files(self) -> None:
        """Refuse what is missing."""
        for source in self.templates.values():
            if not source.is_file():
                raise FileNotFoundError(f"the template {str(source)!r} is not a file that exists")
        for source in self.files.values():
            if not source.exists():
                raise FileNotFoundError(f"files has {str(source)!r}, which does not exist")
            if self.keep is not None and self.keep.is_relative_to(source):
                raise ValueError(f"keep must lie outside {str(source)!r}, which is copied for each call")
        if self.stdin is not None and self.source_of(self.stdin) is None:
            raise FileNotFoundError(f"stdin must name one of templates or files; got {self.stdin!r}")
        if isinstance(self.read, str) and self.source_of(self.read) is not None:
            raise ValueError(
                f"read names {self.read!r}, which is among the inputs; a call must write it anew"
            )
        if self.keep is not None and self.keep.exists() and not self.keep.is_dir():
            raise NotADirectoryError(f"keep must be a folder; got the file {str(self.keep)!r}")

    def sources(self) -> dict[str, Path]:
        """Return the user's files that a call depends on, as far as can be told, each under a name."""
        found = dict(self.templates)
        for name, source in self.files.items():
            inner = source.rglob("*") if source.is_dir() else [source]
            found |= {str(name / path.relative_to(source)): path for path in inner}
        scripts = [word for word in self.command[1:] if self.located(word) != word]
        found |= {word: self.home / word for word in (self.command[0], *scripts) if self.is_left_behind(word)}
        return {name: path for name, path in found.items() if path.is_file()}

    def source_of(self, name: str) -> Path | None:
        """Return the file that becomes this one in a call's folder, if any does."""
        path = PurePath(os.path.normpath(name))
        if str(path) in self.templates:
            return self.templates[str(path)]
        if path.parts and path.parts[0] in self.files:
            source = self.files[path.parts[0]].joinpath(*path.parts[1:])
            return source if os.path.exists(source) else None
        return None

    def executable(self, name: str, folder: Path) -> str:
        """Return the path of what a command's first word names."""
        inside = self.source_of(name)
        if inside is not None and (os.path.dirname(name) or not shutil.which(name)):
            source, found = inside, str(folder / name)
        elif not os.path.dirname(name) and (on_path := shutil.which(name)):
            return str(self.home / on_path)
        else:
            source = self.home / os.path.expanduser(name)
            found = shutil.which(str(source)) or str(source)  # which adds .exe
            source = Path(found)
        if not source.is_file():
            where = repr(str(source)) if os.path.dirname(name) else f"on PATH or in {str(self.home)!r}"
            hint = ". Give each argument as an entry of its own" if " " in name else ""
            raise FileNotFoundError(
                f"cannot find the executable {name!r}: there is no such file {where}{hint}"
            )
        if not os.access(source, os.X_OK):
            raise PermissionError(
                f"{str(source)!r} is not executable: chmod +x it, or put its interpreter first in the command"
            )
        return found

    def located(self, argument: str) -> str:
        """Return a script's absolute path, so that it is found from a call's folder. Leave all else alone."""
        if _SCRIPT.fullmatch(argument) and self.is_left_behind(argument):
            return str(self.home / argument)
        return argument

    def is_left_behind(self, argument: str) -> bool:
        """Tell whether an argument names a file that a call's folder does not get."""
        relative = not os.path.isabs(argument)
        return relative and os.path.isfile(self.home / argument) and self.source_of(argument) is None


def _command(command: Any) -> tuple[str, ...]:
    if isinstance(command, os.PathLike) or (isinstance(command, str) and len(command.split()) == 1):
        command = [command]
    wanted = "command must be a list of the executable and its arguments, since no shell reads it"
    if isinstance(command, str):
        raise TypeError(f"{wanted}, as in {show(command.split())}; got {show(command)}")
    if not isinstance(command, list | tuple) or not all(
        isinstance(w, str | os.PathLike | Real) for w in command
    ):
        raise TypeError(f"{wanted}; got {show(command)}")
    words = [os.fsdecode(word) if isinstance(word, os.PathLike) else str(word) for word in command]
    if not words or not words[0] or any("\0" in word for word in words):
        raise ValueError(f"{wanted}; got {show(command)}")
    return tuple(words)


def _path(what: str, path: Any, home: Path) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise TypeError(f"{what} must be a path; got {show(path)}")
    return Path(os.path.normpath(home / os.path.expanduser(path)))


def _inside(what: str, name: Any) -> str:
    path = PurePath(os.path.normpath(name)) if isinstance(name, str | os.PathLike) else None
    if path is None or path.anchor or not path.parts or ".." in path.parts:
        raise ValueError(
            f"{what} must be a path within the call's folder, such as 'deck.inp'; got {show(name)}"
        )
    return str(path)
