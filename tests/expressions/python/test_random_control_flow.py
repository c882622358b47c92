"""Seeded random programs with branches, loops, exceptions and stores, against Python itself."""

import math
import random

import numpy as np
import pytest

import cpso

# Multiples of a quarter keep all arithmetic exact, so rounding never decides a test.
POINTS = np.random.default_rng(0).integers(-8, 9, (48, 4)) / 4
OPENING = """
import contextlib

def helper(u, v):
    if u > v:
        return u - v
    box.count += 1
    if u < -1.5:
        raise KeyError(u)
    return v

def steps(u):
    for k in range(3):
        if u + k > 0:
            yield u - k
        elif u < -1.5:
            return

def fun(x):
    a, b, c, n = x[0], float(x[1]), 0, int(x[2])
    items, other, table, array, spare = [1, x[3]], [2], {"p": 0}, np.zeros(3), x[:3].copy()
    label, box.count = None, 0
"""
CLOSING = """
    return [a, b, c, n, len(items), sum(items), sum(other), table.get("q", 9), *array, *spare, box.count]
"""


class Box:
    count = 0


class Writer:
    def __init__(self, seed):
        self.rng, self.loops = random.Random(seed), 0

    def pick(self, *forms):
        form = self.rng.choice(forms)
        while "{" in form:
            before, _, rest = form.partition("{")
            part, _, after = rest.partition("}")
            form = before + getattr(self, part)() + after
        return form

    def name(self):
        return self.pick("a", "b", "c")

    def atom(self):
        return self.pick(
            *("{name}", "{name}", "x[0]", "x[1]", "x[3]", "n", "1", "0.5", "-2", "table['p']", "box.count"),
            *("array[1]", "spare[0]", "len(items)"),
        )

    def number(self):
        return self.pick(
            *("{atom}", "{atom} + {atom}", "{atom} - {atom}", "-{atom} / 2", "abs({atom})", "items[-1]"),
            *("({atom} if {test} else {atom})", "max({atom}, {atom})", "({atom} or {atom})", "items[n]"),
            *("helper({atom}, {atom})", "math.floor({atom})", "sum(steps({atom}))", "(3, 1, 2)[int({atom})]"),
            *("float({atom}) // int({atom})", "sum(v for v in items if v > {atom})", "table['q']"),
        )

    def comparison(self):
        return self.pick(
            *("{atom} < {atom}", "{atom} >= {atom}", "x[2] > {atom}", "{atom} < {atom} <= {atom}", "n % 2"),
            *("label is None", "label == 'u'", "'q' in table", "math.sqrt({atom} + 2) > 1"),
        )

    def test(self):
        return self.pick(
            *("{comparison}", "{comparison}", "not {comparison}"),
            *("({comparison} and {comparison})", "({comparison} or {comparison})"),
        )

    def statement(self):
        return self.pick(
            *("{name} = {number}", "{name} = {number}", "{name} += {number}", "a, b = b, {number}", "n += 1"),
            *("items[0] = {number}", "table['p'] = {number}", "table['q'] = {number}", "box.count += 1"),
            *("array[1] = {number}", "array += {atom}", "spare[:2] = array[1:]", "array = spare / 2"),
            *("label = 'u'", "label = 'v'", "assert {test} or x[0] < 1"),
            *(() if self.loops else ("items.append({number})", "items.pop()", "items, other = other, items")),
            *(() if self.loops else ("array, spare = spare, array", "spare = array")),
        )

    def block(self, depth):
        lines = []
        for _ in range(self.rng.randint(1, 3)):
            lines += self.compound(depth - 1) if depth and self.rng.random() < 0.6 else [self.statement()]
        return ["    " + line for line in lines]

    def compound(self, depth):
        kind = self.rng.choice(["if", "if", "else", "elif", "exit", "exit", "for", "range", "while", "try"])
        if kind == "exit":
            ways = ["break", "continue"] * 2 * bool(self.loops) + [CLOSING.strip(), "raise ValueError"]
            return [self.pick("if {test} and x[3] > 0:"), "    " + self.rng.choice(ways)]
        if kind == "try" and self.rng.random() < 0.3:
            manager = self.pick("np.errstate(all='ignore')", "contextlib.suppress(LookupError)")
            return [f"with {manager}:", *self.block(depth)]
        if kind == "try":
            catch = self.pick("except (KeyError, ValueError):", "except Exception:", "finally:")
            return ["try:", *self.block(depth), catch, "    " + self.statement()]
        if kind in ("if", "else", "elif"):
            lines = [self.pick("if {test}:"), *self.block(depth)]
            lines += [self.pick("elif {test}:"), *self.block(depth)] if kind == "elif" else []
            return lines + (["else:", *self.block(depth)] if kind != "if" else [])
        self.loops += 1
        count = f"k{depth}"
        head = {
            "for": [self.pick("for c in x[:2]:", "for _ in range(2):", "for b in steps(x[1]):")],
            "range": [self.pick("for c in range(int(x[1] + 2)):", "for _ in range(int(x[0]), 2):")],
            "while": [f"{count} = x[2]", self.pick(f"while {count} < 2 and {{test}}:"), f"    {count} += 1"],
        }[kind]
        lines = head + self.block(depth)
        self.loops -= 1
        return lines + (["else:", "    " + self.statement()] if self.rng.random() < 0.2 else [])


def program(seed):
    writer = Writer(seed)
    return OPENING + "\n".join(writer.block(3) + writer.block(2)) + CLOSING


def by_python(fun, point):
    try:
        return fun(point.copy())
    except (LookupError, ValueError, AssertionError, ZeroDivisionError):
        return [math.nan] * 15


def compare(seed):
    """Return how many points gave numbers."""
    names = {"math": math, "np": np, "box": Box()}
    exec(source := program(seed), names)  # Such code has no source file.
    expected = np.array([by_python(names["fun"], point) for point in POINTS], float)
    if np.isnan(expected).all():
        return 0
    np.testing.assert_array_equal(cpso.formula(names["fun"])(POINTS), expected, source)
    return np.count_nonzero(~np.isnan(expected[:, 0]))


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_a_random_program_gives_what_python_gives(first):
    assert sum(map(compare, range(first, first + 20))) > 5 * len(POINTS)
