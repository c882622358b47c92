"""Cut a machine's commands into runs that one function can do, and put those functions among the commands."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpso._core.kernels.loops import Kind, Place
from cpso._core.kernels.program import Op

Ints = NDArray[np.int32]

# The columns of a Command of loops.pxd. An operand has three: its place, `at` and `step`.
KIND, OPCODE, THEN, A, B, C, OUT, COLUMNS = 0, 1, 2, 3, 6, 9, 12, 15
FUSED = -1  # As in fused.pxd

# The other operations are the kernels' elementary functions, which the interpreter calls for whole rows.
ARITHMETIC = [
    *(Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE, Op.CHAIN, Op.MIN, Op.MAX, Op.COPYSIGN, Op.WHERE),
    *(Op.LESS, Op.LESS_EQUAL, Op.EQUAL, Op.NOT_EQUAL, Op.NEGATE, Op.ABS, Op.SQUARE, Op.SQRT, Op.SIGN),
]
# Commands in a run that had to be cut. In a short one the processor overlaps the work of several bands.
SHORTEST, LONGEST = 16, 48
# The interpreter's rough cycles to start on a command, and for a band of arithmetic and of anything else
START_CYCLES, ARITHMETIC_CYCLES, OTHER_CYCLES = 25, 3, 30


class Step(NamedTuple):
    kind: int
    opcode: int
    then: int
    operands: tuple[int, ...]  # The number of an earlier step, or the complement of an input's


class Shape(NamedTuple):
    """What a run does, apart from where its numbers lie. The rounds of an unrolled loop share a few shapes.

    A run's places are those of the inputs, then the running total and the row of each fold, or the total
    of each scan, and then those of the outputs.
    """

    numbers: bool  # The loop has length 1
    inputs: tuple[tuple[int, int], ...]  # Place and step
    steps: tuple[Step, ...]
    outputs: tuple[tuple[int, int], ...]  # Place, and the step whose result goes there


class Run(NamedTuple):
    first: int
    shape: Shape
    places: list[int]


class Fusion:
    """The runs of a machine's loops. `share` estimates their part of the interpreter's time."""

    def __init__(self, table: Ints, commands: Ints, indices: Ints) -> None:
        self.table, self.indices = table.reshape(-1, 3), indices
        self.commands = commands = commands.reshape(-1, COLUMNS)
        kinds, rows = commands[:, KIND], commands.tolist()
        fusable = np.where(
            kinds == Kind.MAP,
            np.isin(commands[:, OPCODE], ARITHMETIC),
            np.isin(kinds, [Kind.COPY, Kind.FOLD, Kind.SCAN]),
        ).tolist()
        marks = _marks(commands)
        lengths, fused = np.zeros(len(rows)), np.zeros(len(rows), bool)
        self.runs: list[Run] = []
        for length, first, last in self.table[self.table[:, 0] > 0].tolist():
            lengths[first:last] = length
            readers = _last_readers(rows, first, last) if length > 1 else {}
            for start, stop in _cut(fusable, marks, first, last):
                if stop - start > 1 or {Place.DATA, Place.GATHERED} & set(rows[start][A:OUT:3]):
                    self.runs.append(_run(rows, start, stop, length == 1, readers))
                    fused[start:stop] = True
        self.shapes = list(dict.fromkeys(run.shape for run in self.runs))
        each = np.where(fusable, ARITHMETIC_CYCLES, OTHER_CYCLES)
        each = np.where(kinds == Kind.PRODUCT, 2.0 * commands[:, B + 2], each)
        cycles = lengths * each + START_CYCLES
        self.share = float(cycles[fused].sum() / max(cycles.sum(), 1))

    def linked(self, addresses: Mapping[Shape, int]) -> tuple[Ints, Ints, Ints]:
        """Return the table, the commands and the indices, with a FUSED command before each run."""
        heads, more = np.zeros((len(self.runs), COLUMNS), np.int32), list[int]()
        words = {shape: np.array([at], np.uintp).view(np.int32).tolist() for shape, at in addresses.items()}
        for head, run in zip(heads, self.runs, strict=True):
            address, at = words[run.shape], len(self.indices) + len(more)
            head[KIND], head[THEN] = FUSED, len(run.shape.steps)
            head[A + 1], head[B + 1] = at, at + len(address)
            more += address + run.places
        firsts, table = [run.first for run in self.runs], self.table.copy()
        plain = table[:, 0] > 0
        table[plain, 1:] += np.searchsorted(firsts, table[plain, 1:]).astype(np.int32)
        indices = np.concatenate([self.indices, np.array(more, np.int32)])
        return table, np.insert(self.commands, firsts, heads, axis=0), indices


def _marks(commands: Ints) -> list[int]:
    """Return a hash of what is done at each command and the next few, which repeats when the code does."""
    own = commands[:, [OPCODE, THEN, A, B, C]].astype(np.int64) @ [4096, 256, 64, 8, 1]
    marks = np.zeros_like(own)
    for ahead in range(8):
        marks = (marks + np.roll(own, -ahead)) * 48271 % 2147483647
    return list(marks.tolist())


def _cut(fusable: list[bool], marks: list[int], first: int, last: int) -> Iterator[tuple[int, int]]:
    """Yield the ends of a loop's runs. Cutting at the least mark cuts each round of repeated code alike."""
    for can, group in groupby(range(first, last), fusable.__getitem__):
        members = list(group)
        start, stop = members[0], members[-1] + 1
        while can and stop - start > LONGEST:
            cut = min(range(start + LONGEST, start + SHORTEST - 1, -1), key=marks.__getitem__)
            yield start, cut
            start = cut
        if can:
            yield start, stop


def _last_readers(rows: list[list[int]], first: int, last: int) -> dict[int, int]:
    """Return, for each command that fills a register, the last command that reads it there."""
    writers, readers = dict[int, int](), dict[int, int]()
    for k in range(first, last):
        for column in (A, B, C):
            if rows[k][column] == Place.REGISTER:
                readers[writers[rows[k][column + 1]]] = k
        if rows[k][OUT] == Place.REGISTER:
            writers[rows[k][OUT + 1]] = k
    return readers


def _run(rows: list[list[int]], start: int, stop: int, numbers: bool, readers: Mapping[int, int]) -> Run:
    """A row gets only its last value. So does a register, and only if a later command reads it."""
    known: dict[tuple[int, int, int], int] = {}
    written: dict[tuple[int, int], int] = {}
    inputs, places, totals, steps = list[tuple[int, int]](), [], [], list[Step]()
    for row in rows[start:stop]:
        operands = []
        for column in (A, B, C):
            place, at, step = row[column : column + 3]
            if not place:
                break
            key = (place, at, 0 if numbers else step)
            if key not in known:
                known[key] = ~len(inputs)
                inputs.append((place, key[2]))
                places.append(at)
            operands.append(known[key])
        kind, opcode, then = row[:A]
        place, at, step = row[OUT:]
        if kind in (Kind.FOLD, Kind.SCAN):
            totals += [then, at] if kind == Kind.FOLD else [then]
            then = 0
        if kind != Kind.FOLD:
            known[place, at, 0 if numbers else step] = written[place, at] = len(steps)
        steps.append(Step(kind, opcode, then, tuple(operands)))
    kept = [
        (place, at, step)
        for (place, at), step in written.items()
        if place != Place.REGISTER or readers.get(start + step, 0) >= stop
    ]
    kept.sort(key=lambda output: output[2])
    shape = Shape(numbers, tuple(inputs), tuple(steps), tuple((place, step) for place, _, step in kept))
    return Run(start, shape, places + totals + [at for _, at, _ in kept])
