from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_NODES: int
MAX_LITERAL: int
MAX_LISTED: int

class Role(IntEnum):
    MAP = 0
    COPY = 1
    FOLD = 2
    SCAN = 3
    PRODUCT = 4
    SEARCH = 5
    TAKE = 6
    PICK = 7
    SPARSE = 8
    INPUT = 9
    GIVEN = 10
    LOOP = 11
    CARRIED = 12
    FINAL = 13
    TABLE = 14
    DEPOSIT = 15
    TAPED = 16

class Type(IntEnum):
    TRUTH = 0
    WHOLE = 1
    REAL = 2

def count_of(argument: int | range | bytes) -> int: ...
def ids_of(argument: int | range | bytes) -> NDArray[np.int64]: ...
def packed(ids: ArrayLike) -> int | range | bytes: ...
def ends_of(argument: int | range | bytes) -> tuple[int, int]: ...

class Node:
    kind: str
    operation: str
    arguments: tuple[Any, ...]
    type: Type
    index: int
    length: int
    first: int
    size: int
    scope: int
    owner: int
    restricted: int
    arity: int

class Nodes:
    nodes: list[Node]
    loops: dict[int, Any]
    literal: bool
    def __init__(self, variables: int, literal: bool = False) -> None: ...
    def number(self, value: float) -> int: ...
    def table(self, values: ArrayLike) -> int | range: ...
    def values(self, ids: Any) -> Any: ...
    def fingerprint(self) -> Any: ...
    def node_of(self, number: int) -> int: ...
    def owners(self, argument: int | range | bytes) -> NDArray[np.int64]: ...
    def sources(self, argument: int | range | bytes) -> tuple[int, ...]: ...
    def scope_of(self, arguments: tuple[Any, ...]) -> int: ...
    def place(self, kind: str, arguments: tuple[Any, ...], size: int, scope: int, owner: int = 0) -> Node: ...
    def node(self, kind: str, operation: str, arguments: tuple[Any, ...], length: int) -> int: ...
    def on_whole_arrays(self, operation: str, operands: tuple[Any, ...]) -> NDArray[np.int64] | None: ...
    def unary(self, operation: str, a: int) -> int: ...
    def binary(self, operation: str, a: int, b: int) -> int: ...
