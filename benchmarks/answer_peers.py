"""The peers of answers.py: four of SciPy's solvers on Numba's code, and CasADi with IPOPT.

Each is restarted from random points until it has the answer or its time is up. All work in coordinates that
give every variable the same range, on a log scale where the job has one.
"""

import math
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import casadi as ca
import numpy as np
from answer_jobs import Function, Job
from answer_twins import FOR_CASADI, FOR_NUMBA
from numba import njit
from scipy import optimize

SLACK = 1e-6  # by which a peer's answer may violate a constraint
FAST = {"contract", "reassoc", "arcp", "afn", "nsz"}  # all of fastmath that leaves NaN and infinity alone
compiled = njit(fastmath=FAST, error_model="numpy")


class Over(Exception):
    """The run has its answer, or its time is up."""


class Task:
    """A job as the peers get it. With `differences`, Numba takes the finite differences for SciPy."""

    def __init__(self, job: Job, differences: bool) -> None:
        self.job = job
        self.log = np.isin(np.arange(len(job.bounds)), job.log)
        ends = np.array(job.bounds, dtype=float)
        ends[self.log] = np.log(ends[self.log])
        ranges = ends[:, 1] - ends[:, 0]
        self.side = float(np.exp(np.mean(np.log(ranges))))  # so equal ranges keep their units
        self.low, self.unit = ends[:, 0].copy(), ranges / self.side
        self.box = optimize.Bounds(np.zeros(len(ends)), np.full(len(ends), self.side))
        self.size = abs(job.optimum) or 1.0
        self.fun = self._for_numba(job.fun)
        self.excesses = job.excesses and self._for_numba(job.excesses)
        self.defects = job.defects and self._for_numba(job.defects)
        self.constrained = bool(job.excesses or job.defects)
        self.columns = _by_columns(self.fun)
        self.gradient = _gradient(self.fun, self.side) if differences else None
        self.constraints = []
        for kind, rows in (("ineq", self.excesses and _negated(self.excesses)), ("eq", self.defects)):
            if rows:
                jac = _jacobian(rows, self.side) if differences else None
                self.constraints.append({"type": kind, "fun": rows, "jac": jac})
        self._check()

    def _for_numba(self, original: Function) -> Function:
        inner = compiled(FOR_NUMBA.get(original, original))
        low, unit, log = self.low, self.unit, np.flatnonzero(self.log)

        @compiled
        def outer(u: np.ndarray) -> Any:
            x = low + unit * u
            for i in log:
                x[i] = math.exp(x[i])
            return inner(x)

        return outer

    def symbolic(self, original: Function, u: Any) -> Any:
        x = u * self.unit + self.low
        for i in self.job.log:
            x[i] = ca.exp(x[i])
        return FOR_CASADI.get(original, original)(x)

    def point(self, u: np.ndarray) -> np.ndarray:
        x = self.low + self.unit * u
        x[self.log] = np.exp(x[self.log])
        return x

    def _check(self) -> None:
        """All three versions of each function must agree. This also has Numba compile everything."""
        job, symbols = self.job, ca.SX.sym("u", len(self.low))
        u = self.side * np.random.default_rng(0).uniform(0.3, 0.5, len(self.low))
        for original, fast in (
            (job.fun, self.fun),
            (job.excesses, self.excesses),
            (job.defects, self.defects),
        ):
            if original and fast:
                wanted = original(self.point(u))
                theirs = ca.Function("twin", [symbols], [self.symbolic(original, symbols)])(u)
                np.testing.assert_allclose(fast(u), wanted, rtol=1e-3, atol=1e-9)
                np.testing.assert_allclose(theirs.full().squeeze(), wanted, rtol=1e-3, atol=1e-9)
        self.columns(np.ones((len(u), 2)))
        for function in [self.gradient] + [each[key] for each in self.constraints for key in ("fun", "jac")]:
            if function:
                function(u)

    def valid(self, u: np.ndarray) -> bool:
        if self.excesses and not self.excesses(u).max() <= SLACK:
            return False
        return not self.defects or np.abs(self.defects(u)).max() <= SLACK


def _negated(rows: Function) -> Function:
    return compiled(lambda u: -rows(u))


def _by_columns(fun: Function) -> Function:
    @compiled
    def values(points: np.ndarray) -> np.ndarray:
        found = np.empty(points.shape[1])
        for k in range(len(found)):
            found[k] = fun(points[:, k].copy())
        return found

    return values


def _gradient(fun: Function, side: float) -> Function:
    @compiled
    def gradient(u: np.ndarray) -> np.ndarray:
        here, slopes, moved = fun(u), np.empty(len(u)), u.copy()
        for i in range(len(u)):
            moved[i] += 1e-8 * side if u[i] < side / 2 else -1e-8 * side
            slopes[i] = (fun(moved) - here) / (moved[i] - u[i])
            moved[i] = u[i]
        return slopes

    return gradient


def _jacobian(rows: Function, side: float) -> Function:
    @compiled
    def jacobian(u: np.ndarray) -> np.ndarray:
        here, moved = rows(u), u.copy()
        slopes = np.empty((len(here), len(u)))
        for i in range(len(u)):
            moved[i] += 1e-8 * side if u[i] < side / 2 else -1e-8 * side
            slopes[:, i] = (rows(moved) - here) / (moved[i] - u[i])
            moved[i] = u[i]
        return slopes

    return jacobian


class Race:
    """One run. It ends in the middle of a solver's work, at the first valid point that reaches the target."""

    def __init__(self, task: Task, target: float, seed: int, cap: float) -> None:
        self.task, self.target, self.rng = task, target, np.random.default_rng(seed)
        self.best, self.calls = math.inf, 0
        self.deadline = time.process_time() + cap

    def start(self) -> np.ndarray:
        return self.rng.uniform(0, self.task.side, len(self.task.low))

    def see(self, u: np.ndarray, value: float) -> None:
        if value < self.best and self.task.valid(u):
            self.best = value
            if value <= self.target:
                raise Over

    def look_at_clock(self) -> None:
        if time.process_time() > self.deadline:
            raise Over

    def value(self, u: np.ndarray) -> float:
        value = self.task.fun(u)
        if value <= self.target or self.target == -math.inf:  # with no target, it keeps the best value
            self.see(u, value)
        self.calls += 1
        if self.calls % 32 == 0:
            self.look_at_clock()
        return value if value < 1e100 else 1e100  # SciPy's line searches give up at NaN

    def values(self, points: np.ndarray) -> np.ndarray:
        values = np.nan_to_num(self.task.columns(np.ascontiguousarray(points)), nan=1e100)
        self.see(points[:, values.argmin()], values.min())
        self.look_at_clock()
        return values

    def local(self, method: str) -> dict[str, Any]:
        """The keywords of a local search that goes on for a few more digits than are asked for."""
        task = self.task
        keywords = {"method": method, "bounds": task.box, "jac": task.gradient}
        if method == "SLSQP":
            options = {"maxiter": 1000, "ftol": 1e-8 * task.size}
            return keywords | {"constraints": task.constraints, "options": options}
        options = {"maxfun": 10**7, "maxcor": 20, "ftol": 1e-9 * min(task.size, 1), "gtol": 0}
        return keywords | {"options": options}


def lbfgsb(race: Race) -> None:
    optimize.minimize(race.value, race.start(), **race.local("L-BFGS-B"))


def slsqp(race: Race) -> None:
    optimize.minimize(race.value, race.start(), **race.local("SLSQP"))


def basin_hopping(race: Race) -> None:
    task = race.task
    local = race.local("SLSQP" if task.constrained else "L-BFGS-B")
    steps = {"T": 0.02 * task.size, "stepsize": 0.15 * task.side, "interval": 10, "niter_success": 50}
    optimize.basinhopping(race.value, race.start(), 10**6, minimizer_kwargs=local, rng=race.rng, **steps)


def evolution(race: Race) -> None:
    task = race.task
    if not task.constrained:
        batches = {"vectorized": True, "updating": "deferred", "polish": False}
        found = optimize.differential_evolution(race.values, task.box, rng=race.rng, **batches)
        optimize.minimize(race.value, found.x, **race.local("L-BFGS-B"))
        return
    limits = [
        optimize.NonlinearConstraint(rows, low, high)
        for rows, low, high in ((task.excesses, -np.inf, 0), (task.defects, -SLACK, SLACK))
        if rows
    ]
    found = optimize.differential_evolution(
        race.value, task.box, constraints=limits, rng=race.rng, polish=False, callback=_at(race.look_at_clock)
    )
    optimize.minimize(race.value, found.x, **race.local("SLSQP"))


def _at(action: Callable[[], None]) -> Callable[..., None]:
    return lambda intermediate_result: action()


def ipopt(race: Race) -> None:
    """With exact first and second derivatives. Building them is timed, as cpso's tracing is."""
    task, job = race.task, race.task.job
    u = ca.SX.sym("u", len(task.low))
    excesses, defects = (task.symbolic(f, u) if f else ca.SX(0, 1) for f in (job.excesses, job.defects))
    problem = {"x": u, "f": task.symbolic(job.fun, u), "g": ca.vertcat(excesses, defects)}
    settings = {"print_level": 0, "sb": "yes", "max_iter": 300, "mu_strategy": "adaptive"}
    settings |= {"bound_relax_factor": 0, "tol": 1e-8 * min(task.size, 1)}
    quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
    solver = ca.nlpsol("solver", "ipopt", problem, {"ipopt": settings} | quiet)
    least = np.concatenate([np.full(excesses.numel(), -np.inf), np.zeros(defects.numel())])
    while True:
        race.look_at_clock()
        found = solver(x0=race.start(), lbx=0, ubx=task.side, lbg=least, ubg=0)
        race.see(found["x"].full().ravel(), float(found["f"]))


Peer = Callable[[Race], None]
PEERS: dict[str, Peer] = {
    "L-BFGS-B": lbfgsb,
    "SLSQP": slsqp,
    "basin hopping": basin_hopping,
    "differential evolution": evolution,
    "IPOPT": ipopt,
}


def peers_for(task: Task) -> list[str]:
    return [name for name in PEERS if name != "L-BFGS-B" or not task.constrained]


def run(peer: str, task: Task, target: float, seed: int, cap: float) -> tuple[float, float]:
    """Return the seconds of CPU to the target, infinite if the cap came first, and the best value seen."""
    began = time.process_time()
    race = Race(task, target, seed, cap)
    with suppress(Over), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        while True:
            race.look_at_clock()
            PEERS[peer](race)
    spent = time.process_time() - began
    return spent if race.best <= target and spent <= cap else math.inf, race.best
