from typing import Any

from cpso.expressions.graph import Graph, Ids

def declare(symbol: type, array: type) -> None: ...
def vector_of(items: Any) -> Any: ...

class Operand:
    graph: Graph
    ids: Ids
    kind: str
    plain: bool
    def __init__(self, graph: Graph, ids: Ids, kind: str = "f", plain: bool = False) -> None: ...

class Operator:
    def __init__(self, operation: str, compares: bool) -> None: ...
    def apply(self, a: Any, b: Any) -> Any: ...
