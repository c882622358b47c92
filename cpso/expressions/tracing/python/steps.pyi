from collections.abc import Callable
from typing import Any

from cpso.expressions.tracing.arithmetic import Operator

STATE: int
TEST: int
HANDLED: int
SPARE: int
LOCALS: int
JUMP: int
BRANCH: int
NEXT: int
LATCH: int
EXIT: int

class Cursor(tuple[Any, Any]): ...

class Shortcut:
    def __init__(self, general: Callable[..., Any] | None = None) -> None: ...
    def __call__(self, state: Any, *operands: Any) -> Any: ...

class Arithmetic(Shortcut):
    def __init__(
        self,
        general: Callable[..., Any],
        function: Callable[[Any, Any], Any],
        operator: Operator | None,
        check: Callable[..., None] | None,
        in_place: bool,
    ) -> None: ...

class Subscript(Shortcut): ...
class Attribute(Shortcut): ...
class Global(Shortcut): ...
class Truth(Shortcut): ...
class Advance(Shortcut): ...

class Step:
    function: Callable[..., Any]
    operands: list[int]
    target: int
    offset: int
    handler: Any
    saved: list[int]
    def __init__(
        self, function: Callable[..., Any], operands: list[int], target: int, offset: int
    ) -> None: ...

class Block:
    steps: list[Step]
    end: int
    item: int
    then: Any
    otherwise: Any
    latch: Any
    loops: tuple[Block, ...]
    doomed: bool
    rank: int
    live: list[int]
    def __init__(self, end: int = ...) -> None: ...
    def successors(self) -> list[Block]: ...

class Position:
    block: Block
    step: Step
    registers: list[Any]
    def run_steps(self, state: Any, block: Block, registers: list[Any], last: Block) -> None: ...
