"""The order in which variables are visited: each after those that its limits use."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence


def components(size: int, uses: Mapping[int, Sequence[int]]) -> Iterator[list[int]]:
    """Yield the strongly connected components, each after those it uses (Tarjan's algorithm).

    Variables keep their order of declaration wherever that is possible. The search has a stack of its own,
    since a chain can be far longer than Python's recursion limit.
    """
    finished = size  # Above every position in `open_variables`.
    reach: dict[int, int] = {}  # The earliest open position that each variable is known to lead back to.
    open_variables: list[int] = []
    path: list[tuple[int, int, Iterator[int]]] = []

    def enter(variable: int) -> None:
        reach[variable] = len(open_variables)
        path.append((variable, len(open_variables), iter(uses.get(variable, ()))))
        open_variables.append(variable)

    for root in range(size):
        if root not in reach:
            enter(root)
        while path:
            variable, position, remaining = path[-1]
            unseen = next((used for used in remaining if used not in reach), None)
            if unseen is not None:
                enter(unseen)
                continue
            path.pop()
            reach[variable] = min([position, *(reach[used] for used in uses.get(variable, ()))])
            if reach[variable] == position:
                members = sorted(open_variables[position:])
                del open_variables[position:]
                reach.update(dict.fromkeys(members, finished))
                yield members
