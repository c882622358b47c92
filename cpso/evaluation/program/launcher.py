"""One call of a program: fill a folder, run the command there, and read the outputs."""

from __future__ import annotations

import json
import re
import shutil
import signal
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cpso._checks import show
from cpso.evaluation.program.capture import Capture, wide_encoding
from cpso.evaluation.program.fields import WORDS, TooWide
from cpso.evaluation.program.folders import Folders, Place
from cpso.evaluation.program.outputs import Unusable, Wanted
from cpso.evaluation.program.process import Ended, execute
from cpso.evaluation.program.recipe import Recipe
from cpso.evaluation.program.templates import Template, unused
from cpso.space import Space
from cpso.space.points import read_points
from cpso.workers.failure import summary_of

RECORD = "cpso-call.json"  # in a folder that is kept

_LARGEST_TEMPLATE = 2**27
_LAST_LINES, _LAST_CHARACTERS = 10, 1000  # of a failed call's error output


@dataclass(frozen=True)
class Failed:
    """Why a call gave nothing of use."""

    reason: str
    last_words: str = ""  # the end of its error output, or else of its output
    timed_out: bool = False
    misspelt: bool = False
    outputs: dict[str, Any] | None = None  # those that it did give, for the log

    def __str__(self) -> str:
        """Return the reason, and under it what the program said."""
        return "\n    ".join([self.reason, *self.last_words.splitlines()])


class InputFile:
    """A template. All but its fields is written as it was, whatever the encoding and the ends of lines."""

    def __init__(
        self, name: str, source: Path, example: Mapping[str, Any], conditional: Collection[str]
    ) -> None:
        """Read it. `name` is that of the file to write."""
        what, status = f"the template {str(source)!r}", source.stat()
        if status.st_size > _LARGEST_TEMPLATE:
            raise ValueError(
                f"{what} has {status.st_size:,} bytes, and the limit is {_LARGEST_TEMPLATE:,}. Put the part "
                "that never changes in files"
            )
        data, self._mode = source.read_bytes(), status.st_mode & 0o777 | 0o600
        wide = wide_encoding(data)
        self._codec = (wide, "surrogatepass") if wide else ("utf-8", "surrogateescape")
        suffixes = [Path(name).suffix] if Path(name).suffix else source.suffixes
        language = next((s[1:].lower() for s in suffixes if s[1:].lower() in WORDS), "")
        self.template = Template(data.decode(*self._codec), example, conditional, what, language)
        if not self.template.fields:
            raise ValueError(
                f"{what} names no variable. Write {{{next(iter(example), 'name')}}} where that one's value "
                "belongs, with no $ and no spaces; a file that never changes goes in files"
            )

    def write(self, path: Path, values: Mapping[str, Any], active: Collection[str]) -> None:
        """Write it for a point."""
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)  # A copied folder may have brought one that is read-only.
        path.write_bytes(self.template.fill(values, active).encode(*self._codec))
        path.chmod(self._mode)


class Launcher:
    """A function of the variables by name, which returns the outputs or a `Failed`. It pickles."""

    def __init__(
        self,
        recipe: Recipe,
        timeout: float | None,
        space: Space | Mapping[str, Any],
        wanted: Wanted,
        folders: Folders,
        seed: str | None = None,
    ) -> None:
        """Refuse whatever is wrong before a call. Outside a run, a point stands in for the space."""
        self._recipe, self._timeout, self._wanted, self.folders = recipe, timeout, wanted, folders
        self._space = space if isinstance(space, Space) else None
        example = {**(_example(space) if isinstance(space, Space) else space), **({seed: 0} if seed else {})}
        self._seed = seed
        conditional = space.conditional if isinstance(space, Space) else example
        recipe.check_files()
        words = [recipe.command[0], *map(recipe.located, recipe.command[1:])]
        self._command = [Template(word, example, conditional, "the command") for word in words]
        self._inputs = {
            name: InputFile(name, path, example, conditional) for name, path in recipe.templates.items()
        }
        recipe.executable(self._command[0].fill(example, example), Path())
        templates = [*self._command, *(file.template for file in self._inputs.values())]
        self.unused = unused(templates, example)
        if example and not any(template.fields for template in templates):
            raise ValueError(
                f"the program would get no variable: write {{{self.unused[0]}}} in the command, or in a "
                f"template; got the command {show(list(recipe.command))}"
            )

    def __call__(self, /, **params: Any) -> Any:
        """Make the call."""
        values, point = params, {name: value for name, value in params.items() if name != self._seed}
        if (space := self._space) is not None and len(point) < len(space.variables):
            resting = space._namer.point(read_points(space._plan, point, "the point")[0][0])
            values = resting | params
        with self.folders.new() as place:
            folder = place.folder
            for name, source in self._recipe.files.items():
                (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / name)
            command = [word for template in self._command for word in template.arguments(values, params)]
            outcome = self._write(folder, values, params)
            if outcome is None:
                command[0] = self._recipe.executable(command[0], folder)
                self._record(folder, params, command, "unfinished")
                outcome = self._run(command, place)
            self._record(folder, params, command, outcome.reason if isinstance(outcome, Failed) else "ok")
            return outcome

    def _write(self, folder: Path, values: Mapping[str, Any], active: Collection[str]) -> Failed | None:
        for name, file in self._inputs.items():
            try:
                file.write(folder / name, values, active)
            except TooWide as fault:
                return Failed(f"{name!r} could not be written: {fault}")
        return None

    def _run(self, command: list[str], place: Place) -> Any:
        recipe, folder = self._recipe, place.folder
        stdin = None if recipe.stdin is None else folder / recipe.stdin
        try:
            ended = execute(command, place, stdin=stdin, timeout=self._timeout, names=self._wanted.sought)
        except OSError as error:
            if error.filename != command[0]:  # such as too many open files, which no point is to blame for
                raise
            return Failed(
                f"{command[0]!r} could not start ({error.strerror}). A script needs a first line of #!"
            )
        if self.folders.keep is not None or recipe.read is not None:
            for name, capture in (("stdout.txt", ended.stdout), ("stderr.txt", ended.stderr)):
                with (
                    suppress(FileExistsError),
                    open(folder / name, "x", encoding="utf-8", newline="") as file,
                ):
                    file.write(capture.text())
        outcome = self._read(folder, ended) if ended.code == 0 else self._why(ended)
        if not isinstance(outcome, Failed):
            return outcome
        reason, said = outcome.reason, _last_words(ended.stderr)
        for word in filter(recipe.is_left_behind, command[1:]):
            reason += f" ({word!r} is not in the call's folder: if it is an input, list it in files)"
        if said or (said := _last_words(ended.stdout)):
            reason += f"; its {'error output' if _last_words(ended.stderr) else 'output'} ends:"
        return replace(outcome, reason=reason, last_words=said)

    def _why(self, ended: Ended) -> Failed:
        if ended.code is None:
            return Failed(f"the program was killed after {self._timeout:g} s", timed_out=True)
        if ended.code < 0:
            return Failed(f"the program was ended by signal {-ended.code} ({signal.strsignal(-ended.code)})")
        return Failed(f"the program ended with exit code {ended.code}")

    def _read(self, folder: Path, ended: Ended) -> Any:
        read, source, capture = self._recipe.read, "the program's output", ended.stdout
        try:
            if callable(read):
                source = "what read returned"
                return self._wanted.from_returned(read(folder))
            if read is not None:
                source, capture = repr(read), Capture(self._wanted.sought)
                capture.drain((folder / read).open("rb", buffering=0))
            return self._wanted.from_printed(capture.text())
        except Unusable as fault:
            # A name that the program complains of, as ngspice does of a measurement, is spelt rightly.
            misspelt = fault.misspelt is not None and not re.search(
                rf"(?<!\w){re.escape(fault.misspelt)}(?!\w)", ended.stderr.text(), re.IGNORECASE
            )
            return Failed(f"{source} {fault}", misspelt=misspelt, outputs=fault.outputs)
        except (OSError, ValueError, LookupError) as error:  # as from a file that is missing or garbled
            if callable(read):
                return Failed(f"read raised {summary_of(error)}")
            return Failed(f"the program left no file {source} that can be read")

    def _record(self, folder: Path, params: dict[str, Any], command: list[str], status: str) -> None:
        if self.folders.keep is not None:
            record = {"params": plain(params), "command": command, "status": status}
            (folder / RECORD).write_text(json.dumps(record, indent=2) + "\n", "utf-8")


def plain(value: Any) -> Any:
    """Return a value as strict JSON can hold it. What is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def _example(space: Space) -> dict[str, Any]:
    """Return a value of the right type and shape for each variable."""
    x = np.zeros(len(space))
    for index, options in space._plan.values.items():
        x[index] = options[0]
    return space._namer.point(x)


def _last_words(capture: Capture) -> str:
    text = capture.text().rstrip()[-_LAST_CHARACTERS:]
    lines = ["".join(c if c.isprintable() else " " for c in line).rstrip() for line in text.splitlines()]
    return "\n".join([line for line in lines if line][-_LAST_LINES:])
