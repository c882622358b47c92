"""The container: two lines of text, a JSON document and raw bytes. docs/checkpoint-format.md describes it."""

from __future__ import annotations

import hashlib
import json
import os
import re
import reprlib
import shutil
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from cpso._checks import fits_in_memory
from cpso.storage.migrations import VERSION

MOST_JSON_BYTES = 2**27

_MAGIC = b"cpso checkpoint "
_LONGEST_LINE = 128
_PATIENCE_SECONDS = 10

_T = TypeVar("_T")


def checked_path(name: str, path: Any) -> Path:
    """Return an absolute path with links followed, so that it holds when the objective changes directory."""
    wanted = f"{name} must be the path of a file, such as 'run.cpso'; got {reprlib.repr(path)}"
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(wanted)
    resolved = Path(os.path.realpath(os.path.expanduser(os.fsdecode(path))))
    if resolved.is_dir():
        raise IsADirectoryError(f"{wanted}, which is a folder")
    if resolved.exists() and not resolved.is_file():
        raise ValueError(f"{wanted}, which is a device or a pipe")
    return resolved


class Refusal(ValueError):
    """Says why a file cannot be used."""


def refusal(path: Path, fault: str) -> ValueError:
    """Return the error for a file that cannot be used."""
    return Refusal(f"{str(path)!r} {fault}. The file is left as it was.")


def patiently(action: Callable[..., _T], *args: Any) -> _T:
    """On Windows, a file cannot be replaced while it is read, or opened while it is replaced."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while sys.platform == "win32" and time.monotonic() < deadline:
        with suppress(PermissionError):
            return action(*args)
        time.sleep(0.002)
    return action(*args)


def write(path: Path, document: Any, blocks: Sequence[Any]) -> None:
    """Replace the file in one step, so that a kill or a power cut leaves the old one or the new one."""
    text = json.dumps(document, allow_nan=False, separators=(",", ":")).encode() + b"\n"
    if len(text) > MOST_JSON_BYTES:
        raise ValueError(
            f"the problem takes {len(text):,} bytes to describe; a file holds {MOST_JSON_BYTES:,}"
        )
    digest = hashlib.sha256(text)
    for block in blocks:
        digest.update(block)
    head = f"{VERSION}\n{len(text)} {sum(map(len, blocks))} {digest.hexdigest()}\n"
    partial = path.with_name(path.name + ".partial")  # always this name, so that kills leave one at most
    try:
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(13, "the file is read-only")
        partial.unlink(missing_ok=True)
        with open(partial, "xb") as file:
            with suppress(OSError):
                shutil.copymode(path, partial)
            file.writelines([_MAGIC, head.encode(), text, *blocks])
            file.flush()
            os.fsync(file.fileno())
        patiently(os.replace, partial, path)
    except OSError as error:
        raise OSError(error.errno, f"cannot write the checkpoint ({error.strerror})", str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink()
    with suppress(OSError):  # not every system lets a folder be synced
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def read(path: Path) -> tuple[int, Any, bytes]:
    """Return the version, the document and the raw bytes. Nothing large is read until the sizes are right."""
    with patiently(lambda: path.open("rb")) as file:
        size = os.fstat(file.fileno()).st_size
        first, second = file.readline(_LONGEST_LINE), file.readline(_LONGEST_LINE)
        if not _MAGIC.startswith(first[: len(_MAGIC)]):
            raise refusal(path, f"is not a cpso checkpoint: it starts with {first[:20]!r}")
        version = re.fullmatch(_MAGIC + rb"([1-9]\d*)\n", first)
        if version and int(version[1]) > VERSION:
            fault = f"is in format version {int(version[1])}, newer than the {VERSION} that this cpso reads"
            raise refusal(path, f"{fault}; upgrade cpso")
        if file.tell() == size and not second.endswith(b"\n"):
            raise refusal(path, f"is cut short: it has only {size} bytes")
        sizes = re.fullmatch(rb"(\d+) (\d+) ([0-9a-f]{64})\n", second)
        if not (version and sizes):
            raise refusal(path, "is corrupt: its first two lines are damaged")
        text_size, data_size = int(sizes[1]), int(sizes[2])
        if text_size > MOST_JSON_BYTES:
            fault = f"its description takes {text_size:,} bytes, and the limit is {MOST_JSON_BYTES:,}"
            raise refusal(path, f"is too large: {fault}")
        expected = file.tell() + text_size + data_size
        if size != expected:
            fault = "cut short" if size < expected else "corrupt"
            raise refusal(path, f"is {fault}: it has {size:,} bytes, and should have {expected:,}")
        fits_in_memory(f"the checkpoint {str(path)!r} is too large: it", 2 * size)
        text, data = file.read(text_size), file.read(data_size)
    digest = hashlib.sha256(text)
    digest.update(data)
    if digest.hexdigest().encode() != sizes[3]:
        raise refusal(path, "is corrupt: its contents do not match its checksum")
    try:
        return int(version[1]), json.loads(text), data
    except (ValueError, RecursionError) as error:
        raise refusal(path, f"is corrupt: its description is not JSON ({error})") from None
