import copy
import functools
import hashlib
import json
import operator
import os
import pickle
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpso
from cpso import methods
from cpso.methods.names import PRESETS
from cpso.storage.migrations import VERSION

BOUNDS = {"a": (0, 9), "b": ("a", "12 - a"), "n": cpso.Integer(0, 5)}
OPTIONS = {"bounds": BOUNDS, "method": "inertia", "max_evals": 200, "rng": 1}


def never(x):
    raise AssertionError("the objective was called")


@pytest.fixture
def path(tmp_path):
    cpso.minimize(np.sum, **OPTIONS, checkpoint=tmp_path / "run.cpso", callback=lambda _: True)
    return tmp_path / "run.cpso"


def refused(path, match, optimize=cpso.minimize, **changes):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=match):
        optimize(never, **(OPTIONS | changes), checkpoint=path)
    assert path.read_bytes() == before


def split(content):
    """Read a file as its documentation says, without cpso."""
    _, _, text, data = content.split(b"\n", 3)
    return json.loads(text), data


def join(document, data):
    text = (document if isinstance(document, bytes) else json.dumps(document).encode()) + b"\n"
    digest = hashlib.sha256(text + data).hexdigest()
    return f"cpso checkpoint {VERSION}\n{len(text)} {len(data)} {digest}\n".encode() + text + data


def test_the_format_is_as_documented(path):
    document, data = split(path.read_bytes())
    best = document["state"]["fields"]["best"]
    result = cpso.Swarm.load(path).result()
    assert np.frombuffer(data, best["array"], 3, best["offset"]).tolist() == result.x.tolist()
    path.write_bytes(join(document, data))
    assert cpso.Swarm.load(path).result().fun == result.fun


@pytest.mark.parametrize("kept", [0, 5, 17, 18, 30, 200, -3000, -1])
def test_a_file_that_is_cut_short(path, kept):
    path.write_bytes(path.read_bytes()[:kept])
    refused(path, "is cut short")


@pytest.mark.parametrize("where", [16, 19, 40, 200, -1])
def test_a_damaged_file(path, where):
    content = bytearray(path.read_bytes())
    content[where] ^= 0x40
    path.write_bytes(content)
    refused(path, "is corrupt")


@pytest.mark.parametrize(
    ("change", "match"),
    [
        (lambda content: content + b"x", "is corrupt"),
        (lambda content: b"cpso checkpoint 99\nanything", "format version 99, newer.*upgrade"),
        (lambda content: b"cpso checkpoint 1\n" + b"9" * 12 + b" 0 " + b"0" * 64 + b"\n", "is too large"),
        (lambda content: b"my notes", "is not a cpso checkpoint"),
        (lambda content: pickle.dumps(cpso.Swarm(BOUNDS)), "is not a cpso checkpoint"),
        (lambda content: join(b"[" * 100_000, b""), "is corrupt"),
    ],
)
def test_a_file_of_another_sort(path, change, match):
    path.write_bytes(change(path.read_bytes()))
    refused(path, match)


@pytest.mark.parametrize(
    ("changes", "match"),
    [
        ({"bounds": BOUNDS | {"b": ("a", 12)}}, "bounds.* was '12 - a' and is now 12"),
        ({"bounds": BOUNDS | {"c": (0, 1)}}, "bounds.* was 3 and is now 4"),
        ({"integrality": [True, False, False]}, "bounds"),
        ({"method": "fips"}, "method.velocity was 'methods.Classic' and is now 'methods.FullyInformed'"),
        ({"method": methods.inertia(particles=41)}, "method.particles was 40 and is now 41"),
        ({"x0": [1, 2, 3]}, "x0 was None"),
        ({"rng": 2}, "rng was 1 and is now 2"),
        ({"history": True}, "history was False"),
        ({"optimize": cpso.maximize}, "maximize was False"),
        ({"optimize": cpso.track, "method": "auto"}, "kind was 'Swarm'"),
    ],
)
def test_a_checkpoint_of_another_problem(path, changes, match):
    refused(path, f"another problem: .*{match}", **changes)


@pytest.mark.parametrize("rng", [None, np.random.default_rng(5)])
def test_a_call_without_a_numeric_seed_resumes_any_run(path, rng):
    resumed = cpso.minimize(np.sum, **OPTIONS | {"rng": rng}, checkpoint=path)
    assert resumed.x.tolist() == cpso.minimize(np.sum, **OPTIONS).x.tolist()
    assert cpso.minimize(never, **OPTIONS, checkpoint=path).nfev == 200


def test_a_path_that_cannot_be_written_is_refused_before_the_first_call(path):
    for bad in (path.parent / "missing" / "run.cpso", path / "run.cpso", path.parent):
        with pytest.raises(OSError, match="checkpoint"):
            cpso.minimize(never, BOUNDS, checkpoint=bad)
    with pytest.raises(TypeError, match="checkpoint must be the path of a file"):
        cpso.minimize(never, BOUNDS, checkpoint=True)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="makes a pipe")
def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="a device or a pipe"):
        cpso.Swarm(BOUNDS).save(tmp_path / "pipe")


def test_a_full_disk_leaves_the_last_checkpoint_and_gives_the_result(path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match="cannot write the checkpoint") as caught:
        cpso.minimize(
            np.sum, **OPTIONS, checkpoint=path, callback=lambda _: monkeypatch.setattr(os, "fsync", full)
        )
    assert caught.value.result.nfev > cpso.Swarm.load(path).result().nfev
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize("part", ["os.system", "methods.Random", "methods.dataclass", ""])
def test_only_the_parts_of_cpso_are_built(path, part):
    document, data = split(path.read_bytes())
    document["problem"]["method"] = {"part": part, "fields": {}}
    path.write_bytes(join(document, data))
    with pytest.raises(ValueError, match="has no part named"):
        cpso.Swarm.load(path)


def test_a_small_file_cannot_claim_a_huge_swarm(path):
    document, data = split(path.read_bytes())
    document["problem"]["method"]["fields"]["particles"] = 10**7
    path.write_bytes(join(document, data))
    with pytest.raises(ValueError, match="too small for 10,000,000 particles"):
        cpso.Swarm.load(path)


@pytest.mark.parametrize("method", PRESETS)
def test_a_billion_particles_are_refused_with_the_memory_they_need(method):
    with pytest.raises(MemoryError, match=r"1,000,000,000 particles.* would need [\d,.]+ GB"):
        cpso.minimize(never, [(0, 1)] * 1000, method=PRESETS[method](particles=10**9))


@pytest.mark.parametrize(("method", "iterations"), [("spso2011", 10**6), ("auto", 20_000)])
def test_memory_is_flat_without_history(method, iterations):
    peaks = []
    for max_iter in (iterations // 100, iterations):
        tracemalloc.start()
        cpso.minimize(
            cpso.functions.rastrigin, [(-5, 5)] * 2, method=PRESETS[method](particles=8), max_iter=max_iter
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 50_000


def places(data, trail=()):
    yield trail
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield from places(data[key], (*trail, key))


NUMBERS = st.sampled_from([-1, 0, 1, 2, 7, 64, 1000, 2**31 - 1, -(2**31), 2**63 - 1, 10**30, 1e300, 0.5])
JUNK = NUMBERS | st.recursive(
    st.none() | st.booleans() | st.text(max_size=3) | st.just({"float": "nan"}),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["fields", "part"]), inner),
    max_leaves=3,
)
RUNS = [(cpso.Swarm, name) for name in ("auto", "spso2011", "w_sasac", "fips", "clpso")]


@pytest.mark.parametrize(("cls", "method"), [*RUNS, (cpso.Tracker, "auto"), (cpso.Tracker, "species")])
def test_generated_damage_under_a_right_checksum_is_refused_or_harmless(cls, method, tmp_path):
    path = tmp_path / "run.cpso"
    swarm = cls(BOUNDS, method=method, max_iter=12, rng=1, history=True, stop=cpso.stop.SmallMove(1e-6, 20))
    for _ in range(5):
        swarm.tell(swarm.ask().sum(axis=1))
    swarm.ask()
    swarm.save(path)
    intact, data = split(path.read_bytes())
    state = intact["state"]["fields"]
    arrays = [entry for entry in state.values() if isinstance(entry, dict) and "array" in entry]
    counts = [("state", "fields", name) for name, entry in state.items() if isinstance(entry, int)]
    edits = st.tuples(st.sampled_from(list(places(intact))[1:]), JUNK) | st.tuples(
        st.sampled_from(counts), NUMBERS
    )
    fills = st.tuples(st.sampled_from(arrays), st.sampled_from([b"\xff", b"\x7f", b"\x00", b"\x80", b"\x01"]))

    @settings(max_examples=int(os.environ.get("CPSO_FUZZ_EXAMPLES", "40")))
    @given(st.none() | edits, st.none() | fills)
    def check(edit, fill):
        document, raw = copy.deepcopy(intact), bytearray(data)
        if edit:
            (*trail, last), value = edit
            functools.reduce(operator.getitem, trail, document)[last] = value
        if fill:
            array, byte = fill
            size = np.dtype(array["array"]).itemsize * int(np.prod(array["shape"]))
            raw[array["offset"] : array["offset"] + size] = byte * size
        path.write_bytes(join(document, bytes(raw)))
        with suppress(ValueError):
            loaded = cls.load(path)
            for _ in range(4):
                if not loaded.done:
                    loaded.tell(np.arange(len(loaded.ask())))
            loaded.result()

    check()
