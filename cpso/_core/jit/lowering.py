"""Write LLVM's code for a shape, as the function that kernels/fused.pxd declares.

Each operation is that of kernels/interpreter/, on a band as one vector. No instruction has a fast-math
flag, so LLVM neither reorders nor contracts any, and the bits are the interpreter's.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable
from itertools import count

from cpso._core.jit.runs import Shape, Step
from cpso._core.kernels.loops import BLOCK, Kind, Place, Then
from cpso._core.kernels.program import Op

LANES = 8
BAND, MASK = f"<{LANES} x double>", f"<{LANES} x i1>"
DECLARATIONS = f"""
declare {BAND} @llvm.sqrt.v{LANES}f64({BAND})
declare {BAND} @llvm.fabs.v{LANES}f64({BAND})
declare {BAND} @llvm.copysign.v{LANES}f64({BAND}, {BAND})
"""
PARAMETERS = (
    "ptr %places, ptr %data, ptr %indices, ptr %memory, i64 %width, ptr %x, i64 %stride, ptr %registers, "
    "ptr %totals, i64 %start, i64 %count"
)
INSTRUCTIONS = {Op.ADD: "fadd", Op.SUBTRACT: "fsub", Op.MULTIPLY: "fmul", Op.DIVIDE: "fdiv"}
COMPARISONS = {Op.LESS: "olt", Op.LESS_EQUAL: "ole", Op.EQUAL: "oeq", Op.NOT_EQUAL: "une"}
INTRINSICS = {Op.SQRT: "sqrt", Op.ABS: "fabs", Op.COPYSIGN: "copysign"}
NEUTRAL = {Op.MULTIPLY: 1.0, Op.MIN: math.inf, Op.MAX: -math.inf}


def constant(number: float) -> str:
    return "<" + ", ".join([f"double 0x{struct.pack('>d', number).hex()}"] * LANES) + ">"


ZERO, ONE = "zeroinitializer", constant(1.0)


def lower(shape: Shape, name: str) -> str:
    """Return the definition of a function of this name."""
    return _Function(shape).text(name)


class _Block:
    """A list of instructions. Each method adds some, and returns the name of the result."""

    def __init__(self, label: str) -> None:
        self.label, self.lines = label, [f"{label}:"]

    def emit(self, instruction: str) -> str:
        name = f"%{self.label}{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def whole(self, array: str, index: str | int) -> str:
        at = self.emit(f"getelementptr i32, ptr {array}, i64 {index}")
        return self.emit(f"sext i32 {self.emit(f'load i32, ptr {at}')} to i64")

    def times(self, a: str, b: str | int) -> str:
        return self.emit(f"mul i64 {a}, {b}")

    def past(self, pointer: str, doubles: str | int) -> str:
        return self.emit(f"getelementptr double, ptr {pointer}, i64 {doubles}")

    def load(self, pointer: str) -> str:
        return self.emit(f"load {BAND}, ptr {pointer}, align 8")

    def store(self, pointer: str, band: str) -> None:
        self.lines.append(f"store {BAND} {band}, ptr {pointer}, align 8")

    def broadcast(self, pointer: str) -> str:
        number = self.emit(f"load double, ptr {pointer}")
        first = self.emit(f"insertelement {BAND} poison, double {number}, i32 0")
        return self.emit(f"shufflevector {BAND} {first}, {BAND} poison, <{LANES} x i32> zeroinitializer")

    def choose(self, test: str, a: str, b: str, then: str, otherwise: str) -> str:
        mask = self.emit(f"fcmp {test} {BAND} {a}, {b}")
        return self.emit(f"select {MASK} {mask}, {BAND} {then}, {BAND} {otherwise}")

    def apply(self, op: Op, *operands: str) -> str:
        a, b = operands[0], operands[len(operands) > 1]
        if op in INSTRUCTIONS:
            return self.emit(f"{INSTRUCTIONS[op]} {BAND} {a}, {b}")
        if op in COMPARISONS:
            return self.choose(COMPARISONS[op], a, b, ONE, ZERO)
        if op in INTRINSICS:
            arguments = ", ".join(f"{BAND} {operand}" for operand in operands)
            return self.emit(f"call {BAND} @llvm.{INTRINSICS[op]}.v{LANES}f64({arguments})")
        match op:
            case Op.SQUARE:
                return self.apply(Op.MULTIPLY, a, a)
            case Op.NEGATE:
                return self.emit(f"fneg {BAND} {a}")
            case Op.WHERE:
                return self.choose("oeq", a, ZERO, operands[2], b)
            case Op.CHAIN:
                product = self.choose("oeq", b, ZERO, ZERO, self.apply(Op.MULTIPLY, a, b))
                return self.choose("oeq", a, ZERO, ZERO, product)
            case Op.MIN | Op.MAX:
                return self.choose("ord", a, a, self.choose("olt" if op == Op.MIN else "ogt", a, b, a, b), a)
            case Op.SIGN:
                above, below = self.apply(Op.LESS, ZERO, a), self.apply(Op.LESS, a, ZERO)
                return self.choose("ord", a, a, self.apply(Op.SUBTRACT, above, below), a)
        raise NotImplementedError(op)

    def follow(self, then: int, t: str, c: str) -> str:
        if then in (Then.SQUARED, Then.SQUARED_PLUS):
            t = self.apply(Op.SQUARE, t)
        if then in (Then.PLUS_SQUARE, Then.FROM_SQUARE):
            c = self.apply(Op.SQUARE, c)
        if then in (Then.PLUS, Then.SQUARED_PLUS, Then.PLUS_SQUARE):
            return self.apply(Op.ADD, t, c)
        if then in (Then.TAKEN_FROM, Then.FROM_SQUARE):
            return self.apply(Op.SUBTRACT, c, t)
        if then in (Then.MINUS, Then.TIMES):
            return self.apply(Op.SUBTRACT if then == Then.MINUS else Op.MULTIPLY, t, c)
        return t


class _Function:
    """`entry` finds operands, `fresh` starts totals, `body` does entry or band %i, and `done` ends folds."""

    def __init__(self, shape: Shape) -> None:
        self.shape, self.slots, self.phis = shape, count(), list[str]()
        self.blocks = list(map(_Block, ("entry", "fresh", "ready", "body", "done")))
        self.entry, self.fresh, self.ready, self.body, self.done = self.blocks
        self.readers = [self.reader(place, step) for place, step in shape.inputs]
        self.values: dict[int, str] = {}
        for k, step in enumerate(shape.steps):
            self.values[k] = self.compute(step, [self.value(operand) for operand in step.operands])
        for place, k in shape.outputs:
            self.body.store(self.pointer(place, self.next_place(), 1), self.values[k])

    def text(self, name: str) -> str:
        entry, fresh, ready, body, done = self.blocks
        entry.lines.append(f"br i1 {entry.emit('icmp eq i64 %start, 0')}, label %fresh, label %ready")
        fresh.lines.append("br label %ready")
        ready.lines.append("br label %body")
        following = body.emit("add nuw nsw i64 %i, 1")
        body.lines.append(f"br i1 {body.emit(f'icmp slt i64 {following}, %count')}, label %body, label %done")
        body.lines[1:1] = [f"%i = phi i64 [0, %ready], [{following}, %body]", *self.phis]
        done.lines.append("ret void")
        lines = "\n".join(line for block in self.blocks for line in block.lines)
        # Frames are small, and on Windows a probe of the stack would be a call into the C library.
        return f'define void @{name}({PARAMETERS}) nounwind "no-stack-arg-probe" {{\n{lines}\n}}\n'

    def next_place(self) -> str:
        return self.entry.whole("%places", next(self.slots))

    def value(self, operand: int) -> str:
        if operand not in self.values:
            self.values[operand] = self.readers[~operand]()
        return self.values[operand]

    def reader(self, place: int, step: int) -> Callable[[], str]:
        """Return what loads an input, so that it need not be held before its first use."""
        entry, body, at = self.entry, self.body, self.next_place()
        if place == Place.NUMBER:
            return lambda: body.load(entry.past("%data", at))
        if place == Place.DATA:
            return lambda: body.broadcast(body.past(entry.past(entry.past("%data", at), "%start"), "%i"))
        if place == Place.GATHERED:
            first = entry.emit(f"add i64 {at}, %start")
            rows = entry.emit(f"getelementptr i32, ptr %indices, i64 {first}")
            return lambda: body.load(body.past("%memory", body.times(body.whole(rows, "%i"), "%width")))
        return lambda: body.load(self.pointer(place, at, step))

    def pointer(self, place: int, at: str, step: int) -> str:
        """Return where band %i of a register, of the variables or of the memory is."""
        entry, body = self.entry, self.body
        if place == Place.REGISTER:
            return body.past(
                entry.past("%registers", entry.times(at, BLOCK * LANES)), body.times("%i", LANES)
            )
        rows, width = ("%x", "%stride") if place == Place.VARIABLES else ("%memory", "%width")
        first = entry.past(rows, entry.times(at, width))
        if self.shape.numbers:
            return body.past(first, body.times("%i", LANES))
        apart = entry.times(width, step)
        return body.past(entry.past(first, entry.times(apart, "%start")), body.times("%i", apart))

    def compute(self, step: Step, operands: list[str]) -> str:
        if step.kind == Kind.COPY:
            return operands[0]
        op = Op(step.opcode)
        if step.kind == Kind.MAP:
            return self.body.follow(step.then, self.body.apply(op, *operands), operands[-1])
        totals = self.entry.past("%totals", self.entry.times(self.next_place(), LANES * LANES))
        return (self.fold if step.kind == Kind.FOLD else self.scan)(op, operands, totals)

    def fold(self, op: Op, operands: list[str], totals: str) -> str:
        """Entry i goes to total i % LANES. They are joined after each block, and the last result stays."""
        body, done, term = self.body, self.done, operands[0]
        if len(operands) > 1:
            op, term = Op.ADD, body.apply(Op.CHAIN if op == Op.CHAIN else Op.MULTIPLY, *operands)
        total = body.past(totals, body.times(body.emit(f"and i64 %i, {LANES - 1}"), LANES))
        body.store(total, body.apply(op, body.load(total), term))
        for k in range(LANES):
            self.fresh.store(self.fresh.past(totals, k * LANES), constant(NEUTRAL.get(op, 0.0)))
        parts = [done.load(done.past(totals, k * LANES)) for k in range(LANES)]
        while len(parts) > 1:
            parts = [done.apply(op, a, b) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        done.store(done.past("%memory", done.times(self.next_place(), "%width")), parts[0])
        return parts[0]

    def scan(self, op: Op, operands: list[str], total: str) -> str:
        before = f"%before{len(self.phis)}"
        self.fresh.store(total, constant(NEUTRAL.get(op, 0.0)))
        after = self.body.apply(op, before, operands[0])
        if op == Op.CHAIN:
            after = self.body.apply(Op.ADD, after, operands[1])
        self.phis.append(f"{before} = phi {BAND} [{self.ready.load(total)}, %ready], [{after}, %body]")
        self.done.store(total, after)
        return after
