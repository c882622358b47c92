"""Where a graph uses a numerical method, whose results differ from a library's by more than rounding."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

# What an error is relative to: each entry, or the node's largest. With "change", the node adds a change to a
# value that a loop carries, and the share that the value may be off by is that of the change.
Reference = Literal["each", "largest", "change"]


class Slack(NamedTuple):
    """The error that each entry of a node may have."""

    relative: Any  # A number, or one for each entry
    absolute: Any = 0.0
    of: Reference = "each"


@dataclass
class Approximations:
    """Notes for the check against the plain function. They change no value."""

    tolerance: float = 0.0  # A relative difference in the results that needs no explanation
    slack: dict[int, Slack] = field(default_factory=dict)  # By the index of a node
    failures: list[int] = field(default_factory=list)  # Truths: a method has given up at this point
