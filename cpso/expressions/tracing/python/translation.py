"""From instructions on a stack to steps on registers.

The translator keeps a stack of register numbers in place of Python's stack of values, so that loading a
variable or a constant costs no step. Between blocks, the k-th entry of the stack is in the k-th slot.
"""

from __future__ import annotations

import builtins
import dis
import inspect
import operator
from collections.abc import Callable
from functools import partial
from types import CodeType
from typing import Any

from cpso.expressions.tracing.python import attributes, containers, iteration, operators, statements
from cpso.expressions.tracing.python.bytecode import VERSION, Instruction, instructions_of
from cpso.expressions.tracing.python.flow import analyse
from cpso.expressions.tracing.python.statements import NULL
from cpso.expressions.tracing.python.steps import (
    BRANCH,
    EXIT,
    HANDLED,
    LOCALS,
    NEXT,
    SPARE,
    TEST,
    Block,
    Shortcut,
    Step,
)
from cpso.expressions.tracing.unions import UNBOUND

_MOST_KEPT = 4096  # translations
_ASYNCHRONOUS = inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR
# Code with one of these names may read any of its variables without naming it.
_INTROSPECTIVE = {"eval", "exec", "locals", "vars", "super", "breakpoint", "set_trace", "f_locals"}
_SIGNS = [sign for _, sign in dis._nb_ops]  # type: ignore[attr-defined]
_COMMON_CONSTANTS = getattr(dis, "_common_constants", ())
_MOVE = Shortcut()
_CONVERSIONS = (None, str, repr, ascii)


class Routine:
    """A translated code object."""

    def __init__(self, code: CodeType) -> None:
        """Translate it. Raise NotImplementedError if it has an instruction that is not known here."""
        cells = [name for name in code.co_cellvars if name not in code.co_varnames]
        self.code, self.names = code, (*code.co_varnames, *cells, *code.co_freevars)
        first = LOCALS + len(self.names)
        self.slots = range(first, first + code.co_stacksize + 3)
        self.registers: list[Any] = [None] * LOCALS + [UNBOUND] * (self.slots.stop - LOCALS)
        self.is_generator = bool(code.co_flags & inspect.CO_GENERATOR)
        # How many arguments it takes, if they are all its parameters
        gathers = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS) or code.co_kwonlyargcount
        self.arity = -1 if gathers else code.co_argcount
        instructions = instructions_of(code)
        self.has_except = any(each.name == "CHECK_EXC_MATCH" for each in instructions)
        translator = _Translator(self, instructions)
        self.entry, self.exit = translator.translate(), translator.exit
        if self.entry.then is self.exit:
            self.exit.live = [TEST]
        else:
            analyse(self.entry, self.slots, not _INTROSPECTIVE.isdisjoint(code.co_names))


_KEPT: dict[int, tuple[CodeType, Routine | None]] = {}  # By id, since equal code may be of different files


def routine_of(code: CodeType) -> Routine | None:
    """Return a code object's translation, or None if Python must run it."""
    if (found := _KEPT.get(id(code))) is None:
        if len(_KEPT) > _MOST_KEPT:
            _KEPT.clear()
        try:
            found = (code, None if code.co_flags & _ASYNCHRONOUS else Routine(code))
        except NotImplementedError:
            found = (code, None)
        _KEPT[id(code)] = found
    return found[1]


def _applying(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda state, *operands: state.call(state, function, operands, {})


# By instruction: what it computes, how many values it pops for that, and whether it pushes the result
_COMPUTING: dict[str, tuple[Callable[..., Any], int, bool]] = {
    "UNARY_NEGATIVE": (partial(operators.unary, operator.neg), 1, True),
    "UNARY_POSITIVE": (partial(operators.unary, operator.pos), 1, True),
    "UNARY_INVERT": (partial(operators.unary, operator.invert), 1, True),
    "UNARY_NOT": (operators.denial, 1, True),
    "BINARY_SUBSCR": (containers.get_item, 2, True),
    "STORE_SUBSCR": (containers.set_item, 3, False),
    "DELETE_SUBSCR": (containers.delete_item, 2, False),
    "BINARY_SLICE": (lambda state, holder, *ends: containers.get_item(state, holder, slice(*ends)), 3, True),
    "STORE_SLICE": (
        lambda state, new, holder, *ends: containers.set_item(state, new, holder, slice(*ends)),
        4,
        False,
    ),
    "GET_ITER": (iteration.cursor_of, 1, True),
    "LIST_TO_TUPLE": (_applying(tuple), 1, True),
    "FORMAT_SIMPLE": (_applying(format), 1, True),
    "FORMAT_WITH_SPEC": (_applying(format), 2, True),
}
# Those that take a name as well
_NAMING: dict[str, tuple[Callable[..., Any], int, bool]] = {
    "STORE_ATTR": (attributes.set_attribute, 2, False),
    "DELETE_ATTR": (
        lambda state, holder, name: attributes.set_attribute(state, UNBOUND, holder, name),
        1,
        False,
    ),
    "STORE_GLOBAL": (statements.store_global, 1, False),
    "DELETE_GLOBAL": (lambda state, name: statements.store_global(state, UNBOUND, name), 0, False),
    "LOAD_NAME": (statements.load_name, 0, True),
    "STORE_NAME": (statements.store_name, 1, False),
    "IMPORT_NAME": (statements.import_name, 2, True),
}
# Those that pop as many values as their argument says
_BUILDING: dict[str, Callable[..., Any]] = {
    "BUILD_TUPLE": lambda state, *items: items,
    "BUILD_LIST": lambda state, *items: state.memory.bear(list(items)),
    "BUILD_SET": lambda state, *items: state.call(state, set, (items,), {}),
    "BUILD_SLICE": lambda state, *ends: slice(*ends),
    "BUILD_STRING": lambda state, *parts: state.call(state, "".join, (parts,), {}),
}
# Those that call a method of the container further down the stack, and how many values they pop for it
_ADDING = {
    "LIST_APPEND": ("append", 1),
    "LIST_EXTEND": ("extend", 1),
    "SET_ADD": ("add", 1),
    "SET_UPDATE": ("update", 1),
    "DICT_UPDATE": ("update", 1),
    "DICT_MERGE": ("update", 1),
    "MAP_ADD": ("__setitem__", 2),
}
# Those that push what they find out about the top of the stack
_ASKING: dict[str, Callable[..., Any]] = {
    "GET_LEN": _applying(len),
    "MATCH_SEQUENCE": lambda state, value: state.call(state, isinstance, (value, (list, tuple, range)), {}),
}
_JUMPING = {"TRUE": True, "FALSE": False, "NONE": True, "NOT_NONE": False}


class _Translator:
    """Has a method for each instruction that no table above has, with its name in lower case."""

    def __init__(self, routine: Routine, instructions: list[Instruction]) -> None:
        self.routine, self.code, self.slots = routine, routine.code, routine.slots
        self.instructions = instructions
        self.exit = Block(EXIT)
        self.blocks: dict[int, Block] = {}  # By the index of their first instruction
        self.pending: list[tuple[int, int]] = []  # Those to translate, with the depths of their stacks
        self.starts = {each.argument for each in instructions if each.jumps}
        self.starts |= {k for k, each in enumerate(instructions) if each.name == "FOR_ITER"}
        self.constants: dict[int, int] = {}
        self.keywords: tuple[str, ...] = ()
        self.block, self.index, self.stack = self.exit, 0, list[int]()
        self.ended = False

    def translate(self) -> Block:
        entry = self.block_at(0, 0)
        while self.pending:
            self.index, depth = self.pending.pop()
            self.block, self.stack, self.ended = self.blocks[self.index], list(self.slots[:depth]), False
            while not self.ended:
                self.instruction(self.instructions[self.index])
                if not self.ended and self.index + 1 in self.starts:
                    self.jump(self.index + 1)
                self.index += 1
        return entry

    def instruction(self, instruction: Instruction) -> None:
        name, argument = instruction.name, instruction.argument
        if (method := getattr(self, name.lower(), None)) is not None:
            method(argument)
        elif name in _COMPUTING:
            self.compute(*_COMPUTING[name])
        elif name in _NAMING:
            function, count, pushes = _NAMING[name]
            self.push(self.code.co_names[argument])
            self.compute(function, count + 1, pushes)
        elif name in _BUILDING:
            self.compute(_BUILDING[name], argument)
        elif name in _ADDING:
            method, count = _ADDING[name]
            added = self.pop(count)
            self.emit(containers.add_to, [self.stack[-argument], self.constant(method), *added], SPARE)
        elif name in _ASKING:
            self.copy(1)
            self.compute(_ASKING[name], 1)
        elif name.startswith("POP_JUMP_IF_"):
            if name.endswith("NONE"):
                self.push(None)
                self.is_op(0)
            self.branch(_JUMPING[name.removeprefix("POP_JUMP_IF_")], argument, keeps=False)
        else:
            raise NotImplementedError(name)

    # Registers, steps and blocks

    def constant(self, value: Any) -> int:
        if id(value) not in self.constants:
            self.constants[id(value)] = len(self.routine.registers)
            self.routine.registers.append(value)
        return self.constants[id(value)]

    def push(self, value: Any) -> None:
        self.stack.append(self.constant(value))

    def pop(self, count: int) -> list[int]:
        start = len(self.stack) - count
        popped, self.stack[start:] = self.stack[start:], []
        return popped

    def free_slot(self, *taken: int) -> int:
        if (own := self.slots[len(self.stack)]) not in self.stack and own not in taken:
            return own
        return next(slot for slot in reversed(self.slots) if slot not in self.stack and slot not in taken)

    def emit(self, function: Callable[..., Any], operands: list[int], target: int) -> None:
        instruction = self.instructions[self.index]
        step = Step(function, operands, target, instruction.offset)
        if (handler := instruction.handler) is not None and function is not _MOVE:
            offset = [self.constant(None)] * handler.pushes_offset
            step.saved = (self.stack + operands)[: handler.depth] + offset
            step.handler = self.block_at(handler.target, len(step.saved) + 1)
        self.block.steps.append(step)

    def compute(self, function: Callable[..., Any], count: int, pushes: bool = True) -> None:
        operands = self.pop(count)
        self.emit(function, operands, target := self.free_slot() if pushes else SPARE)
        if pushes:
            self.stack.append(target)

    def release(self, register: int, *taken: int) -> None:
        """Move what the stack holds in a register elsewhere, so that the register may be written."""
        if register in self.stack:
            self.emit(_MOVE, [register], slot := self.free_slot(register, *taken))
            self.stack = [slot if each == register else each for each in self.stack]

    def settle(self) -> None:
        """Move each entry of the stack to its own slot."""
        for k, slot in enumerate(self.slots[: len(self.stack)]):
            if self.stack[k] != slot:
                self.release(slot, *self.slots[: k + 1])
                self.emit(_MOVE, [self.stack[k]], slot)
                self.stack[k] = slot

    def block_at(self, index: int, depth: int) -> Block:
        if index not in self.blocks:
            self.blocks[index] = Block()
            self.pending.append((index, depth))
        return self.blocks[index]

    # Control

    def jump(self, target: int) -> None:
        self.settle()
        self.block.then, self.ended = self.block_at(target, len(self.stack)), True

    def branch(self, side: bool, target: int, keeps: bool) -> None:
        self.emit(operators.truth, self.stack[-1:] if keeps else self.pop(1), TEST)
        self.settle()
        depth = len(self.stack)
        ways = [self.block_at(self.index + 1, depth - keeps), self.block_at(target, depth)]
        self.block.otherwise, self.block.then = ways if side else ways[::-1]
        self.block.end, self.ended = BRANCH, True

    def jump_if_true_or_pop(self, target: int) -> None:
        self.branch(True, target, keeps=True)

    def jump_if_false_or_pop(self, target: int) -> None:
        self.branch(False, target, keeps=True)

    def for_iter(self, target: int, left: int = -1 if VERSION < (3, 12) else 1) -> None:
        self.settle()
        self.emit(iteration.advance, self.stack[-1:], TEST)
        block, depth = self.block, len(self.stack)
        block.then, block.otherwise = (
            self.block_at(self.index + 1, depth + 1),
            self.block_at(target, depth + left),
        )
        block.end, block.item, self.ended = NEXT, self.slots[depth], True

    def end_for(self, _: int) -> None:
        self.pop(2 if VERSION == (3, 12) else 1)

    def send(self, target: int) -> None:
        """`yield from` is a loop, as long as nothing is sent and its value is dropped."""
        if next(each.name for each in self.instructions[target:] if each.name != "END_SEND") != "POP_TOP":
            raise NotImplementedError("the value of yield from")
        self.pop(1)
        self.for_iter(target, 0 if VERSION < (3, 12) else 1)

    def end_send(self, _: int) -> None:
        del self.stack[-2]

    def return_value(self, _: int) -> None:
        self.emit(_MOVE, self.pop(1), TEST)
        self.block.then, self.ended = self.exit, True

    def return_const(self, index: int) -> None:
        self.load_const(index)
        self.return_value(0)

    def return_generator(self, _: int) -> None:
        self.push(None)

    def yield_value(self, _: int) -> None:
        if self.instructions[self.index + 1].name not in ("POP_TOP", "JUMP"):
            raise NotImplementedError("the value of yield")
        self.compute(statements.yield_value, 1)
        self.jump(self.index + 1)

    # The stack, and variables

    def pop_top(self, _: int) -> None:
        self.stack.pop()

    def push_null(self, _: int = 0) -> None:
        self.push(NULL)

    def copy(self, depth: int) -> None:
        self.stack.append(self.stack[-depth])

    def swap(self, depth: int) -> None:
        self.stack[-1], self.stack[-depth] = self.stack[-depth], self.stack[-1]

    def load_const(self, index: int) -> None:
        self.push(self.code.co_consts[index])

    load_small_int = push

    def load_common_constant(self, index: int) -> None:
        self.push(_COMMON_CONSTANTS[index])

    def load_assertion_error(self, _: int) -> None:
        self.push(AssertionError)

    def load_build_class(self, _: int) -> None:
        self.push(builtins.__build_class__)

    def load_fast(self, index: int) -> None:
        self.stack.append(LOCALS + index)

    def store_fast(self, index: int) -> None:
        self.store(LOCALS + index)

    def store(self, register: int) -> None:
        source = self.stack.pop()
        self.release(register, source)
        last = self.block.steps[-1] if self.block.steps else None
        if (
            last
            and last.target == source
            and source in self.slots
            and not (source in self.stack or last.handler)
        ):
            last.target = register
        else:
            self.emit(_MOVE, [source], register)

    def delete_fast(self, index: int) -> None:
        self.push(UNBOUND)
        self.store_fast(index)

    def load_fast_and_clear(self, index: int) -> None:
        self.load_fast(index)
        self.delete_fast(index)

    def make_cell(self, index: int) -> None:
        self.load_fast(index)
        self.compute(statements.make_cell, 1)
        self.store_fast(index)

    def load_deref(self, index: int) -> None:
        self.load_fast(index)
        self.compute(statements.load_cell, 1)

    def store_deref(self, index: int) -> None:
        self.load_fast(index)
        self.compute(statements.store_cell, 2, pushes=False)

    def delete_deref(self, index: int) -> None:
        self.push(UNBOUND)
        self.store_deref(index)

    def load_global(self, argument: int) -> None:
        self.push(self.code.co_names[argument >> 1])
        self.compute(statements.load_global, 1)
        if argument & 1:
            self.push_null()
            self.swap(2 if VERSION < (3, 13) else 1)

    def import_from(self, index: int) -> None:
        self.copy(1)
        self.push(self.code.co_names[index])
        self.compute(statements.import_from, 2)

    # Operators, attributes and containers

    def binary_op(self, index: int) -> None:
        self.compute(containers.get_item if _SIGNS[index] == "[]" else operators.BINARY[_SIGNS[index]], 2)

    def compare_op(self, argument: int) -> None:
        shift = 0 if VERSION < (3, 12) else 4 if VERSION == (3, 12) else 5
        self.compute(operators.BINARY[dis.cmp_op[argument >> shift]], 2)

    def is_op(self, denied: int) -> None:
        self.compute(operators.identical, 2)
        if denied:
            self.compute(operators.denial, 1)

    def contains_op(self, denied: int) -> None:
        self.compute(containers.contains, 2)
        if denied:
            self.compute(operators.denial, 1)

    def attribute(self, name: str, is_method: int) -> None:
        self.push(name)
        self.compute(attributes.get_attribute, 2)
        if is_method:
            self.push_null()

    def load_attr(self, argument: int) -> None:
        index, is_method = (argument, 0) if VERSION < (3, 12) else divmod(argument, 2)
        self.attribute(self.code.co_names[index], is_method)

    def load_method(self, index: int) -> None:
        self.attribute(self.code.co_names[index], True)

    def load_super_attr(self, argument: int) -> None:
        self.compute(lambda state, function, *args: function(*args), 3)
        self.attribute(self.code.co_names[argument >> 2], argument & 1)

    def build_map(self, count: int) -> None:
        self.push(None)
        self.compute(lambda state, *flat: containers.new_dict(state, flat[:-1:2], flat[1::2]), 2 * count + 1)

    def build_const_key_map(self, count: int) -> None:
        self.compute(lambda state, *flat: containers.new_dict(state, flat[-1], flat[:-1]), count + 1)

    def unpack_sequence(self, before: int, after: int | None = None) -> None:
        self.emit(iteration.unpack, [*self.pop(1), self.constant(before), self.constant(after)], SPARE)
        for index in reversed(range(before if after is None else before + 1 + after)):
            self.stack.append(SPARE)
            self.push(index)
            self.compute(containers.get_item, 2)

    def unpack_ex(self, argument: int) -> None:
        self.unpack_sequence(argument & 255, argument >> 8)

    def convert_value(self, conversion: int) -> None:
        self.compute(_applying(_CONVERSIONS[conversion] or format), 1)

    def format_value(self, argument: int) -> None:
        if argument & 3:
            self.swap(1 + (argument >> 2))
            self.convert_value(argument & 3)
            self.swap(1 + (argument >> 2))
        self.compute(_applying(format), 1 + (argument >> 2))

    def match_class(self, count: int) -> None:
        self.push(count)
        self.compute(attributes.match_class, 4)

    def call_intrinsic_1(self, index: int) -> None:
        name = dis._intrinsic_1_descs[index].removeprefix("INTRINSIC_")  # type: ignore[attr-defined]
        if name not in _COMPUTING:
            raise NotImplementedError(name)
        self.compute(*_COMPUTING[name])

    # Calls and functions

    def kw_names(self, index: int) -> None:
        self.keywords = self.code.co_consts[index]

    def call(self, count: int) -> None:
        if self.keywords:
            self.push(self.keywords)
            self.call_kw(count)
        else:
            self.compute(statements.call_by_position, count + 2)
        self.keywords = ()

    def call_kw(self, count: int) -> None:
        self.compute(statements.call_with_keywords, count + 3)

    def call_function_ex(self, flags: int) -> None:
        if VERSION < (3, 14) and not flags & 1:
            self.push_null()
        self.compute(statements.call_with_stars, 4)

    def make_function(self, flags: int) -> None:
        self.compute(statements.make_function, 1)
        for flag in (8, 4, 2, 1) if VERSION < (3, 13) else ():
            if flags & flag:
                self.set_function_attribute(flag)

    def set_function_attribute(self, flag: int) -> None:
        self.push(flag)
        self.compute(statements.equip_function, 3)

    # Exceptions

    def raise_varargs(self, count: int) -> None:
        self.emit(statements.raise_error, self.pop(count) or [HANDLED], SPARE)
        self.ended = True

    def reraise(self, _: int) -> None:
        self.raise_varargs(1)

    def push_exc_info(self, _: int) -> None:
        self.stack.append(HANDLED)
        self.copy(2)
        self.store(HANDLED)
        self.swap(2)

    def pop_except(self, _: int) -> None:
        self.store(HANDLED)

    def check_exc_match(self, _: int) -> None:
        self.stack.insert(-1, self.stack[-2])
        self.compute(_applying(isinstance), 2)

    def before_with(self, _: int) -> None:
        self.copy(1)
        self.compute(statements.exit_of, 1)
        self.swap(2)
        self.attribute("__enter__", True)
        self.call(0)

    def load_special(self, index: int) -> None:
        if index:
            self.compute(statements.exit_of, 1)
            self.push_null()
        else:
            self.attribute("__enter__", True)

    def with_except_start(self, _: int) -> None:
        self.copy(4 if VERSION < (3, 14) else 5)
        self.copy(2)
        self.compute(statements.exit_with_error, 2)
