"""A code object's instructions, in a form that is the same on each version of Python."""

from __future__ import annotations

import opcode
import sys
from bisect import bisect_left
from collections.abc import Iterator
from types import CodeType

VERSION = sys.version_info[:2]

_DROPPED = frozenset(["CACHE", "NOP", "RESUME", "PRECALL", "NOT_TAKEN", "TO_BOOL", "COPY_FREE_VARS"])
_RENAMED = {
    **dict.fromkeys(["LOAD_FAST_CHECK", "LOAD_FAST_BORROW", "LOAD_CLOSURE"], "LOAD_FAST"),
    **dict.fromkeys(["JUMP_FORWARD", "JUMP_BACKWARD", "JUMP_BACKWARD_NO_INTERRUPT"], "JUMP"),
    **{
        f"POP_JUMP_{way}_IF_{test}": f"POP_JUMP_IF_{test}"
        for way in ("FORWARD", "BACKWARD")
        for test in ("TRUE", "FALSE", "NONE", "NOT_NONE")
    },
    "POP_ITER": "POP_TOP",
    "GET_YIELD_FROM_ITER": "GET_ITER",
    "CLEANUP_THROW": "RERAISE",
}
_PAIRS = {
    "LOAD_FAST_LOAD_FAST": ("LOAD_FAST", "LOAD_FAST"),
    "LOAD_FAST_BORROW_LOAD_FAST_BORROW": ("LOAD_FAST", "LOAD_FAST"),
    "STORE_FAST_LOAD_FAST": ("STORE_FAST", "LOAD_FAST"),
    "STORE_FAST_STORE_FAST": ("STORE_FAST", "STORE_FAST"),
}
_JUMPS = frozenset(opcode.hasjrel)


class Handler:
    """Where an exception goes: the index of an instruction, and how much of the stack is kept."""

    __slots__ = ("depth", "pushes_offset", "target")

    def __init__(self, target: int, depth: int, pushes_offset: bool) -> None:
        """Hold one row of the table of exceptions."""
        self.target, self.depth, self.pushes_offset = target, depth, pushes_offset


class Instruction:
    """One instruction. If it jumps, its argument is the index of another."""

    __slots__ = ("argument", "handler", "jumps", "name", "offset")

    def __init__(self, name: str, argument: int, offset: int, jumps: bool = False) -> None:
        """`offset` is its place in the code object."""
        self.name, self.argument, self.offset, self.jumps = name, argument, offset, jumps
        self.handler: Handler | None = None


def instructions_of(code: CodeType) -> list[Instruction]:
    """Return the instructions that do something, with their jumps and handlers resolved."""
    raw, names = code.co_code, opcode.opname
    listed: list[Instruction] = []
    extension, jumps = 0, []
    for offset in range(0, len(raw), 2):
        if not raw[offset] or (name := names[raw[offset]]) in _DROPPED:
            extension = 0
            continue
        argument, extension = raw[offset + 1] | extension, 0
        if name == "EXTENDED_ARG":
            extension = argument << 8
        elif name in _PAIRS:
            listed.append(Instruction(_PAIRS[name][0], argument >> 4, offset))
            listed.append(Instruction(_PAIRS[name][1], argument & 15, offset))
        elif raw[offset] in _JUMPS:
            after = offset + 2
            while after < len(raw) and not raw[after]:
                after += 2
            target = after + (-2 if "BACKWARD" in name else 2) * argument
            jumps.append(Instruction(_RENAMED.get(name, name), target, offset, True))
            listed.append(jumps[-1])
        else:
            listed.append(Instruction(_RENAMED.get(name, name), argument, offset))
    if jumps or code.co_exceptiontable:
        offsets = [instruction.offset for instruction in listed]
        for jump in jumps:
            jump.argument = bisect_left(offsets, jump.argument)
        _attach_handlers(code, listed, offsets)
        _unite_loop_tests(code, listed)
    return listed


def line_at(code: CodeType, offset: int) -> int:
    """Return the line that an instruction belongs to, or the last one before it."""
    lines = [line for start, _, line in code.co_lines() if start <= offset and line is not None]
    return lines[-1] if lines else code.co_firstlineno


def _attach_handlers(code: CodeType, listed: list[Instruction], offsets: list[int]) -> None:
    """Give each instruction its `except`, `finally` or `with`, past the handlers that only tidy up."""
    numbers = _varints(code.co_exceptiontable)
    for start, length, target, depth in zip(numbers, numbers, numbers, numbers, strict=True):
        handler = Handler(bisect_left(offsets, 2 * target), depth >> 1, bool(depth & 1))
        for instruction in listed[
            bisect_left(offsets, 2 * start) : bisect_left(offsets, 2 * (start + length))
        ]:
            instruction.handler = handler
    catching: dict[Handler | None, Handler | None] = {None: None}

    def onward(handler: Handler | None) -> Handler | None:
        if handler is not None and handler not in catching:
            catching[handler] = handler
            if listed[handler.target].name != "PUSH_EXC_INFO":
                last = next(each for each in listed[handler.target :] if each.name == "RERAISE")
                catching[handler] = onward(last.handler)
        return catching[handler]

    if code.co_exceptiontable:
        for instruction, found in zip(listed, [onward(each.handler) for each in listed], strict=True):
            instruction.handler = found


def _varints(table: bytes) -> Iterator[int]:
    value = 0
    for byte in table:
        value = value << 6 | byte & 63
        if not byte & 64:
            yield value
            value = 0


def _unite_loop_tests(code: CodeType, listed: list[Instruction]) -> None:
    """Let each `while` have one test, at its top.

    Before 3.14, Python repeats the test at the bottom, while `continue` goes to the top. That would look like
    two loops, one within the other.
    """
    backward = [(k, each.argument) for k, each in enumerate(listed) if each.jumps and each.argument <= k]
    tops = {top for _, top in backward if listed[top].name != "FOR_ITER"}
    positions = list(code.co_positions()) if len(tops) > 1 else []

    def mark(k: int) -> tuple[object, ...]:
        return listed[k].name, listed[k].argument, positions[listed[k].offset // 2]

    for top in sorted(tops) if positions else ():
        for k in range(top + 1, len(listed)):
            if mark(k) == mark(top) and top < next((to for at, to in backward if at >= k), top) < k:
                listed[k] = Instruction("JUMP", top, listed[k].offset, True)
                break
