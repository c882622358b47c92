"""Who follows whom. `GeneralOptimizerPSO` takes any of these, or a subclass of your own."""

from cpso.compat.pyswarms.backend._topologies import Pyramid, Random, Ring, Star, Topology, VonNeumann

__all__ = ["Pyramid", "Random", "Ring", "Star", "Topology", "VonNeumann"]
