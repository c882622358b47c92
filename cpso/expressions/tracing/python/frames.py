"""One call of a function, along all its paths."""

from __future__ import annotations

from collections.abc import Iterator
from types import FunctionType, TracebackType
from typing import Any

from cpso.expressions.tracing.paths import Level, Place, State
from cpso.expressions.tracing.python.bytecode import line_at
from cpso.expressions.tracing.python.iteration import DONE, Resumable, Until
from cpso.expressions.tracing.python.loops import another_round
from cpso.expressions.tracing.python.native import judge
from cpso.expressions.tracing.python.steps import (
    BRANCH,
    EXIT,
    LATCH,
    LOCALS,
    NEXT,
    STATE,
    TEST,
    Block,
    Position,
)
from cpso.expressions.tracing.python.translation import Routine
from cpso.expressions.tracing.refusals import Line
from cpso.expressions.tracing.unions import UNBOUND, Maybe

Path = tuple[Place, list[Any]]  # With its registers


class Frame(Position, Level):
    """Runs one path at a time. The others wait at their blocks, and those at one block go on as one."""

    scope: dict[str, Any]  # The variables of code that `eval` or `exec` runs
    yielded: Any = None  # For a generator, a list of the item that it has just yielded
    recursive = False  # Its routine is running further out as well.

    def __init__(self, parent: Level | None, function: FunctionType, routine: Routine) -> None:
        """Be called by `parent`."""
        Level.__init__(self, parent)
        self.function, self.routine = function, routine
        self.waiting: dict[Block, list[Path]] = {}
        self.left: set[Block] = set()  # The latches of the loops that some paths have left in this round
        self.rounds: dict[Block, int] = {}  # By latch: how far such a loop has been written out

    def catches(self) -> bool:
        """Tell whether the present step, or that of a caller, is within a `try` or a `with`."""
        level: Any = self
        while isinstance(level, Frame) and level.step.handler is None:
            level = level.parent
        return isinstance(level, Frame)

    def lines(self) -> Iterator[Line]:
        """Yield the line of the present step, and those of the callers."""
        level: Any = self
        while level is not None:
            if isinstance(level, Frame):
                yield level.line()
            level = level.parent

    def line(self) -> Line:
        """Return the line of the present step."""
        code = self.routine.code
        return self.function.__globals__, code.co_filename, line_at(code, self.step.offset)

    def variables(self) -> dict[str, Any]:
        """Return what `locals()` would."""
        if hasattr(self, "scope"):
            return self.scope
        code, found = self.routine.code, {}
        for name, value in zip(self.routine.names, self.registers[LOCALS:], strict=False):
            if (name in code.co_cellvars or name in code.co_freevars) and type(value).__name__ == "cell":
                try:
                    value = value.cell_contents
                except ValueError:
                    continue
            if value is not UNBOUND:
                found[name] = value
        return found

    def twin(self) -> Frame:
        """Return a frame for a part of this call, in which no path waits yet."""
        twin = Frame(self.parent, self.function, self.routine)
        vars(twin).update({"scope": self.scope} if hasattr(self, "scope") else {})
        twin.step = self.step
        return twin

    def run(self, state: State, block: Any, registers: Any, last: Block) -> tuple[Block | None, list[Any]]:
        """Run until all paths have come to the block `last` or beyond it, or until a generator yields.

        Return the block that has been reached, or None if no path came to `last`, and the registers there.
        """
        entry, caller, waiting = state.guard, state.level, self.waiting
        state.level = self
        try:
            while block is not last:
                if block is None:
                    pass  # A generator is resumed, and all its paths are waiting.
                elif block.end == LATCH:
                    block = self._latch(state, block, registers)
                elif block.doomed and waiting and self._may_drop():
                    state.lose(state.logic.yes)
                    block = None
                else:
                    try:
                        self.run_steps(state, block, registers, last)
                        block = self._follow(state, self.block, registers)
                    except Exception as error:
                        self._catch(state, error)
                        block = None
                if not self.yielded and (waiting or (block is not None and block.rank > last.rank)):
                    block, registers = self._take_next(state, block, registers, last)
                if block is None:
                    return None, registers
                if not waiting and state.guard is not entry and last.end == EXIT and not caller.raised:
                    state.widen(entry)
                if self.yielded:
                    break
            return block, registers
        except Exception as error:
            if self.step is not None:
                state.whereabouts.setdefault(id(error), (error, []))[1].append((self.function, self.line()))
            raise
        finally:
            state.level = caller

    def _follow(self, state: State, block: Block, registers: list[Any]) -> Any:
        """Return the block that the present path goes on to. At a test of variables, part of it waits."""
        other = block.otherwise
        if block.end == BRANCH:
            if type(test := registers[TEST]) is bool:
                return block.then if test else other
            truth = test.ids
        elif block.end == NEXT:
            registers[block.item - 1], item = registers[TEST]
            if type(item) is not Until and type(item) is not Maybe:
                registers[block.item] = item
                return other if item is DONE else block.then
            truth, registers[block.item] = item.truth, item.value
            other = block.latch if type(item) is Maybe else other
        else:
            return block.then
        known = state.known(truth)
        if known is None and (self.recursive or self.rounds):  # Only the bounds can end those.
            known = state.decided(truth)
        if known is not None:
            if block.loops and block.loops[-1].then.end != NEXT:  # Nothing may ever end this `while`.
                self._leave(block, other if known else block.then)
            return block.then if known else other
        if block.then.doomed != other.doomed and self._may_drop():
            holds, taken = (True, block.then) if other.doomed else (False, other)
            state.lose(state.logic.opposite(truth) if holds else truth)
            _narrow(state, registers, taken, truth, holds)
            return taken
        false, true = state.fork(truth)
        self._leave(block, other)
        self._leave(block, block.then)
        self.waiting.setdefault(other, []).append((false, others := registers.copy()))
        _narrow(state, others, other, truth, False)
        _narrow(state, registers, block.then, truth, True)
        state.go(true)
        return block.then

    def _may_drop(self) -> bool:
        """Tell whether a path that is sure to raise need not be traced. Its message often could not be."""
        return not self.routine.is_generator and not (self.parent and self.parent.catches())

    def _leave(self, block: Block, target: Block) -> None:
        if block.loops is not target.loops:
            self.left.update(latch for latch in block.loops if latch not in target.loops)

    def _latch(self, state: State, latch: Block, registers: list[Any]) -> Any:
        if self.left or self.rounds:  # What is noted of inner and earlier loops is over.
            self.left = {other for other in self.left if other.rank >= latch.rank}
            self.rounds = {other: count for other, count in self.rounds.items() if other.rank >= latch.rank}
        if self.waiting and (latch in self.left or latch in self.rounds):
            return latch.then if another_round(state, self, latch, registers) else None
        return latch.then

    def _take_next(self, state: State, block: Any, registers: Any, last: Block) -> tuple[Any, Any]:
        """Return the block of the least rank that a path is at, with all paths there joined."""
        waiting = self.waiting
        first = min(waiting, key=_rank) if waiting else block
        if block is not None:
            if block.rank < first.rank and block.rank <= last.rank:
                return block, registers
            waiting.setdefault(block, []).append((state.here(), registers))
            first = block if block.rank < first.rank else first
        if first.rank > last.rank:
            return None, registers
        place, registers = _joined(state, waiting.pop(first), first.live)
        state.go(place)
        return first, registers

    def _catch(self, state: State, error: Exception) -> None:
        """Send the present path on with an exception. If it is the last path, that leaves the call."""
        if not state.refusals and _is_limit(error):
            state.refusals.append(error)
        if state.refusals:
            raise error
        if id(error) not in state.verdicts:
            judge(state, error, [self.registers[k] for k in self.step.operands])
        mine = state.here()
        self.route(state)
        if self.step.handler is None and not self.waiting:
            raise error
        self.raised.append((mine, error))
        self.route(state)

    def route(self, state: State) -> None:
        """Send the paths that have raised in the present step to its handler, or out of the call."""
        step, registers, slots = self.step, self.registers, self.routine.slots
        for place, error in self.raised:
            if step.handler is None:
                assert self.parent is not None
                state.abandon(self.parent, place, error)
            else:
                stack, own = [*(registers[each] for each in step.saved), error], registers.copy()
                own[slots.start : slots.start + len(stack)] = stack
                self._leave(self.block, step.handler)
                self.waiting.setdefault(step.handler, []).append((place, own))
        self.raised.clear()


def _narrow(state: State, registers: list[Any], block: Block, test: int, holds: bool) -> None:
    """Drop the cases of unions that a test has ruled out."""
    if state.values.irregular:
        facts = state.logic.facts(test, holds)
        for k in block.live:
            registers[k] = state.values.narrowed(registers[k], facts)


def _rank(block: Block) -> int:
    return block.rank


def _joined(state: State, paths: list[Path], live: list[int]) -> Path:
    """Return one path for those that wait at a block."""

    def join(a: Path, b: Path) -> Path:
        place, values = state.join(a[0], b[0], [a[1][k] for k in live], [b[1][k] for k in live])
        for register, value in zip(live, values, strict=True):
            b[1][register] = value
        return place, b[1]

    # The two sides of a test come first, since their condition is then that from before the test.
    sides: dict[Any, Path] = {}
    for path in paths:
        while (
            other := sides.pop((path[0][0].parent, path[0][0].test, not path[0][0].holds), None)
        ) is not None:
            path = join(other, path)
        guard = path[0][0]
        key = (guard.parent, guard.test, guard.holds)
        sides[guard if key in sides else key] = path
    paths = list(sides.values())
    while len(paths) > 1:  # In pairs, so that no long list is merged many times
        paths = [join(*paths[k : k + 2]) if paths[k + 1 :] else paths[k] for k in range(0, len(paths), 2)]
    return paths[0]


def _is_limit(error: Exception) -> bool:
    """Tell whether an error is about the size of the trace, which no `except` of the user's may catch."""
    if not isinstance(error, OverflowError):
        return isinstance(error, MemoryError | RecursionError)
    last: Any = error.__traceback__
    while isinstance(last.tb_next, TracebackType):
        last = last.tb_next
    module = str(last.tb_frame.f_globals.get("__name__"))
    return module.startswith("cpso.") and ".tracing." not in module


class Generator(Resumable):
    """A call that runs up to its next `yield`, while its other paths wait."""

    def __init__(self, frame: Frame, registers: list[Any]) -> None:
        """Run nothing yet."""
        self._frame, frame.yielded = frame, []
        # Where each path stands, the id of its condition if it is one of several, and its registers
        self._paths: list[tuple[Block, int | None, list[Any]]] = [(frame.routine.entry, None, registers)]

    def pull(self, state: State) -> Any:
        """Return the next item, which is a `Maybe` if only some paths yield it, or DONE."""
        frame, paths, self._paths, entry = self._frame, self._paths, [], state.guard
        if not paths:
            return DONE
        frame.parent, block, registers = state.level, None, None
        for at, truth, own in paths:
            own[STATE] = state
            if truth is None:
                block, registers = at, own
            else:
                frame.waiting[at] = [(state.fork(truth)[1], own)]
        block, registers = frame.run(state, block, registers, frame.routine.exit)
        if not frame.yielded:
            return DONE
        assert block is not None
        if not frame.waiting:
            self._paths.append((block, None, registers))
            return frame.yielded.pop()
        # The caller goes on with all points, so it needs the objects as all paths have left them.
        place, truth = state.here(), state.guard.id(state.logic)
        frame.waiting.setdefault(block, []).append((place, registers))
        whole = None
        while frame.waiting:
            at, waiting = frame.waiting.popitem()
            place, own = _joined(state, waiting, at.live)
            self._paths.append((at, place[0].id(state.logic), own))
            whole = place if whole is None else state.join(whole, place, (), ())[0]
        assert whole is not None
        state.go(whole if state.level.raised else (entry, whole[1]))
        return Maybe(truth, frame.yielded.pop())
