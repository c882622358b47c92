from cpso._core.solvers.swarm.topology import Topology

class Nearest(Topology):
    def __init__(self, n: int, d: int, k: int, p: float, static: bool) -> None: ...
