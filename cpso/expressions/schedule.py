"""Sort a graph's nodes into loops, and fuse neighbouring steps."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

from cpso.expressions.graph import Argument, Graph, Node, ids_of

_FUSABLE = frozenset(["ADD", "SUBTRACT", "MULTIPLY", "DIVIDE", "SQUARE"])
# The name of a `Then`, by the second operation and by which of its arguments the first one gives
_THEN = {"ADD": ("PLUS", "PLUS"), "SUBTRACT": ("MINUS", "TAKEN_FROM"), "MULTIPLY": ("TIMES", "TIMES")}
_WITH_SQUARE = {"PLUS": "PLUS_SQUARE", "TAKEN_FROM": "FROM_SQUARE"}


class Read(NamedTuple):
    """An argument, and the nodes that compute it."""

    argument: Argument
    sources: tuple[int, ...]
    in_step: bool  # Entry i of the reader is entry i of its one source, so they can share a loop.


class Command:
    """A node, perhaps with those before it fused in. Its `phase` is even if its length is 1."""

    __slots__ = ("index", "node", "operation", "phase", "readers", "reads", "then")

    def __init__(self, index: int, node: Node, reads: list[Read]) -> None:
        """Start as the node with this index."""
        self.index, self.node, self.reads = index, node, reads
        self.operation, self.then = node.operation, "NOTHING"
        self.readers: list[tuple[Command | None, bool]] = []  # None: the caller. With `in_step`.
        self.phase = 0

    def stays_in_its_loop(self) -> bool:
        """Tell whether nothing needs the result once the loop has moved on."""
        return all(reader and in_step and reader.phase == self.phase for reader, in_step in self.readers)


def schedule(graph: Graph, results: Argument) -> list[list[Command]]:
    """Return the commands that the results need, as loops in the order in which they run."""
    commands = _needed(graph, results)
    for command in commands.values():
        phase = 0
        for _, sources, in_step in command.reads:
            for source in sources:
                phase = max(phase, commands[source].phase + (not in_step))
        command.phase = phase + (phase + (command.node.length > 1)) % 2
    for command in reversed(commands.values()):  # An array is made as late as can be, in its readers' loop.
        if command.node.size > 1 and all(reader for reader, _ in command.readers):
            latest = min(reader.phase - (not in_step) for reader, in_step in command.readers if reader)
            command.phase = latest - 1 + latest % 2
    for command in list(commands.values()):
        _fuse(command, commands)
    loops = defaultdict(list)
    for command in commands.values():
        loops[command.phase, command.node.length].append(command)
    return [loops[key] for key in sorted(loops)]


def _needed(graph: Graph, results: Argument) -> dict[int, Command]:
    readers: dict[int, list[Any]] = defaultdict(list)
    for source in _read(graph, results, 0).sources:
        readers[source].append((None, False))
    found = []
    for index in range(max(readers, default=0), 0, -1):
        if index in readers:
            node = graph.nodes[index]
            length = 0 if node.kind == "PRODUCT" else node.length
            command = Command(index, node, [_read(graph, argument, length) for argument in node.arguments])
            command.readers = readers[index]
            for _, sources, in_step in command.reads:
                for source in sources:
                    readers[source].append((command, in_step))
            found.append(command)
    return {command.index: command for command in reversed(found)}


def _read(graph: Graph, argument: Argument, length: int) -> Read:
    """The variables, in node 0, are there from the start, and count as no source."""
    if isinstance(argument, int):
        if argument < graph.nodes[0].size:
            return Read(argument, (), False)
        index = graph.node_of(argument)
        return Read(argument, (index,), length == graph.nodes[index].length == 1)
    if isinstance(argument, range) and (index := graph.node_of(argument[0])) == graph.node_of(argument[-1]):
        if index <= 0:
            return Read(argument, (), False)
        return Read(
            argument, (index,), argument.step == 1 and len(argument) == graph.nodes[index].size == length
        )
    ids = ids_of(argument)
    low, high = graph.node_of(ids.min()), graph.node_of(ids.max())
    sources = {low} if low == high else set(map(graph.node_of, ids.tolist()))
    return Read(argument, tuple(sorted(index for index in sources if index > 0)), False)


def _fuse(command: Command, commands: dict[int, Command]) -> None:
    """Take in the steps whose results only this command reads."""
    if command.operation not in _FUSABLE or command.node.kind == "SCAN":
        return
    steps = [_own_step(read, command, commands) for read in command.reads]
    squares = [step is not None and (step.operation, step.then) == ("SQUARE", "NOTHING") for step in steps]
    for side in sorted(
        range(len(steps)), key=squares.__getitem__
    ):  # A square can also go in on the other side.
        if (before := steps[side]) is None or (then := _then(before, command, side)) is None:
            continue
        others = command.reads[:side] + command.reads[side + 1 :]
        if then in _WITH_SQUARE and squares[1 - side]:
            then, others = _WITH_SQUARE[then], commands.pop(others[0].sources[0]).reads
        command.reads = before.reads * (2 if before.operation == "SQUARE" else 1) + others
        if command.node.kind == "MAP":
            command.operation, command.then = before.operation.replace("SQUARE", "MULTIPLY"), then
        del commands[before.index]
        return


def _own_step(read: Read, command: Command, commands: dict[int, Command]) -> Command | None:
    if not read.in_step:
        return None
    before = commands[read.sources[0]]
    fits = len(before.readers) == 1 and before.phase == command.phase and before.node.kind == "MAP"
    return before if fits and before.operation in _FUSABLE else None


def _then(before: Command, command: Command, side: int) -> str | None:
    if before.then != "NOTHING":
        fits = (before.then, command.node.kind, command.operation) == ("SQUARED", "MAP", "ADD")
        return "SQUARED_PLUS" if fits else None
    if command.node.kind == "FOLD":
        return "" if command.operation == "ADD" and before.operation in ("MULTIPLY", "SQUARE") else None
    if command.operation == "SQUARE":
        return "SQUARED"
    return _THEN[command.operation][side] if command.operation in _THEN else None
