"""Keeping what matters of a stream, in memory that does not grow with it."""

from __future__ import annotations

import codecs
import re
from collections.abc import Collection
from typing import IO

KEPT_BYTES = 2**20  # from the start of a stream, and as many from its end

_CHUNK_BYTES = 2**16  # also the longest line that is found between the two
_NUMBERS_ALONE = rb"[ \t]*+[-+]?(?:\.?\d|\*|nan|inf)[-+.\dedqnaifty*,; \t]*+\n"


class Capture:
    """The two ends of a stream, and from between them the last line that gives each output.

    Without those lines, an early iteration's value at the start could pass for the result.
    """

    def __init__(self, names: Collection[str] | None = ()) -> None:
        """`names` are those of the outputs. None stands for a bare number, or any one name."""
        self._head, self._tail, self._size = bytearray(), bytearray(), 0
        self._unfinished: bytes | None = None  # the line that the last chunk cut, after its newline
        self._found: dict[re.Pattern[bytes], tuple[int, bytes]] = {}  # a position, and the line there
        # Each pattern follows the bytes of which a chunk must have one, since those are quicker to look for.
        self._sought: list[tuple[list[bytes], re.Pattern[bytes]]] = []
        if names is None:
            self._seek([b"="], b"=")
            self._seek(
                [*(b"%d" % digit for digit in range(10)), b"*", b"nan", b"inf"], b"\n" + _NUMBERS_ALONE
            )
        for name in names or ():
            word = name.partition(".")[0].encode(errors="replace").lower()
            self._seek([word], re.escape(word) + rb'(?:[ \t]*=|"[ \t]*:)')
            self._seek([word], rb"\n[ \t]*+" + re.escape(name.encode(errors="replace").lower()) + rb"[ \t]*=")

    def _seek(self, clues: list[bytes], pattern: bytes) -> None:
        self._sought.append((clues, re.compile(rb"(?s:.*)" + pattern)))  # which finds the last

    def drain(self, stream: IO[bytes]) -> None:
        """Read an unbuffered stream to its end, and close it."""
        with stream:
            while chunk := stream.read(_CHUNK_BYTES):
                room = KEPT_BYTES - len(self._head)
                self._head += chunk[:room]
                self._size += len(chunk)
                if rest := chunk[room:]:
                    self._tail += rest
                    del self._tail[:-KEPT_BYTES]
                    self._sift(rest)

    def _sift(self, chunk: bytes) -> None:
        if not self._sought:
            return
        if self._unfinished is None:
            chunk, self._unfinished = bytes(self._head[-_CHUNK_BYTES:]) + chunk, b""
        lines = self._unfinished + chunk.replace(b"\r", b"\n")
        first, last = lines.find(b"\n"), lines.rfind(b"\n")
        self._unfinished = lines[last:] if last >= 0 and len(lines) - last <= _CHUNK_BYTES else b""
        if first == last:
            return
        lowered = lines.lower()
        for clues, pattern in self._sought:
            if any(clue in lowered for clue in clues) and (found := pattern.match(lowered, first, last + 1)):
                start = lines.rfind(b"\n", 0, found.end() - 1) + 1
                line = lines[start : lines.index(b"\n", start)]
                self._found[pattern] = self._size - len(lines) + start, line

    @property
    def lost(self) -> int:
        """How many bytes lay between the two ends."""
        return max(self._size - 2 * KEPT_BYTES, 0)

    def text(self) -> str:
        """Return it without the lines that were cut, which could pass for other numbers."""
        head, tail = bytes(self._head), bytes(self._tail)
        encoding = wide_encoding(head) or "utf-8"
        if not self.lost:
            return (head + tail).decode(encoding, "replace").lstrip("\ufeff")
        first, last = (part.decode(encoding, "replace").replace("\r", "\n") for part in (head, tail))
        found = sorted(set(self._found.values()))
        between = [line.decode(errors="replace") for at, line in found if at <= self._size - KEPT_BYTES]
        gap = f"(cpso left out {self.lost:,} bytes here)"
        return "\n".join([first.lstrip("\ufeff").rpartition("\n")[0], gap, *between, last.partition("\n")[2]])


def wide_encoding(data: bytes) -> str | None:
    """Return the kind of UTF-16 that a byte-order mark announces, if there is one."""
    return {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(data[:2])
