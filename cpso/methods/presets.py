"""The named methods. Each takes overrides, as in `spso2011(particles=20)` or `inertia(w=0.6)`."""

from __future__ import annotations

from typing import Any, Unpack

from cpso.methods.method import Method, ShareOfRange
from cpso.methods.overrides import MethodParts, override
from cpso.methods.schedules import Linear, Ranked, RefinedConstriction, Uniform
from cpso.methods.velocities import Classic, Comprehensive, FullyInformed, Hypersphere


def _from_rest(velocity: Classic, **parts: Any) -> Method:
    return Method(velocity=velocity, initial_velocity="zero", **parts)


def spso2011(**overrides: Unpack[MethodParts]) -> Method:
    """Standard PSO 2011, with Clerc's random topology."""
    return override(Method(velocity=Hypersphere(), topology="random", boundary="rebound"), overrides)


def canonical(**overrides: Unpack[MethodParts]) -> Method:
    """The first PSO: nothing but `vmax` damps it, so it roams and never settles."""
    return override(_from_rest(Classic(), vmax=ShareOfRange(0.5 / 11)), overrides)


def inertia(**overrides: Unpack[MethodParts]) -> Method:
    """The canonical swarm, with an inertia that falls from 0.9 to 0.4."""
    return override(canonical(w=Linear(0.9, 0.4)), overrides)


def w_pso(**overrides: Unpack[MethodParts]) -> Method:
    """The adaptive-parameters paper's W-PSO: an inertia that falls from 0.7 to 0.3."""
    return override(canonical(w=Linear(0.7, 0.3)), overrides)


def constriction(**overrides: Unpack[MethodParts]) -> Method:
    """Damp the whole velocity just enough that the swarm converges."""
    return override(_from_rest(Classic(chi="constriction")), overrides)


def random_constriction(**overrides: Unpack[MethodParts]) -> Method:
    """Damp it by a factor drawn from [0.2, 0.9]."""
    return override(_from_rest(Classic(chi=Uniform(0.2, 0.9))), overrides)


def refined_constriction(**overrides: Unpack[MethodParts]) -> Method:
    """Solver widely for three quarters of the run, then converge."""
    return override(_from_rest(Classic(c1=2, c2=5, chi=RefinedConstriction()), boundary="redraw"), overrides)


def sasac(**overrides: Unpack[MethodParts]) -> Method:
    """When the swarm stalls, give each particle a pull that depends on its rank."""
    return override(
        Method(velocity=Classic(c1=Ranked(), c2=Ranked(), chi=0.729), boundary="reflect"), overrides
    )


def w_sasac(**overrides: Unpack[MethodParts]) -> Method:
    """`sasac` with W-PSO's falling inertia."""
    return override(sasac(w=Linear(0.7, 0.3)), overrides)


def fips(**overrides: Unpack[MethodParts]) -> Method:
    """Fully informed: all neighbours pull, not only the best."""
    return override(Method(velocity=FullyInformed(), topology="von_neumann"), overrides)


def clpso(**overrides: Unpack[MethodParts]) -> Method:
    """Comprehensive learning: each coordinate may follow a different particle."""
    return override(Method(velocity=Comprehensive(), vmax=ShareOfRange(0.2)), overrides)
