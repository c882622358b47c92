from cpso._core.engine.steady_state import SteadyState
from cpso._core.solvers.swarm.swarm import ParticleSwarm

class SteadySwarm(SteadyState):
    def __init__(self, swarm: ParticleSwarm, proposed: bool) -> None: ...
