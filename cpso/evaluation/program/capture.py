"""Keeping what matters of a stream, in memory that does not grow with it."""

from __future__ import annotations

import codecs
import re
from collections.abc import Collection
from itertools import pairwise
from typing import IO

KEPT_BYTES = 2**20  # from the start of a stream, and as many from its end
GAP = "(cpso left out "  # begins the line that stands for a part that is not kept

_CHUNK_BYTES = 2**16
_EXCERPT_BYTES = 2**18  # from an output's name on, between the two ends
_LABELS = rb"(?:[ \t]*+(?:\[[\d,]++\](?:<stdout>:)?|\d++: ))*+"  # a launcher's rank, or R's index
_NUMBERS_ALONE = _LABELS + rb'[ \t"]*+[-+]?(?:\.?\d|\*|na|inf)[-+.\dedqnaifty*,;" \t]*+\n'


class Capture:
    """The two ends of a stream, and from between them an excerpt that begins at the last line of each output.

    Without those, an early iteration's value at the start could pass for the result.
    """

    def __init__(self, names: Collection[str] | None = ()) -> None:
        """`names` are those of the outputs. None stands for a bare number, or any one name."""
        self._head, self._tail, self._size = bytearray(), bytearray(), 0
        self._unfinished: bytes | None = None  # the line that the last chunk cut, after its newline
        self._found: dict[re.Pattern[bytes], tuple[int, bytearray]] = {}  # a position, and the excerpt
        # Each pattern follows the bytes of which a chunk must have one, since those are quicker to look for.
        self._sought: list[tuple[list[bytes], re.Pattern[bytes]]] = []
        if names is None:
            self._seek([b"="], b"=")
            self._seek(
                [*(b"%d" % digit for digit in range(10)), b"*", b"nan", b"inf"], b"\n" + _NUMBERS_ALONE
            )
        for name in names or ():
            word = name.partition(".")[0].encode(errors="replace").lower()
            self._seek([word], rb"(?<!\w)" + re.escape(word) + rb'(?:[ \t]*=|"[ \t]*:)')
            self._seek([b"$" + word], rb"\n\$" + re.escape(word) + rb"\b")  # an entry of R's list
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
        lines = self._unfinished + chunk
        for at, excerpt in self._found.values():
            if (room := _EXCERPT_BYTES - len(excerpt)) > 0:
                excerpt += lines[len(lines) - (self._size - at - len(excerpt)) :][:room]
        lowered = lines.lower().replace(b"\r", b"\n")
        first, last = lowered.find(b"\n"), lowered.rfind(b"\n")
        self._unfinished = lines[last:] if last >= 0 and len(lines) - last <= _CHUNK_BYTES else b""
        if first < 0:
            return
        for clues, pattern in self._sought:
            if any(clue in lowered for clue in clues) and (found := pattern.match(lowered, first)):
                start = lowered.rfind(b"\n", 0, found.end() - 1)
                self._found[pattern] = self._size - len(lines) + start, bytearray(lines[start:])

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
        pieces = [(0, bytearray(head))]
        for at, data in sorted([*self._found.values(), (self._size - len(tail), self._tail)]):
            start, piece = pieces[-1]
            if at <= start + len(piece):
                piece += data[start + len(piece) - at :]
            else:
                pieces.append((at, bytearray(data)))
        text = pieces[0][1].decode(encoding, "replace").lstrip("\ufeff")
        for (start, before), (at, piece) in pairwise(pieces):
            text = text[: max(text.rfind("\n"), text.rfind("\r")) + 1] + _cut(text)
            text += f"{GAP}{at - start - len(before):,} bytes here)\n"
            text += "".join(re.split(r"\r*\n|\r", piece.decode(encoding, "replace"), maxsplit=1)[1:])
        return text


def _cut(text: str) -> str:
    """Return the unfinished last line, marked as such, if it names an output."""
    line = text[max(text.rfind("\n"), text.rfind("\r")) + 1 :]
    whole_words = line[: max(line.rfind(" "), line.rfind(","), line.rfind("=")) + 1]
    return f"{whole_words} \N{HORIZONTAL ELLIPSIS}\n" if "=" in line or line.startswith('{"') else ""


def wide_encoding(data: bytes) -> str | None:
    """Return the kind of UTF-16 that a byte-order mark announces, if there is one."""
    return {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(data[:2])
