"""A function as blocks of steps: their order, their loops, and which registers matter at each."""

from __future__ import annotations

import sys
from collections.abc import Callable
from operator import itemgetter
from typing import Any

# The first registers. The local variables follow, then the slots of Python's stack, and then the constants.
STATE, TEST, HANDLED, SPARE, LOCALS = range(5)

# How a block ends
JUMP = 0  # It goes on to `then`.
BRANCH = 1  # TEST holds a truth.
NEXT = 2  # TEST holds a cursor and its item, for the registers `item - 1` and `item`.
LATCH = 3  # It has no steps. All paths that begin another round of a loop meet here first.
EXIT = 4  # It has no steps. TEST holds the function's value.


class Step:
    """`registers[target] = function(state, *operands)`."""

    __slots__ = ("fetch", "function", "handler", "offset", "operands", "saved", "target")

    def __init__(self, function: Callable[..., Any], operands: list[int], target: int, offset: int) -> None:
        """`offset` is that of the instruction which it comes from."""
        self.function, self.operands, self.target, self.offset = function, operands, target, offset
        self.fetch = itemgetter(STATE, *operands) if operands else itemgetter(slice(STATE, STATE + 1))
        self.handler: Any = None  # The block that an exception goes to
        self.saved: list[int] = []  # The registers that it finds on its stack, below the exception


class Block:
    """Steps that follow each other without a jump."""

    __slots__ = ("doomed", "end", "item", "latch", "live", "loops", "otherwise", "rank", "steps", "then")

    def __init__(self, end: int = JUMP) -> None:
        """Start with no steps."""
        self.steps: list[Step] = []
        self.end, self.item = end, 0
        self.then: Any = None
        self.otherwise: Any = None
        self.latch: Any = None  # That of the loop which this block begins
        self.loops: tuple[Block, ...] = ()  # The latches of the loops that it lies in, from the outermost
        self.doomed = False  # Every way from here ends in `raise`.
        self.rank = sys.maxsize * (end == EXIT)  # Of all waiting paths, those of the least rank go first.
        self.live: list[int] = []  # The registers whose values may yet be read

    def successors(self) -> list[Block]:
        """Return the blocks that may follow, handlers included."""
        handlers = dict.fromkeys(step.handler for step in self.steps)
        return [block for block in (self.otherwise, self.then, *handlers) if block is not None]


def analyse(entry: Block, slots: range, always_live: bool) -> None:
    """Give each loop a latch, and each block its rank and its live registers.

    The ranks put each block after all that lead to it, and a whole loop before what follows it. So paths that
    will meet at a block all wait there, and go on as one.
    """
    blocks, returns = _in_order(entry)
    before: dict[Block, list[Block]] = {block: [] for block in blocks}
    for block in blocks:
        for successor in block.successors():
            before[successor].append(block)
    number = {block: k for k, block in enumerate(blocks)}
    for head in [block for block in blocks if block in returns or block.end == NEXT]:
        latch = head.latch = Block(LATCH)
        latch.then, latch.loops, number[latch] = head, (*head.loops, latch), len(number)
        body, pending = {head}, list(returns.get(head, ()))
        for block in pending:
            block.then = latch if block.then is head else block.then
            block.otherwise = latch if block.otherwise is head else block.otherwise
        while pending:
            if (block := pending.pop()) not in body and number[block] > number[head]:
                body.add(block)
                pending += before[block]
        for block in body:
            block.loops += (latch,)

    def position(block: Block) -> tuple[int, ...]:
        return block.end == EXIT, *(number[latch.then] for latch in block.loops), number[block]

    ranked = sorted(number, key=position)
    for rank, block in enumerate(ranked):
        block.rank = rank
    for block in reversed(ranked):
        block.doomed = block.end not in (EXIT, LATCH) and all(each.doomed for each in block.successors())
    _find_live(ranked, slots, always_live)


def _in_order(entry: Block) -> tuple[list[Block], dict[Block, list[Block]]]:
    """Return the blocks in reverse postorder, and for each head of a loop those that jump back to it."""
    finished: list[Block] = []
    returns: dict[Block, list[Block]] = {}
    is_open, stack = {entry: True}, [(entry, iter(entry.successors()))]
    while stack:
        block, successors = stack[-1]
        for successor in successors:
            if successor not in is_open:
                is_open[successor] = True
                stack.append((successor, iter(successor.successors())))
                break
            if is_open[successor]:
                returns.setdefault(successor, []).append(block)
        else:
            is_open[block] = False
            finished.append(stack.pop()[0])
    return finished[::-1], returns


def _find_live(blocks: list[Block], slots: range, always_live: bool) -> None:
    """Sets of registers are the bits of an int."""
    variables = (1 << slots.start) - (1 << LOCALS)
    live: dict[Block | None, int] = dict.fromkeys([None, *blocks], 0)
    changed = True
    while changed:
        changed = False
        for block in reversed(blocks):
            bits = live[block.then] | live[block.otherwise]
            if block.end == NEXT:
                bits = bits & ~(1 << block.item) | live[block.latch]
            if block.end not in (JUMP, LATCH):
                bits |= 1 << TEST
            for step in reversed(block.steps):
                bits &= ~(1 << step.target)
                for register in step.operands + step.saved:
                    bits |= 1 << register
                bits |= live[step.handler] & (variables | 1 << HANDLED)
            if bits != live[block]:
                live[block], changed = bits, True
    for block in blocks:
        bits = live[block] | (variables if always_live and block.end != EXIT else 0)
        block.live = [register for register in range(TEST, slots.stop) if bits >> register & 1]
