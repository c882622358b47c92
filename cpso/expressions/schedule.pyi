from cpso.expressions.nodes import Node, Nodes

class Read:
    argument: int | range | bytes | None
    sources: tuple[int, ...]
    in_step: bool

class Command:
    node: Node
    reads: list[Read]
    operation: str
    then: str
    local: bool
    kept: bool

class Body:
    loops: list[list[Command]]
    carried: list[Node]
    deposits: list[Node]
    taped: list[Node]
    tables: list[Node]
    reversers: list[int]

def schedule(graph: Nodes, results: int | range | bytes) -> dict[int, Body]: ...
