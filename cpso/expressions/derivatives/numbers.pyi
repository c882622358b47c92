from collections.abc import Callable, Collection
from typing import Any

from cpso.expressions.graph import Graph, Node
from cpso.expressions.terms import Term

def pushed_forward(
    graph: Graph, node: Node, tangents: dict[int, dict[int, Term]], at: Callable[[int, int], dict[int, Term]]
) -> dict[int, Term]: ...
def pull_back(
    graph: Graph,
    node: Node,
    pieces: dict[int, dict[Any, Term]],
    active: Collection[int],
    recalled: Callable[[Any], Any] | None,
) -> None: ...
def pulled_back_whole(graph: Graph, node: Node, pieces: dict[int, Any], active: set[int]) -> bool: ...
