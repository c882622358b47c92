"""Pictures. Each draws on the matplotlib axes `ax`, or on new ones, and returns them."""

from cpso.plot.curves import comparison, convergence, diversity
from cpso.plot.fits import fit
from cpso.plot.fronts import front
from cpso.plot.graph import dependencies
from cpso.plot.particles import animate, swarm, visited

__all__ = [
    "animate",
    "comparison",
    "convergence",
    "dependencies",
    "diversity",
    "fit",
    "front",
    "swarm",
    "visited",
]
