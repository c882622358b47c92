from collections.abc import Callable
from typing import Any

from cpso._core.solvers.swarm.topology import Topology

class Elected(Topology):
    choose: Callable[[], Any]
    error: BaseException | None
    def __init__(self, n: int) -> None: ...
