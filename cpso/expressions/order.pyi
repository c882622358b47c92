from collections.abc import Collection

from cpso.expressions.nodes import Node, Nodes

LEAKED: str

def ordered(
    graph: Nodes, results: int | range | bytes, inputs: Collection[int] | None = None
) -> dict[int, list[Node]]: ...
def differentiable(node: Node) -> tuple[int | range | bytes, ...]: ...
