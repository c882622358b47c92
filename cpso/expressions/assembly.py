"""Give a formula's loops their registers and memory, as the arrays that kernels/loops.pxd describes."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.kernels.loops import BLOCK, Kind, Place, Then
from cpso._core.kernels.program import Op
from cpso._core.support.machine import Machine
from cpso.expressions.graph import Argument, Graph, ids_of, packed
from cpso.expressions.schedule import Command, Read, schedule

_LANES = 8
_KINDS, _OPS, _THENS = ({item.name: item.value for item in names} for names in (Kind, Op, Then))
_NOWHERE, _REGISTER, _VARIABLES, _MEMORY, _GATHERED, _NUMBER, _DATA = map(int, Place)

# Rough processor cycles: for a band in each operation, and for starting on a command.
_CYCLES = {name: 30 if op >= Op.EXP else 2 for name, op in _OPS.items()}
_CYCLES |= {
    "DIVIDE": 10,
    "SQRT": 16,
    "POWER": 100,
    "ARCTAN2": 50,
    "REMAINDER": 200,
    "FLOOR_DIVIDE": 200,
    "": 8,
}
_START_CYCLES = 25
_CACHED_ROWS = 2048  # Times the bands: a memory that fits the second-level cache with room to spare
_MOST_ROWS = 16_384  # Beyond these, points go alone, so that memory does not grow with their number.

_Operand = tuple[int, int, int]


def assemble(graph: Graph, results: NDArray[np.int64]) -> Machine:
    """Return the machine that computes these ids from the variables."""
    results = results.ravel().copy()
    results[results < 0] = graph.add("COPY", "", [results[results < 0]])
    return _Assembly(graph).machine(schedule(graph, packed(results) if len(results) else 0), results)


class _Shelf:
    """Hands out runs of numbered places, and uses those that come back again."""

    def __init__(self, used: int = 0) -> None:
        self.used = used
        self.free: dict[int, list[int]] = defaultdict(list)

    def take(self, size: int) -> int:
        if self.free[size]:
            return self.free[size].pop()
        self.used += size
        return self.used - size


class _Assembly:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.memory, self.registers, self.totals = _Shelf(graph.nodes[0].size), _Shelf(), 0
        self.rows, self.held = {0: 0}, dict[int, int]()  # By node: its first row, or its register
        self.data: list[Any] = []
        self.indices: list[Any] = [np.zeros(0, np.int32)]
        self.data_size = self.index_count = 0
        self.constants: dict[Any, _Operand] = {}
        self.code: list[int] = []
        self.copies = False
        self.together = self.alone = 0  # Cycles for a band of points, and for one on its own
        self.stored(np.zeros(1))  # What an operand that is NOWHERE points to

    def machine(self, loops: list[list[Command]], results: NDArray[np.int64]) -> Machine:
        last_reader = {
            source: command
            for loop in loops
            for command in loop
            for read in command.reads
            for source in read.sources
        }
        for source in map(self.graph.node_of, results.tolist()):
            last_reader.pop(source, None)
        spent = defaultdict(list)
        for source, command in last_reader.items():
            spent[command.index].append(source)
        table, first = [], 0
        for loop in loops:
            self.add_loop(loop, spent)
            table.append((loop[0].node.length, first, first := first + len(loop)))
        rows, fewest = self.memory.used, self.together // max(self.alone, 1) + 1
        bands = 0 if rows > _MOST_ROWS or fewest > _LANES else min(max(_CACHED_ROWS // rows, 1), 8)
        result_rows = self.rows_of(results)
        return Machine(
            table,
            self.code,
            np.concatenate(self.data),
            np.concatenate(self.indices),
            result_rows,
            d=self.graph.nodes[0].size,
            rows=rows,
            registers=self.registers.used,
            totals=self.totals,
            bands=bands,
            fewest=fewest,
            copies=self.copies,
            cycles=self.together // _LANES if bands else self.alone,
        )

    def add_loop(self, loop: list[Command], spent: dict[int, list[int]]) -> None:
        """A register is free after its last reader. Rows are so only once an array's loop has ended."""
        length, totals, finished = loop[0].node.length, 0, []
        for command in loop:
            node, then = command.node, _THENS[command.then]
            operands = self.operands(command)
            for source in spent.get(command.index, ()):
                if source in self.held:
                    self.registers.free[1].append(self.held[source])
                else:
                    finished.append(source)
            if length == 1:
                self.release(finished)
            if node.kind in ("FOLD", "SCAN"):
                then, totals = totals, totals + 1
            if length > 1 and command.stays_in_its_loop():
                self.held[command.index] = self.registers.take(1)
                out = (_REGISTER, self.held[command.index], 0)
            else:
                self.rows[command.index] = self.memory.take(node.size)
                out = (_MEMORY, self.rows[command.index], 1)
            self.code += (_KINDS[node.kind], _OPS.get(command.operation, 0), then)
            self.code += (*operands[0], *operands[1], *operands[2], *out)
            self.count_cycles(command, operands)
        self.release(finished)
        self.totals = max(self.totals, totals)

    def release(self, nodes: list[int]) -> None:
        while nodes:
            index = nodes.pop()
            self.memory.free[self.graph.nodes[index].size].append(self.rows[index])

    def count_cycles(self, command: Command, operands: list[_Operand]) -> None:
        length, kind, cycles = command.node.length, command.node.kind, _CYCLES[command.operation]
        if length == 1:
            self.together += cycles + _START_CYCLES // 2
            self.alone += cycles + _START_CYCLES
            return
        cycles = 2 * operands[1][2] if kind == "PRODUCT" else cycles
        places = [place for place, _, _ in operands]
        scattered = places.count(_GATHERED) + sum(
            p in (_VARIABLES, _MEMORY) and step not in (0, 1) for p, _, step in operands
        )
        self.together += length * (cycles + 2 * (places.count(_DATA) + places.count(_GATHERED)))
        self.together += _START_CYCLES * (1 + length // BLOCK)
        self.alone += -(-length // _LANES) * (cycles + 10 * scattered + 24 * (kind == "SCAN"))
        self.alone += _START_CYCLES * (1 + length // (BLOCK * _LANES))

    def operands(self, command: Command) -> list[_Operand]:
        node, reads = command.node, command.reads
        if node.kind in ("PRODUCT", "SEARCH", "TAKE"):
            found = [self.operand(reads[0]), self.table(command)]
        else:
            found = [self.operand(read) for read in reads]
        return found + [(_NOWHERE, 0, 0)] * (3 - len(found))

    def operand(self, read: Read) -> _Operand:
        argument, sources, _ = read
        if len(sources) == 1 and sources[0] in self.held:
            return (_REGISTER, self.held[sources[0]], 0)
        if isinstance(argument, int):
            return self.constant(argument) if argument < 0 else self.evenly(argument, 0)
        ids = ids_of(argument[:2] if isinstance(argument, range) else argument)
        if ids[0] < 0:
            return self.constant(argument)
        if isinstance(argument, range) and self.graph.node_of(argument[0]) == self.graph.node_of(
            argument[-1]
        ):
            return self.evenly(argument[0], argument.step)
        rows = self.rows_of(ids_of(argument))
        if isinstance(even := packed(rows), range):
            return (_MEMORY, even.start, even.step)
        self.indices.append(rows)
        self.index_count += len(rows)
        return (_GATHERED, self.index_count - len(rows), 0)

    def evenly(self, first: int, step: int) -> _Operand:
        """Return evenly spaced entries of one node."""
        return (
            (_VARIABLES, first, step)
            if first < self.graph.nodes[0].size
            else (_MEMORY, self.row_of(first), step)
        )

    def constant(self, argument: Argument) -> _Operand:
        if argument not in self.constants:
            if isinstance(argument, int):
                self.data.append([self.graph.values(argument)] * _LANES)
                self.constants[argument] = (_NUMBER, self.data_size, 0)
                self.data_size += _LANES
            else:
                self.constants[argument] = (_DATA, self.stored(self.graph.values(ids_of(argument))), 0)
        return self.constants[argument]

    def table(self, command: Command) -> _Operand:
        """Return the table of a SEARCH or a TAKE, or the matrix of a PRODUCT."""
        node = command.node
        key = (node.arguments[1], node.length if node.kind == "PRODUCT" else 0)
        if key not in self.constants:
            values = self.graph.values(ids_of(node.arguments[1]))
            width = len(ids_of(node.arguments[0])) if node.kind == "PRODUCT" else len(values)
            if node.kind == "PRODUCT":
                matrix = np.zeros((node.length + -node.length % _LANES, width))
                matrix[: node.length] = values.reshape(-1, width)
                values = matrix.reshape(-1, _LANES, width).transpose(0, 2, 1).ravel()
            self.constants[key] = (_DATA, self.stored(values), width)
        return self.constants[key]

    def stored(self, values: NDArray[np.float64]) -> int:
        """Add values to the data, with the last repeated up to a whole band, and return where they start."""
        start, spare = self.data_size, -len(values) % _LANES
        self.data += [values, [values[-1]] * spare]
        self.data_size += len(values) + spare
        return start

    def row_of(self, number: int) -> int:
        index = self.graph.node_of(number)
        return self.rows[index] + number - self.graph.firsts[index]

    def rows_of(self, ids: NDArray[np.int64]) -> NDArray[np.int64]:
        self.copies |= bool((ids < self.graph.nodes[0].size).any())
        if len(ids) and self.graph.node_of(ids.min()) == self.graph.node_of(ids.max()):
            return ids + (self.row_of(first := int(ids[0])) - first)
        return np.array([self.row_of(number) for number in ids.tolist()], np.int64)
