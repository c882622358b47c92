"""Guesses at what a mistyped name or limit was meant to be, for error messages."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterator

from cpso.expressions.syntax import FUNCTIONS, KEYWORDS, TOKEN

_LONGEST = 2_000
_OTHER_NAMES = {"ln": "log", "ceiling": "ceil"}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")


def nearest(word: str, known: Collection[str]) -> str | None:
    """Return the known word that `word` is most likely a slip for, if there is one."""
    if len(word) > _LONGEST:
        return None
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), folded, n=1)
    return folded[close[0]] if close else None


def respellings(text: str, names: Collection[str]) -> Iterator[str]:
    """Yield the limit with more and more habits of other notations replaced; the caller tries each."""
    if len(text) > _LONGEST:
        return
    for name in sorted((name for name in names if name in text and not name.isidentifier()), key=len)[::-1]:
        text = re.sub(rf"(?<![\w`]){re.escape(name)}(?![\w`])", lambda found: f"`{found[0]}`", text)
    yield text
    text = text.replace("^", "**").strip().removeprefix("=")
    text = re.sub(r"\b(?:math|np|numpy)\.", "", text)
    text = re.sub(r"(\w+)\[(\d+)\]", lambda at: at[1] + at[2] if at[1] + at[2] in names else at[0], text)
    text = re.sub(r"\|([^|]+)\|", r"abs(\1)", text)
    text = re.sub(r"√\s*([\w.]+)", r"sqrt(\1)", text).replace("√", "sqrt")
    text = re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda found: "**" + found[0].translate(_SUPERSCRIPTS), text)
    text = re.sub(r"(?<![<>=!])=(?!=)", "==", text).replace("&&", " and ").replace("||", " or ")
    yield text
    yield _with_products(text, names)
    yield _with_products(re.sub(r"(?<=\d),(?=\d)", ".", text).replace(";", ","), names)


def _with_products(text: str, names: Collection[str]) -> str:
    """Write out the products that juxtaposition implies, and put right the names of functions."""
    pieces: list[str] = []
    end = 0
    after_operand = False
    for token in TOKEN.finditer(text):
        word = token[0]
        called = token.lastgroup == "name" and word not in names and text[token.end() :].lstrip()[:1] == "("
        if called:
            word = _OTHER_NAMES.get(word.lower(), word.lower() if word.lower() in FUNCTIONS else word)
        is_sign = token.lastgroup == "sign" or (word in KEYWORDS and word not in names)
        starts_operand = not is_sign or word == "("
        pieces += ["*" if after_operand and starts_operand else text[end : token.start()], word]
        after_operand = word == ")" or (not is_sign and not (called and word in FUNCTIONS))
        end = token.end()
    return "".join(pieces)
