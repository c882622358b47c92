"""Finding the encoding of a text file that an editor or a spreadsheet has saved."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

# UTF-8 comes first, since a row may be cut short inside a character. The others are Windows' and the Mac's.
_ENCODINGS = ("utf-8-sig", *(f"cp{n}" for n in (*range(1250, 1258), 874, 932, 936, 949, 950)), "mac-roman")
_USUAL = "cp1252"
_WORD = re.compile(r"""[^ \t\r\n,;|"']+""")
# The first bytes of a character of UTF-8, where a row was cut short.
_CUT_CHARACTER = re.compile(
    rb'(?:[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]?|[\xf0-\xf4][\x80-\xbf]{0,2})(?="?\r\n|\Z)'
)


def folded(text: str) -> str:
    """Return what stays of a name when its letter case, its spaces or the coding of its accents change."""
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


def from_utf8(data: bytes) -> str:
    """Return the text of a file in UTF-8, without the characters at which rows were cut short."""
    return _CUT_CHARACTER.sub(b"", data).decode("utf-8-sig")


def decoded(data: bytes, expected: Iterable[str] = ()) -> str:
    """Return a file's text. If it is not Unicode, the `expected` names and labels show its encoding."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    with suppress(UnicodeError):
        return data.decode("utf-8-sig").rstrip("\x1a")
    wanted = {word for text in expected for word in _WORD.findall(text.casefold()) if not word.isascii()}
    found = {
        encoding: [
            word for word in _WORD.findall(data.decode(encoding, "replace").casefold()) if word in wanted
        ]
        for encoding in (_ENCODINGS if wanted else ())
    }
    best = max(found, key=lambda encoding: len(found[encoding]), default=None)
    if best is None or not found[best]:
        with suppress(UnicodeError):
            if not (text := from_utf8(data)).isascii():
                return text
        return data.decode(_USUAL, "replace")
    for other, words in found.items():
        if len(words) == len(found[best]) and words != found[best]:
            one, another = next(pair for pair in zip(found[best], words, strict=True) if pair[0] != pair[1])
            raise UnicodeError(
                f"has {one!r} if it is in {best}, and {another!r} in {other}. Save it as UTF-8"
            )
    return data.decode(best, "replace").rstrip("\x1a")
