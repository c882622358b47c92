"""Steps and blocks, and the loop that runs them for as long as there is one path only.

A step calls a function of the state and its operands. The most common steps have a `Shortcut`, which gives the
same result for the simplest operands without calling Python code.
"""

cimport cython

from cpso.expressions.tracing.arithmetic cimport Operand, Operator, entry_of

import sys
from types import ModuleType

import numpy as np


cpdef enum:  # the first registers. The local variables follow, then the slots of Python's stack, then the constants
    STATE
    TEST
    HANDLED  # the exception that an `except` is dealing with
    SPARE
    LOCALS


cpdef enum:  # how a block ends
    JUMP    # it goes on to `then`
    BRANCH  # TEST holds a truth
    NEXT    # TEST holds a cursor and its item, for the registers `item - 1` and `item`
    LATCH   # it has no steps. All paths that begin another round of a loop meet here first
    EXIT    # it has no steps. TEST holds the function's value


cdef object MISS = object()  # what a shortcut gives if it does not apply
cdef object Float = np.float64, Integer = np.int64, Array = np.ndarray, Module = ModuleType


class Cursor(tuple):
    """What a `for` goes through, and its position. It never changes, so paths can share it."""

    __slots__ = ()


cdef object cursor_type = Cursor


cdef class Shortcut:
    """Calls `general` with one or two operands, unless `quick` has the result. This base copies a value."""

    cdef object general

    def __init__(self, general=None):
        self.general = general

    def __call__(self, state, *operands):
        result = self.quick(state, operands[0], operands[len(operands) - 1])
        return self.general(state, *operands) if result is MISS else result

    cdef object quick(self, object state, object a, object b):
        return a


cdef bint is_constant(object value):
    kind = type(value)
    return kind is float or kind is int or kind is Float or kind is bool or kind is Integer


cdef class Arithmetic(Shortcut):
    """An operator. `check(state, a, b, result)` raises where Python's numbers would."""

    cdef object function, check
    cdef Operator operator
    cdef bint in_place

    def __init__(self, general, function, Operator operator, check, bint in_place):
        self.general, self.function, self.operator = general, function, operator
        self.check, self.in_place = check, in_place

    cdef object quick(self, object state, object a, object b):
        if is_constant(a) and is_constant(b):
            return self.function(a, b)
        if self.operator is None:
            return MISS
        if self.in_place and (type(a) is Array or isinstance(a, Operand) and type((<Operand>a).ids) is not int):
            return MISS
        if (type(a) is Array or type(b) is Array) and state.memory.shadows:  # It may hold symbols.
            return MISS
        result = self.operator.apply(a, b)
        if result is None:
            return MISS
        if type((<Operand>result).ids) is not int:
            state.memory.bear((<Operand>result).ids)
        elif self.check is not None and ((<Operand>result).plain or state.values.mixed):
            self.check(state, a, b, result)
        return result


cdef class Subscript(Shortcut):
    cdef object quick(self, object state, object holder, object key):
        kind = type(holder)
        if type(key) is not int:
            return MISS
        if kind is tuple or (kind is list and not state.values.ragged) or (kind is Array and not state.memory.shadows):
            return holder[key]
        entry = entry_of(holder, key)
        return MISS if entry is None else entry


cdef class Attribute(Shortcut):
    cdef object quick(self, object state, object holder, object name):
        if type(holder) is Module or ((type(holder), name) in state.fields and not state.values.irregular):
            return getattr(holder, name, MISS)
        return MISS


cdef class Global(Shortcut):
    cdef object quick(self, object state, object name, object _):
        value = state.level.function.__globals__.get(name, MISS)
        return state.level.function.__builtins__.get(name, MISS) if value is MISS else value


cdef class Truth(Shortcut):
    cdef object quick(self, object state, object value, object _):
        return value if type(value) is bool else MISS


cdef class Advance(Shortcut):
    cdef object quick(self, object state, object cursor, object _):
        if type(cursor) is not cursor_type:
            return MISS
        source, position = cursor[0], cursor[1]
        kind = type(source)
        if type(position) is int and (kind is range or kind is list or kind is tuple) and position < len(source):
            return cursor_type((source, position + 1)), source[position]
        return MISS


@cython.final
cdef class Step:
    """`registers[target] = function(state, *operands)`, from the instruction at `offset`."""

    cdef readonly object function
    cdef readonly list operands
    cdef public Py_ssize_t target
    cdef readonly Py_ssize_t offset
    cdef public Block handler  # where an exception goes
    cdef public list saved     # the registers that the handler finds on its stack, below the exception
    cdef Shortcut shortcut
    cdef Py_ssize_t first, last

    def __init__(self, function, list operands, Py_ssize_t target, Py_ssize_t offset):
        self.function, self.operands, self.target, self.offset, self.saved = function, operands, target, offset, []
        if isinstance(function, Shortcut):
            self.shortcut, self.first, self.last = function, operands[0], operands[len(operands) - 1]

    cdef object run(self, object state, list registers):
        function = self.function
        if self.shortcut is not None:
            result = self.shortcut.quick(state, registers[self.first], registers[self.last])
            if result is not MISS:
                return result
            function = self.shortcut.general
        return function(state, *[registers[operand] for operand in self.operands])


@cython.final
cdef class Block:
    """Steps that follow each other without a jump."""

    cdef public list steps
    cdef public int end
    cdef public Py_ssize_t item
    cdef public Block then, otherwise
    cdef public Block latch      # that of the loop which this block begins
    cdef public tuple loops      # the latches of the loops that it lies in, from the outermost
    cdef public bint doomed      # every way from here ends in `raise`
    cdef public Py_ssize_t rank  # of all waiting paths, those of the least rank go first
    cdef public list live        # the registers whose values may yet be read

    def __init__(self, int end=JUMP):
        self.steps, self.end, self.loops, self.live = [], end, (), []
        self.rank = sys.maxsize if end == EXIT else 0

    def successors(self):
        """Return the blocks that may follow, handlers included."""
        handlers = dict.fromkeys([(<Step>step).handler for step in self.steps])
        return [block for block in (self.otherwise, self.then, *handlers) if block is not None]


cdef class Position:
    """Where a call has got to."""

    cdef public Block block
    cdef public Step step
    cdef public list registers

    def run_steps(self, state, Block block, list registers, Block last):
        """Run a block, and those after it as far as nothing needs deciding. `self.block` is then the last one run.

        `last` is not entered. The subclass has the paths that are `waiting` and those that have `raised`.
        """
        cdef list raised = self.raised
        cdef dict waiting = self.waiting
        cdef bint eager = last.end == EXIT and self.yielded is None and not self.left and not self.rounds
        cdef Block following
        self.registers = registers
        while True:
            self.block = block
            for self.step in block.steps:
                registers[self.step.target] = self.step.run(state, registers)
                if raised:
                    self.route(state)
            if waiting or not eager:
                return
            test = registers[TEST]
            if block.end == JUMP:
                following = block.then
            elif block.end == BRANCH and type(test) is bool:
                following = block.then if test is True else block.otherwise
            elif block.end == NEXT and (is_constant(test[1]) or isinstance(test[1], (Operand, tuple))):
                registers[block.item - 1], registers[block.item] = test
                following = block.then
            else:
                return
            if following is last:
                return
            block = following.then if following.end == LATCH else following
