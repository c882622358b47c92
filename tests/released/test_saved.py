"""What a release saved opens whole in every later one, and its runs go on. freeze.py wrote it."""

import importlib
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

import cpso
from cpso import stop
from cpso.methods.names import PRESETS

HERE = Path(__file__).parent
ARCHIVES = {path.parent.name: zipfile.Path(path) for path in sorted(HERE.glob("*/saved.zip"))}
INDICES = {release: json.loads((archive / "index.json").read_text()) for release, archive in ARCHIVES.items()}
RUNS = [
    (release, entry.name)
    for release, archive in ARCHIVES.items()
    for entry in archive.iterdir()
    if entry.stem in INDICES[release]
]
BY_TRIAL = [
    (release, f"by_trial/{entry.name}")
    for release in ARCHIVES.keys() - {"0.1.0"}
    for entry in (ARCHIVES[release] / "by_trial").iterdir()
    if entry.stem != "index"
]
each_release = pytest.mark.parametrize("release", ARCHIVES)


@pytest.fixture
def frozen(monkeypatch):
    monkeypatch.syspath_prepend(HERE)
    return importlib.import_module("frozen_problems")


def unpacked(release, name, folder):
    path = folder / "run.cpso"
    path.write_bytes((ARCHIVES[release] / name).read_bytes())
    return path


def opened(release, name, folder, frozen):
    if name.endswith(".pickle"):
        return pickle.loads((ARCHIVES[release] / name).read_bytes())
    facts = INDICES[release][Path(name).stem]
    given = {"constraints": frozen.CONSTRAINTS[facts["constraints"]]} if facts["constraints"] else {}
    return getattr(cpso, facts["kind"]).load(unpacked(release, name, folder), **given)


def test_every_preset_and_every_phase_of_auto_is_there():
    assert all(set(PRESETS) <= set(index) for index in INDICES.values())
    for release, count in ("0.1.0", 7), ("0.2.0", 4):
        stages = {name.split("_")[1] for name in INDICES[release] if "_stage" in name}
        assert stages == {f"stage{k}" for k in range(count)}


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_a_run_opens_as_it_was_and_goes_on_to_its_end(release, name, tmp_path, frozen):
    swarm, expected = opened(release, name, tmp_path, frozen), INDICES[release][Path(name).stem]
    assert frozen.fingerprint(swarm.result()) == expected["saved"]
    if name.startswith(("asked", "auto_stage")):  # the points were out when it was saved
        assert swarm.ask().tolist() == expected["asked"]
    swarm.save(tmp_path / "again.cpso")
    end = frozen.finish(swarm).result()
    if "budget" in name:
        assert "converged" in end.message
    else:
        assert end.nfev == expected["end"]["nfev"]
    if name.startswith("unmet"):
        assert not end.success
    elif isinstance(swarm.method, cpso.Method) and type(swarm.method) is not cpso.Method:
        assert end.fun == frozen.objective(end.x) <= min(np.inf, float(expected["saved"]["fun"]))
    else:  # the other methods are fixed by their equations
        assert end.fun == pytest.approx(float(expected["end"]["fun"]), rel=1e-9)


@each_release
@pytest.mark.parametrize("name", ["asked_swarm.cpso", "asked_tracker.pickle"])
def test_points_that_were_asked_for_can_be_told_at_once(release, name, tmp_path, frozen):
    swarm, expected = opened(release, name, tmp_path, frozen), INDICES[release][Path(name).stem]
    swarm.tell(frozen.objective(np.array(expected["asked"])))
    assert swarm.result().nfev == expected["saved"]["nfev"] + len(expected["asked"])


@each_release
@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_a_run_that_raised_at_its_131st_call_repeats_none_before_it(release, method, tmp_path, frozen):
    calls, path = [], unpacked(release, f"interrupted/{method}.cpso", tmp_path)
    options = {"method": method, "max_evals": 400, "rng": 1, "checkpoint": path}
    result = cpso.minimize(lambda x: calls.append(x) or frozen.objective(x), frozen.SPACES["box"], **options)
    assert (result.nfev, len(calls)) == (400, 400 - 130)


@each_release
def test_pickled_objects_open_whole(release, frozen):
    old = pickle.loads((ARCHIVES[release] / "objects.pickle").read_bytes())
    options = {"max_evals": 120, "rng": 1, "history": "positions"}
    result = cpso.minimize(frozen.objective, frozen.SPACES["mixed"], method="spso2011", **options)
    assert frozen.fingerprint(old["result"]) == frozen.fingerprint(result)
    assert repr(old["result"]) == repr(result)
    assert np.array_equal(old["result"].history.positions, result.history.positions)
    assert list(old["track_result"].peaks[0].params.values()) == old["track_result"].x.tolist()
    assert old["spaces"] == {name: cpso.Space(frozen.SPACES[name]) for name in old["spaces"]}
    assert old["methods"] == {name: PRESETS[name]() for name in old["methods"]}
    assert old["rule"] == stop.Target(1) | stop.Stall(9) & stop.Radius()
    assert old["constraint"] == frozen.CONSTRAINTS["constraints"][0]
    assert old["weighted_sum"]([1, 1]) == 0.5 * 2 / 2 + 0.5 * 1 / 4
    assert old["function"](old["function"].argmin(3)) == 0
    assert len(old["study"].records()) == 2
    if release != "0.1.0":
        assert np.array_equal(np.transpose(frozen.pair(old["front"].x)), old["front"].fun)
        assert (old["trial"].id, old["simulation"].catch) == (0, (KeyError,))


@pytest.mark.parametrize(("release", "name"), sorted(BY_TRIAL))
def test_outputs_fronts_and_pending_trials_open_and_go_on(release, name, tmp_path, frozen):
    expected = json.loads((ARCHIVES[release] / "by_trial/index.json").read_text())[Path(name).stem]
    if name.endswith(".pickle"):
        swarm = pickle.loads((ARCHIVES[release] / name).read_bytes())
    else:
        given = {"constraints": "size <= 9"} if "outputs" in name else {}
        swarm = cpso.Swarm.load(unpacked(release, name, tmp_path), **given)
    assert (swarm.result().x.tolist(), swarm.result().nfev) == (expected["x"], expected["nfev"])
    assert [[trial.id, *trial.x] for trial in swarm.pending] == expected["pending"]
    while trial := next(iter(swarm.pending), None) or swarm.suggest():
        swarm.report(trial, getattr(frozen, expected["fun"])(trial.x))
    assert (swarm.result().nfev, swarm.result().success) == (600, True)
