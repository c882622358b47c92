from cpso._core.engine.contracts import Solver
from cpso._core.solvers.swarm.swarm import ParticleSwarm
from cpso._core.space.region import Region
from cpso._core.support.random import Random

class Hybrid(Solver):
    def __init__(self, region: Region, flight: ParticleSwarm, random: Random) -> None: ...
