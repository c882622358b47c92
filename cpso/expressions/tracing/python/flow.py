"""The order of a function's blocks, their loops, and which registers matter at each."""

from __future__ import annotations

from cpso.expressions.tracing.python.steps import EXIT, HANDLED, JUMP, LATCH, LOCALS, NEXT, TEST, Block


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
