"""Presets, and the parts that they and your own methods are made of."""

from cpso.methods.auto import auto
from cpso.methods.method import Method, ShareOfRange
from cpso.methods.pareto import smpso
from cpso.methods.presets import (
    canonical,
    clpso,
    constriction,
    fips,
    inertia,
    random_constriction,
    refined_constriction,
    sasac,
    spso2011,
    w_pso,
    w_sasac,
)
from cpso.methods.schedules import (
    Clerc,
    Gaussian,
    Linear,
    Naka,
    Peng,
    Ranked,
    RefinedConstriction,
    Uniform,
    Venter,
)
from cpso.methods.topologies import AdaptiveRandom, GlobalBest, Ring, VonNeumann
from cpso.methods.velocities import Classic, Comprehensive, FullyInformed, Hypersphere

__all__ = [
    "AdaptiveRandom",
    "Classic",
    "Clerc",
    "Comprehensive",
    "FullyInformed",
    "Gaussian",
    "GlobalBest",
    "Hypersphere",
    "Linear",
    "Method",
    "Naka",
    "Peng",
    "Ranked",
    "RefinedConstriction",
    "Ring",
    "ShareOfRange",
    "Uniform",
    "Venter",
    "VonNeumann",
    "auto",
    "canonical",
    "clpso",
    "constriction",
    "fips",
    "inertia",
    "random_constriction",
    "refined_constriction",
    "sasac",
    "smpso",
    "spso2011",
    "w_pso",
    "w_sasac",
]
