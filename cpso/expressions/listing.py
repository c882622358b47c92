"""A limit or a `when` that was given as a function, in a form that any file can hold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from cpso._checks import show


@dataclass(frozen=True, repr=False)
class Listing:
    """A function that no text can say, as the steps of its graph. The last step gives its value.

    A step is ("VARIABLE", a name), ("CONSTANT", the number's repr), or an operation and the positions of the
    earlier steps that it works on.
    """

    steps: tuple[tuple[Any, ...], ...]

    def __repr__(self) -> str:
        names = [step[1] for step in self.steps if step[0] == "VARIABLE"]
        return f"<a function of {show(names)[1:-1]} in {len(self.steps):,} steps>"

    def as_data(self) -> dict[str, Any]:
        """Return it as JSON data."""
        return {"steps": list(map(list, self.steps))}

    @classmethod
    def from_data(cls, steps: list[Any]) -> Listing:
        """Return the listing of these steps, which may come from any file."""
        from cpso.expressions.operations import OPERATIONS

        for position, step in enumerate(steps or [None]):
            match step:
                case ["VARIABLE" | "CONSTANT", str()]:
                    continue
                case [str() as name, *operands] if name in OPERATIONS:
                    earlier = all(type(operand) is int and 0 <= operand < position for operand in operands)
                    if earlier and len(operands) == OPERATIONS[name].arity:
                        continue
            raise ValueError(f"not a step of a function: {show(step)}")
        return cls(tuple(map(tuple, steps)))
