"""Freeze what a release saves: python tests/released/freeze.py, with that release's wheel installed.

It writes a folder named for the version, and refuses if there is one: frozen files never change.
"""

import copy
import json
import pickle
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from frozen_problems import CONSTRAINTS, SPACES, fingerprint, finish, objective, outputs, pair

import cpso
from cpso import methods, stop
from cpso.methods.names import PRESETS


def stepped(swarm, batches):
    for _ in range(batches):
        if not swarm.done:
            swarm.tell(objective(swarm.ask()))
    return swarm


def moments_of_auto(space, max_evals):
    """Yield a copy of one run in the midst of each phase, for each kind of turn that the phase can serve."""
    swarm = cpso.Swarm(SPACES[space], method=methods.auto(particles=8), max_evals=max_evals, rng=1)
    batches = {}
    while not swarm.done:
        points, state = swarm.ask(), swarm._engine.solver.state()
        moment = f"stage{state['stage']}_{state['scheduler.turn']}" + "_projected" * state["lbfgs.projecting"]
        batches[moment] = batches.get(moment, 0) + 1
        if batches[moment] == (3 if state["stage"] in (1, 2, 3) else 1):
            yield moment, copy.copy(swarm)
        swarm.tell(objective(points))


def runs():
    """Yield a name, a swarm and the name of its constraints."""
    options = {"max_evals": 400, "rng": 1}
    for name, preset in PRESETS.items():
        yield name, stepped(cpso.Swarm(SPACES["mixed"], method=preset(particles=8), **options), 5), None
    small = methods.spso2011(particles=8)
    parts = {
        "in_turns": methods.inertia(
            synchronous=False, particles=7, topology="growing_ring", w=methods.Naka()
        ),
        "tiles": methods.inertia(particles=70, start="latin_hypercube", w=methods.Venter()),
        "drawn": methods.inertia(particles=8, w=methods.Peng(), c1=methods.Gaussian(), c2=methods.Clerc()),
    }
    for name, method in parts.items():
        yield name, stepped(cpso.Swarm(SPACES["box"], method=method, **options), 3), None
    yield "unstarted", cpso.Swarm(SPACES["box"], **options), None
    yield "ended", finish(cpso.Swarm(SPACES["box"], method=small, **options)), None
    yield "no_budget", stepped(cpso.Swarm(SPACES["box"], rng=1), 30), None
    rules = stop.Target(1e9) | stop.Stall(99) & stop.Radius() | stop.Slope() & stop.SmallMove()
    rules |= stop.SmallVelocity(0) | stop.Time(1e6)
    watched = cpso.Swarm(
        SPACES["mixed"],
        method=small,
        x0=[1, 2, 1, 8],
        stop=rules,
        history="positions",
        maximize=True,
        **options,
    )
    yield "watched", stepped(watched, 5), None
    for label, method in ("auto", methods.auto(particles=8)), ("swarm", small):
        for space in "thin", "cycle":
            yield f"{space}_{label}", stepped(cpso.Swarm(SPACES[space], method=method, **options), 7), None
        for name, rules in CONSTRAINTS.items():
            swarm = cpso.Swarm(SPACES["box"], method=method, constraints=rules, **options)
            yield f"{name}_{label}", stepped(swarm, 7), name
    for label, method in ("auto", "auto"), ("species", cpso.tracking.Species(20, 2, 3, 6)):
        tracker = stepped(cpso.Tracker(SPACES["mixed"], method=method, max_evals=800, rng=1), 6)
        tracker.announce_change()
        yield f"tracker_{label}", tracker, None
    for name, swarm in {"swarm": cpso.Swarm, "tracker": cpso.Tracker}.items():
        swarm = stepped(swarm(SPACES["mixed"], **options), 4)
        swarm.ask()
        yield f"asked_{name}", swarm, None
    seen = set()
    for space, max_evals in (
        ("box", 6000),
        ("box", 60_000),
        ("box", 100),
        ("mixed", 200),
        ("scaled", 2000),
        ("box", 700),
        ("box", 1500),
        ("mixed", 6000),
        ("chain", 3000),
    ):
        for moment, swarm in moments_of_auto(space, max_evals):
            if moment not in seen and (space != "chain" or "projected" in moment):
                seen.add(moment)
                yield f"auto_{moment}", swarm, None


def runs_by_trial():
    """Yield a name, a swarm with trials out, and the function that it is told."""
    small = {"method": methods.spso2011(particles=8)}
    for name, space, fun, options in (
        ("auto", "mixed", objective, {}),
        ("swarm", "box", objective, small),
        ("outputs", "scaled", outputs, {"objective": "cost", "constraints": "size <= 9", "known": []}),
        ("front", "mixed", outputs, {"objectives": {"cost": "min", "size": "max"}, "size": 20}),
        ("smpso", "box", pair, {"objectives": 2, "method": "smpso"}),
    ):
        swarm = cpso.Swarm(SPACES[space], max_evals=600, rng=1, **options)
        if name != "auto":
            for _ in range(4):
                swarm.tell([fun(x) for x in swarm.ask()])
            yield f"batch_{name}", copy.copy(swarm), fun
        for step in range(150):
            swarm.suggest()
            if step >= 12:
                swarm.report(trial := swarm.pending[step % 5], fun(trial.x))
        yield f"trials_{name}", swarm, fun


def interrupted(path, method, fails_at):
    """Save a run in the midst of a batch, as `checkpoint=` does when the objective raises."""
    calls = iter(range(fails_at - 1))
    with suppress(StopIteration):
        fun = lambda x: 0 * next(calls) + objective(x)  # noqa: E731
        cpso.minimize(fun, SPACES["box"], method=method, max_evals=400, rng=1, checkpoint=path)


def expectations(swarm):
    """What a swarm shows when it is opened, and how it ends."""
    swarm = copy.copy(swarm)
    saved = fingerprint(swarm.result())
    asked = None if swarm.done else swarm.ask().tolist()
    return {"saved": saved, "asked": asked, "end": fingerprint(finish(swarm).result())}


def objects():
    """Return one of each public thing that pickles."""
    options = {"max_evals": 120, "rng": 1, "history": "positions"}
    return {
        "result": cpso.minimize(objective, SPACES["mixed"], method="spso2011", **options),
        "track_result": cpso.track(objective, SPACES["box"], **options),
        "spaces": {name: cpso.Space(space) for name, space in SPACES.items()},
        "methods": {name: preset() for name, preset in PRESETS.items()},
        "rule": stop.Target(1) | stop.Stall(9) & stop.Radius(),
        "constraint": CONSTRAINTS["constraints"][0],
        "weighted_sum": cpso.WeightedSum([sum, max], [(0, 2), (0, 4)]),
        "function": cpso.functions.shifted(cpso.functions.rotated(cpso.functions.rastrigin, rng=1), rng=2),
        "front": cpso.pareto(pair, SPACES["box"], max_evals=120, rng=1),
        "trial": cpso.Swarm(SPACES["scaled"], rng=1).suggest(),
        "simulation": cpso.Simulation(outputs, timeout=5, catch=KeyError),
        "study": cpso.study(["sasac"], ["sphere"], [2], runs=2, max_iter=3, rng=1, workers=1),
    }


def main():
    folder = Path(__file__).with_name(cpso.__version__)
    if (folder / "saved.zip").exists():
        sys.exit(f"{folder} is frozen. Files of a release are never written again.")
    files, index = {}, {}
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "run.cpso")
        for name, swarm, constraints in runs():
            swarm.save(path)
            files[f"{name}.cpso"] = path.read_bytes()
            index[name] = {"kind": type(swarm).__name__, "constraints": constraints, **expectations(swarm)}
            if name.startswith(
                ("auto_stage1", "asked", "watched", "tracker", "constraints", "thin", "clpso")
            ):
                files[f"{name}.pickle"] = pickle.dumps(swarm)
        trials = {}
        for name, swarm, fun in runs_by_trial():
            swarm.save(path)
            files[f"by_trial/{name}.cpso"], files[f"by_trial/{name}.pickle"] = (
                path.read_bytes(),
                pickle.dumps(swarm),
            )
            result, pending = swarm.result(), [[trial.id, *trial.x] for trial in swarm.pending]
            trials[name] = {
                "fun": fun.__name__,
                "x": result.x.tolist(),
                "nfev": result.nfev,
                "pending": pending,
            }
        files["by_trial/index.json"] = json.dumps(trials).encode()
        for method in "auto", "spso2011":
            path.unlink()
            interrupted(path, method, 131)
            files[f"interrupted/{method}.cpso"] = path.read_bytes()
    files |= {"objects.pickle": pickle.dumps(objects()), "index.json": json.dumps(index).encode()}
    folder.mkdir(exist_ok=True)
    with zipfile.ZipFile(folder / "saved.zip", "x", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        for name, content in files.items():
            archive.writestr(name, content)


if __name__ == "__main__":
    main()
