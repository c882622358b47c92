"""Chains of comparisons, statistics and complex numbers in texts over outputs."""

import pickle

import numpy as np
import pytest

import cpso

RANDOM = np.random.default_rng(1)
OUTPUTS = {
    "a": RANDOM.normal(size=12),
    "ties": np.array([3.0, 1, 3, 2, 1]),
    "grid": RANDOM.normal(size=(3, 4)),
    "far": 1e9 + RANDOM.normal(size=3000),
    "z": 30 - 40j,
    "s": RANDOM.normal(size=5) + 1j * RANDOM.normal(size=5),
    "listed": [1, 2j],
    "std": 2.0,
}
NUMPY = vars(np) | {"norm": np.linalg.norm, "rms": lambda a: np.sqrt(np.mean(abs(a) ** 2)), "phase": np.angle}


def value_of(text, outputs=OUTPUTS):
    return cpso.minimize(lambda x: outputs, [(0, 1)], objective=text, max_evals=1).fun


@pytest.mark.parametrize(
    "text",
    [
        *("mean(a) + 3 * std(a)", "var(grid)", "std(far)", "std(s)", "norm(a)", "norm(s)", "rms(grid)"),
        *("ptp(a)", "median(a)", "median(ties)", "median(grid)", "quantile(a, 0.9)", "percentile(ties, 100)"),
        *(
            "quantile(ties, 0)",
            "median(far) - 1e9",
            "max(diff(grid)) / len(grid)",
            "sum(abs(diff(s)))",
            "max(a / std(a))",
        ),
        *("abs(z)", "20 * log10(max(abs(s)))", "abs((z - 50) / (z + 50))", "abs(s[1] - (1 + 2j))"),
        *(
            "real(z * s[0])",
            "imag(1 / z)",
            "angle(-z)",
            "phase(mean(s))",
            "imag(conj(z) ** 3)",
            "angle(a[3])",
        ),
        *("imag(sqrt(z))", "real(z ** -1.5)", "imag(log(z) + exp(s[0]))", "imag(2 ** s[0])", "imag(a[0])"),
        *("imag(sum(a[:5] - s))", "imag(sum(z + a))", "sum(abs(listed))", "abs(z / (z * 1e200)) * 1e200"),
    ],
)
def test_a_text_has_numpys_value(text):
    names = NUMPY | {name: value for name, value in OUTPUTS.items() if name != "std"}
    assert value_of(text) == pytest.approx(eval(text, names), rel=1e-12)


def test_an_output_may_have_the_name_of_a_function():
    assert value_of("std * std(a)") == pytest.approx(2 * OUTPUTS["a"].std())


@pytest.mark.parametrize("text", ["median(a)", "std(a)", "quantile(a, 0)", "abs(z)"])
def test_nan_is_a_failed_call(text):
    outputs = {"a": [1, 2, np.nan], "z": complex(1, np.nan)}
    assert cpso.minimize(lambda x: outputs, [(0, 1)], objective=text, max_evals=3).nfailed == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("z", "take its abs, real"),
        ("max(s)", "take its abs, real"),
        ("median(s)", "take its abs, real"),
        ("z > 1", "take its abs, real"),
        ("std(std)", "takes an array"),
        ("quantile(a, 90)", "from 0 to 1"),
    ],
)
def test_what_has_no_value_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        value_of(text)


def test_statistics_serve_in_a_limit():
    space = cpso.Space({"w": cpso.Real(0, 1, shape=3), "t": ("median(w) + std(w)", 5)})
    for x in space.sample(5, rng=1):
        assert space.limits(x)[3, 0] == pytest.approx(np.median(x[:3]) + x[:3].std())


def test_complex_outputs_come_back_from_a_log_and_a_pickle(tmp_path):
    def antenna(x):
        return {"s11": (x[0] - 0.3 + 0.1j) * np.ones(120), "z": complex(50, x[0])}

    problem = {"objective": "max(abs(s11))", "constraints": "imag(z) >= 0.4", "rng": 1}
    first = cpso.minimize(
        cpso.Simulation(antenna, log=tmp_path / "log.csv"), [(0, 1)], **problem, max_evals=30
    )
    assert first.fun == pytest.approx(abs(0.1 + 0.1j), rel=1e-3)
    swarm = cpso.Swarm([(0, 1)], **problem, known=tmp_path / "log.csv")
    swarm.tell([antenna([1.0]) for _ in swarm.ask()])
    swarm.save(tmp_path / "run.cpso")
    loaded = cpso.Swarm.load(tmp_path / "run.cpso", constraints=problem["constraints"])
    for again in (swarm, loaded, pickle.loads(pickle.dumps(swarm))):
        assert again.result().fun == first.fun and again.result().outputs["z"] == first.outputs["z"]
        assert again.result().outputs["s11"].tolist() == first.outputs["s11"].tolist()


@pytest.mark.parametrize("form", [str, cpso.Constraint])
@pytest.mark.parametrize(
    ("text", "least", "most"),
    [
        ("1.2 <= f <= 1.4", 1.2, 1.4),
        ("1.4 ≥ f ≥ 1.2", 1.2, 1.4),
        ("f >= 1.2 and f <= 1.4", 1.2, 1.4),
        ("pi / 4 <= f <= pi / 2", np.pi / 4, np.pi / 2),
        ("0.5 <= a <= f <= a + 1 <= 2.5", 1, 2),
        ("0.25 <= a <= 0.75", 0.5, 1.5),
        ("1 <= f == a + 1 <= 3", 2, 2),
    ],
)
def test_a_chain_requires_each_of_its_comparisons(form, text, least, most):
    for run, expected in ((cpso.minimize, least), (cpso.maximize, most)):
        problem = {
            "objective": "f",
            "constraints": [form(text)],
            "keywords": True,
            "max_evals": 400,
            "rng": 1,
        }
        result = run(lambda a: {"f": 2 * a}, {"a": (0, 3)}, **problem)
        assert result.success and result.fun == pytest.approx(expected, abs=1e-4)


def test_a_range_is_one_constraint_and_must_not_be_empty():
    assert cpso.Constraint("1.2 <= f <= 1.4") == cpso.Constraint("f", 1.2, 1.4)
    with pytest.raises(ValueError, match="must not lie above"):
        cpso.Swarm({"f": (0, 2)}, constraints="1.4 <= f <= 1.2")
