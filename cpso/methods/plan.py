"""Which solvers `auto` runs on a problem, and on what terms. A plan is plain data, which `Auto` builds."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cpso._core.engine.contracts import Solver
from cpso._core.solvers.cma import CMAES
from cpso._core.solvers.coordinate_search import CoordinateSearch
from cpso._core.solvers.differential_evolution import DifferentialEvolution
from cpso._core.solvers.lanes.refiner import GradientSearch
from cpso._core.solvers.lanes.swarm import SearchSwarm
from cpso._core.solvers.lanes.turns import Searches, SearchesInStep
from cpso._core.solvers.lbfgs.solver import LBFGS
from cpso._core.solvers.portfolio.hopping import Hopping, Hops
from cpso._core.solvers.portfolio.modelling import ModelSearch, ScreenedSearch
from cpso._core.solvers.portfolio.restarts import GlobalRestart, LocalRestart
from cpso._core.solvers.portfolio.turns import (
    Generations,
    Multistart,
    ResumeSwarm,
    ShortRestart,
    Sweeps,
    Turn,
)
from cpso._core.solvers.sampling import LogUniformSample, Neighbours, Sample
from cpso._core.solvers.surrogate.screening import ScreenedCMAES
from cpso._core.solvers.swarm.swarm import ParticleSwarm
from cpso._core.solvers.trust_region.solver import TrustRegion
from cpso._core.solvers.window import Window

if TYPE_CHECKING:
    from cpso._core.solvers.local_search import LocalSearch
    from cpso._core.solvers.workspace import RowSolver, Workspace
    from cpso._core.space.region import Region
    from cpso.problem import Problem
    from cpso.problem.budget import Budget


@dataclass(frozen=True)
class Terms:
    """How much of the budget a kind of turn gets, and what say it has in ending a run that has no budget.

    A problem counts as smooth while all searches have ended at the same value, and as rough if it has
    discrete variables or many points without a value. Any other is kinked if its first local search ended
    where the gradient does not vanish, or else rounded. Once a global restart has shown that there is no
    trend to follow, a kinked problem is rugged, and a rounded one has basins.

    share:           a relative weight
    smooth_share:    the same on a smooth problem with no budget. The default is `share`
    rough_share:     the same on a rough problem. The default is `share`
    wide_share:      unless 0, the same where the ranges look too wide, until a few turns have found nothing
    rugged_share:    unless 0, the same on a rugged problem
    basins_share:    unless 0, the same on a problem with basins
    early_share:     if it is larger, the same early in a run on a rounded problem
    stamina:         the turns in vain that leave a quarter of the share
    patience:        the turns that must pass without an improvement before the run may end
    smooth_patience: the same on a smooth problem
    covered:         in an asynchronous run with many workers, the solver beside the portfolio does its work
    """

    share: float
    smooth_share: float | None = None
    rough_share: float | None = None
    wide_share: float = 0
    rugged_share: float = 0
    basins_share: float = 0
    early_share: float = 0
    stamina: float = math.inf
    patience: int = 0
    smooth_patience: int = 0
    covered: bool = False

    def __post_init__(self) -> None:
        """Fill in the defaults."""
        vars(self).update({name: self.share for name, value in vars(self).items() if value is None})

    def lessened(self, factor: float) -> Terms:
        """Return these terms with each share multiplied by `factor`, and with no say in ending a run."""
        shares = {name: factor * value for name, value in vars(self).items() if name.endswith("share")}
        return replace(self, **shares, patience=0, smooth_patience=0)


@dataclass(frozen=True)
class Entry:
    """One kind of turn. Entries that name the same solver share one instance of it.

    name:    under which checkpoints hold its state
    turn:    how it uses the solver
    solver:  built from the workspace. `ParticleSwarm` stands for the method's own swarm
    terms:   for the scheduler
    sampler: proposes the points from whose best the solver sets out, if the turn asks for that
    borrows: a solver of another entry, from which `solver` is built in place of the workspace
    """

    name: str
    turn: type[Turn]
    solver: type[Solver]
    terms: Terms
    sampler: Callable[[Workspace], RowSolver] = Sample
    borrows: type[Solver] | None = None


@dataclass(frozen=True)
class Plan:
    """The portfolio of one run. `opener`, `leader` and `follower` name entries.

    entries:  the kinds of turn
    refiner:  sets out from each new best point, and once more just before the budget ends
    opener:   takes the first turn, unless there are points to start from
    leader:   takes the refiner's place, with a turn whenever another solver has found a better point
    follower: takes the turn after the leader's first, which is cut short for it. If it is the opener,
              that holds only where points to start from have taken its first turn
    on_residuals: the solvers that are built from the workspace and a fit's residuals
    repeats:  a long run evaluates its best point once more, to see whether the objective is noisy
    """

    entries: tuple[Entry, ...]
    refiner: type[LocalSearch]
    opener: str
    leader: str | None = None
    follower: str | None = None
    on_residuals: tuple[type[Solver], ...] = ()
    repeats: bool = False


# The shares were chosen on the BBOB functions, where most of the gain comes from large populations, and
# those for rugged problems and basins on space trajectories and a cluster of atoms. With no
# budget, and while all searches agree, only the cheap turns are taken, so that an easy problem ends soon.
_RARELY = 1e-4  # a share that comes to nothing before the run has settled
_ALWAYS = (
    Entry("swarm", ResumeSwarm, ParticleSwarm, Terms(0.04, 0.4, rugged_share=0.01, smooth_patience=1)),
    Entry(
        "coordinates",
        Sweeps,
        CoordinateSearch,
        Terms(0.15, 0.1, rugged_share=0.08, basins_share=0.5, smooth_patience=1),
    ),
    Entry(
        "multistart",
        Multistart,
        LBFGS,
        Terms(0.08, 0.5, rugged_share=0.03, basins_share=0.4, smooth_patience=5),
    ),
    Entry("local", LocalRestart, CMAES, Terms(0.15, _RARELY, rugged_share=0.12, covered=True)),
    Entry(
        "global",
        GlobalRestart,
        CMAES,
        Terms(0.6, _RARELY, rugged_share=0.06, basins_share=0.3, patience=2, covered=True),
    ),
    Entry(
        "evolution",
        Generations,
        DifferentialEvolution,
        Terms(0.02, _RARELY, rough_share=0.5, rugged_share=1.5, basins_share=0.3),
    ),
)
_HOPPING = Entry("hopping", Hopping, LBFGS, Terms(0.02, _RARELY, basins_share=1, early_share=4), Hops)
# Where local searches are slow or each call counts, hopping gets no head start.
_LATE_HOPPING = replace(_HOPPING, terms=replace(_HOPPING.terms, early_share=0))
_DECADES = Entry(
    "decades", ShortRestart, LBFGS, Terms(0.005, 0.1, wide_share=0.3, smooth_patience=1), LogUniformSample
)
# Searches on gradients tire slowly, so only where those are of no use.
_SEARCHES = Terms(2, 0.1, rugged_share=3, basins_share=3, stamina=30, smooth_patience=1)
_RESTARTS = Terms(3, 0.5, stamina=30, smooth_patience=2)  # of SQP
# A fit's restarts end in a few iterations, so they take most of its budget, and decide when it is over.
_FIT_STARTS = Terms(6, stamina=200, smooth_patience=6)
_FIT_REDRAWS = Terms(4, stamina=200, smooth_patience=3)
_FIT_SEARCHES = Terms(10, stamina=60, smooth_patience=1)
_FIT_PATIENCE = 4  # restarts for each variable. A turn of searches in step counts as eight
_BESIDE_FITS = [  # for models that are not smooth
    replace(entry, terms=replace(entry.terms, patience=0, smooth_patience=0))
    for entry in _ALWAYS
    if entry.solver is not LBFGS
]
_NEIGHBOURS = Entry("neighbours", ShortRestart, LBFGS, Terms(0.4), Neighbours)
_LEADING_MODELS = Entry(
    "models", ModelSearch, TrustRegion, Terms(3, stamina=10, patience=4, smooth_patience=4)
)
# Where it only opens, it then gets a local restart's share, except at walls, which no other solver follows.
_OPENING_MODELS = replace(_LEADING_MODELS, terms=Terms(0.15, rough_share=3, stamina=10))
_SCREENING = Entry("screening", ScreenedSearch, ScreenedCMAES, Terms(6), borrows=CMAES)
_LATE_SCREENING = replace(_SCREENING, terms=Terms(2))  # after searches on gradients, in case they mislead
# A Gaussian process finds the right basin soon or not at all, so it tires quickly.
_GAUSSIAN, _LATE_GAUSSIAN = Terms(6, stamina=1), Terms(1, stamina=1)

# Models take a thousand times as long over a point as the other solvers do, so only some runs have them.
_MOST_VARIABLES = 40  # a step of the trust region then takes about 2 ms
_MOST_CONSTRAINED = 100  # the same with constraints on outputs, which no other solver can follow
_QUICK_MODELS = 25  # past which models of many constraints take milliseconds a call, and SQP does as well
_EASY_REPAIRS = 10  # up to which a point is soon moved onto equalities
_MOST_DEPENDENT = 50  # past which the sparse, projected steps of L-BFGS follow dependent limits sooner
_MOST_FOR_SQP = 400  # whose matrices are dense
_MOST_FOR_GAUSSIAN = 20  # with more, a few hundred points say too little about the whole space
# In calls for each variable:
_GAUSSIAN_BUDGET = 20  # up to which a Gaussian process joins a run with reals alone
_ORDERED_BUDGET = 50  # and one whose discrete variables are all numbers
_TINY_BUDGET = 15  # up to which the trust region does best alone, since CMA-ES has no time to learn a shape
_SMALL_BUDGET = 100  # and up to which models beat the other solvers on BBOB,
_FEW_CALLS = 1000  # or up to twice as many, if the calls are no more than this in all
_HOPPING_BUDGET = 300  # up to which there is no hopping, which takes some tens of local searches to pay


def plan(problem: Problem, budget: Budget) -> Plan:
    """Return the portfolio for a problem and a budget. It depends on nothing else, and changes neither."""
    chosen = _solvers(problem, budget)
    if chosen.opener == "models" and suits_gaussian_process(problem):
        chosen = _with_gaussian_process(problem, budget, chosen)
    return replace(chosen, repeats=not (problem.distinct or problem.compiled))


def suits_gaussian_process(problem: Problem) -> bool:
    """Return whether calls are worth its time, and the space is small enough for it, and bounded."""
    region = problem.space.region
    return problem.expensive and region.d <= _MOST_FOR_GAUSSIAN and not region.unbounded_variables.any()


def _with_gaussian_process(problem: Problem, budget: Budget, chosen: Plan) -> Plan:
    """It opens if there are discrete variables. With reals alone, the trust region is quicker."""
    from cpso._core.solvers.gaussian.solver import GaussianSearch
    from cpso._core.solvers.gaussian.turn import GlobalSearch

    region = problem.space.region
    # Where all discrete variables have an order, it does worse than the trust region on a large budget.
    ample = (budget.max_evals or 0) > _ORDERED_BUDGET * region.d and not problem.space.needs_keywords
    mixed = region.width[region.discrete_variables].any() and not ample
    if not (mixed or budget.is_within(_GAUSSIAN_BUDGET * region.d)):
        return chosen
    entry = Entry("gaussian", GlobalSearch, GaussianSearch, _GAUSSIAN if mixed else _LATE_GAUSSIAN)
    chosen = replace(chosen, entries=(*chosen.entries, entry))
    if not mixed:
        return chosen
    return replace(chosen, opener="gaussian", follower="gaussian" if chosen.leader else None)


def _solvers(problem: Problem, budget: Budget) -> Plan:
    region = problem.space.region
    entries = list(_ALWAYS)
    if not budget.is_within(_HOPPING_BUDGET * region.d):
        cheap = not (problem.before_call or problem.after_call or problem.expensive)
        entries.append(_HOPPING if cheap else _LATE_HOPPING)
    if Window(region).scalable:
        entries.append(_DECADES)
    if region.width[region.discrete_variables].any():
        entries.append(_NEIGHBOURS)
    if problem.has_residuals and _has_reals(region):
        return _with_residuals(problem, entries)
    if _sqp_leads(problem, budget):
        return _with_constraints(problem, entries)
    if problem.differentiable and not (problem.before_call or problem.after_call) and _has_reals(region):
        return _along_limits(problem, _with_gradients(problem, budget, entries))
    if _models_lead(problem, budget):
        if problem.before_call or problem.after_call or budget.is_within(_TINY_BUDGET * region.d):
            return Plan((*entries, _LEADING_MODELS), LBFGS, opener="models", leader="models")
        # Constraints would mislead the screening, which models only the objective.
        entries += [_LEADING_MODELS, _SCREENING]
        return Plan(tuple(entries), LBFGS, opener="models", leader="models", follower="screening")
    if problem.expensive and region.d <= _MOST_VARIABLES:
        return Plan((*entries, _OPENING_MODELS), LBFGS, opener="models")
    return _along_limits(problem, Plan(tuple(entries), LBFGS, opener="swarm"))


def _has_reals(region: Region) -> bool:
    return bool(np.count_nonzero(region.width) > np.count_nonzero(region.width[region.discrete_variables]))


def _with_gradients(problem: Problem, budget: Budget, entries: list[Entry]) -> Plan:
    """A swarm of local searches opens, in place of the trust region, multistart and hopping."""
    kept = [entry for entry in entries if entry.name != "hopping"]
    if not problem.space.region.dependent:  # The searches do not slide along a dependent limit.
        kept = [entry for entry in kept if entry.name != "multistart"]
        kept = [replace(entry, solver=GradientSearch) if entry.solver is LBFGS else entry for entry in kept]
    if _models_lead(problem, budget):
        kept.append(_LATE_SCREENING)
    in_step = problem.compiled and not problem.expensive
    searches = Entry("searches", SearchesInStep if in_step else Searches, SearchSwarm, _SEARCHES)
    return Plan((*kept, searches), GradientSearch, opener="searches")


def _with_residuals(problem: Problem, entries: list[Entry]) -> Plan:
    """Levenberg-Marquardt takes the place of L-BFGS."""
    from cpso._core.solvers.least_squares.restarts import (
        FreshStarts,
        HeadStart,
        LeastSquaresSwarm,
        RedrawnStarts,
    )
    from cpso._core.solvers.least_squares.search import LeastSquares

    kept, patience = list(_BESIDE_FITS), _FIT_PATIENCE * min(len(problem.space), _MOST_VARIABLES)
    if _NEIGHBOURS in entries:
        kept.append(Entry("neighbours", ShortRestart, LeastSquares, Terms(3, patience=10), Neighbours))
    if problem.compiled and not (problem.before_call or problem.expensive):
        terms = replace(_FIT_SEARCHES, patience=max(patience // 8, 1))
        kept.append(Entry("searches", SearchesInStep, LeastSquaresSwarm, terms))
    else:
        redraws, starts = (replace(terms, patience=patience) for terms in (_FIT_REDRAWS, _FIT_STARTS))
        kept.append(Entry("redraws", ShortRestart, LeastSquares, redraws, RedrawnStarts))
        kept.append(Entry("multistart", Multistart, LeastSquares, starts, FreshStarts))
    if problem.squares:
        kept.append(Entry("gradients", HeadStart, SearchSwarm, Terms(1)))
    return Plan(tuple(kept), LeastSquares, kept[-1].name, on_residuals=(LeastSquares, LeastSquaresSwarm))


def _sqp_leads(problem: Problem, budget: Budget) -> bool:
    """Models save calls where SQP would spend them on finite differences."""
    region = problem.space.region
    if not (problem.constraints and _has_reals(region)) or region.d > _MOST_FOR_SQP:
        return False
    if problem.differentiable:
        return True
    if problem.expensive:
        return region.d > (_MOST_CONSTRAINED if problem.after_call else _MOST_VARIABLES)
    if region.d > _MOST_VARIABLES or _is_hard_to_repair(problem):
        return True
    if region.d > _QUICK_MODELS:
        return not budget.is_within(_TINY_BUDGET * region.d)
    return not _is_small(budget, region.d)


def _is_hard_to_repair(problem: Problem) -> bool:
    """A random point is far from many equalities, and each step toward them takes about d³ operations."""
    equalities = any(np.equal(each.lower, each.upper).any() for each in problem.before_call)  # type: ignore[arg-type]
    return equalities and problem.space.region.d > _EASY_REPAIRS


def _with_constraints(problem: Problem, entries: list[Entry]) -> Plan:
    """SQP takes the place of L-BFGS. It opens, from a random point."""
    from cpso._core.solvers.sqp.solver import SQP, OutputSQP
    from cpso._core.solvers.sqp.turns import RandomRestart

    region, search = problem.space.region, OutputSQP if problem.after_call else SQP
    kept = [replace(entry, solver=search) if entry.solver is LBFGS else entry for entry in entries]
    terms = _RESTARTS
    if _is_hard_to_repair(problem):
        # Turns whose points all need repair are rare, except the one that changes discrete variables.
        factor = (_EASY_REPAIRS / region.d) ** 3
        kept = [e if e.name == "neighbours" else replace(e, terms=e.terms.lessened(factor)) for e in kept]
        terms = replace(terms, patience=5, smooth_patience=5)
    return Plan((*kept, Entry("restarts", RandomRestart, search, terms)), search, opener="restarts")


def _along_limits(problem: Problem, chosen: Plan) -> Plan:
    """With dependent limits, SQP refines and takes over multistart. With derivatives, it also opens."""
    space, region = problem.space, problem.space.region
    if not (region.dependent and _has_reals(region)) or space.conditional or region.d > _MOST_DEPENDENT:
        return chosen
    from cpso._core.solvers.sqp.solver import SQP
    from cpso._core.solvers.sqp.turns import RandomRestart

    entries = [replace(each, solver=SQP) if each.name == "multistart" else each for each in chosen.entries]
    if not problem.differentiable:
        return replace(chosen, entries=tuple(entries), refiner=SQP)
    restarts = Entry("restarts", RandomRestart, SQP, replace(_RESTARTS, share=0.5, rough_share=0.5))
    return replace(chosen, entries=(*entries, restarts), refiner=SQP, opener="restarts")


def _is_small(budget: Budget, d: int) -> bool:
    return budget.is_within(max(_SMALL_BUDGET * d, min(2 * _SMALL_BUDGET * d, _FEW_CALLS)))


def _models_lead(problem: Problem, budget: Budget) -> bool:
    d = problem.space.region.d
    if problem.after_call:
        return d <= _MOST_CONSTRAINED
    if d > _MOST_VARIABLES:
        return False
    return _is_small(budget, d)
