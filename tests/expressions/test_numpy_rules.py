"""Corners of NumPy and pandas in which a formula could give another value in silence."""

import numpy as np
import pytest

import cpso

POINTS = np.random.default_rng(2).uniform(-2, 2, (9, 4))
M = np.arange(1.0, 13).reshape(3, 4)
INF = np.inf


def agrees(fun):
    with np.errstate(all="ignore"):
        expected = np.array([fun(point.copy()) for point in POINTS], float)
    np.testing.assert_allclose(cpso.formula(fun)(POINTS), expected, rtol=1e-12, atol=1e-13)


@pytest.fixture
def df():
    pandas = pytest.importorskip("pandas")
    return pandas.DataFrame({"t": [0.5, 1, 2, 4, 5], "y": [1, 2.5, np.nan, 3, 7]}, index=[4, 2, 0, 1, 3])


@pytest.mark.parametrize(
    "text",
    """
[r.std(), r.var(), r.mean(), r.sum(), r.min(), r.max(), r.prod(), r.std(ddof=0), r.sum(skipna=False)]
[np.std(r), np.var(r), np.mean(r**2), np.sum(np.abs(r)), np.max(r), np.linalg.norm(r), np.average(r), sum(r)]
[r[0], r[4], r.iloc[0], r.loc[2], r.iloc[-1], r[df.t > 0.7].std(), r.values[0], r.to_numpy()[:2].std()]
[np.sqrt(r).sum(), np.exp(-r).mean(), np.maximum(r, df.t).std(), np.where(r > 0, r, 0).std(), (r > 0).sum()]
[r.abs().sum(), r.pow(2).mean(), r.clip(0, 1).std(), r.clip(lower=0).std(), np.clip(r, 0, 1).std()]
[*r.cumsum(), *np.cumsum(r), np.multiply(df.t, x[0]).std(), (df.t * x[1]) @ df.t, np.dot(df.t, df.t * x[0])]
[*(df * x[0]).std(), *(df * x[:2]).sum(axis=1), (x[0] * df).mean().std(), (df - x[1]).y.std()]
""".strip().splitlines(),
)
def test_pandas_data_follows_the_rules_of_pandas(df, text):
    agrees(eval(f"lambda x: (lambda r: {text})(x[0] * df.t - df.y)", {"df": df, "np": np}))


@pytest.mark.parametrize(
    "fun",
    [
        lambda x, df: (x[0] * df.t - df.y.sort_index()).sum(),
        lambda x, df: np.subtract(df.y[:3], x[0] * df.t[2:]).sum(),
        lambda x, df: (x[0] * df.t) @ df.t.sort_index(),
        lambda x, df: (x[0] * df.t).rolling(2).mean().sum(),
    ],
)
def test_what_pandas_would_align_or_a_formula_does_not_know_is_refused(df, fun):
    with pytest.raises(TypeError, match=r"\.to_numpy\(\)"):
        cpso.minimize(cpso.formula(fun), [(0, 1)], args=(df,))


@pytest.mark.parametrize("entry", ["2**-n", "2**n", "3 * n**-1 + 1", "n**2", "-n // 2", "abs(2**n - 9)"])
def test_an_array_is_whole_where_pythons_numbers_are(entry):
    names = {"np": np}
    exec(f"def fun(a, n):\n v = np.array([{entry}, 1])\n v[1] = a\n return v[0] + 10 * v[1]", names)
    for n in (-2, -1, 1, 3):
        assert cpso.formula(names["fun"])(a=1.75, n=n) == names["fun"](1.75, n)


def test_storing_floats_in_place_in_a_whole_array_is_an_error_as_in_numpy():
    def fun(x):
        counts = x.astype(int)
        counts += 0.5
        return counts

    with pytest.raises(TypeError, match="cannot store the float64 result"):
        cpso.formula(fun)(POINTS)


@pytest.mark.parametrize("flat", ["A.ravel()", "A.reshape(-1)", "A.T.ravel()", "A.ravel('K')"])
@pytest.mark.parametrize(
    "made",
    [
        "x[0] * M.T",
        "np.exp(M * x).T + 1",
        "np.where(M.T > 3, x[0], M.T)",
        "np.cumsum(M * x, axis=0)",
        "np.cumsum((M * x).T, axis=1)",
        "np.sort(M * x, axis=0)",
        "M.T[:, :2] @ x.reshape(2, 2)",
        "(M * x).T.astype(int)",
        "np.ones_like((M * x).T) * x[0]",
        "np.clip((M * x).T, 0, 5)",
        "np.full((3, 4), x)",
        "np.array(M.T)",
    ],
)
def test_a_write_reaches_an_array_only_through_what_numpy_makes_a_view(made, flat):
    names = {"np": np, "M": M}
    exec(f"def fun(x):\n A = {made}\n {flat}[1] = 99 + x[0]\n return A", names)
    agrees(names["fun"])


@pytest.mark.skipif(not hasattr(np.linalg, "diagonal"), reason="NumPy 2 added them")
def test_linalg_works_on_the_last_two_axes():
    stack = np.arange(36.0).reshape(3, 3, 4)
    agrees(lambda x: np.linalg.diagonal(stack * x))
    agrees(lambda x: np.linalg.diagonal(stack * x, offset=1))
    agrees(lambda x: np.linalg.trace(stack * x))
    agrees(lambda x: np.trace(stack * x))


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.convolve(x, [1, INF]),
        lambda x: np.convolve([1, INF, 2, 3, 4], x[:2], "same"),
        lambda x: np.convolve([1, 2, 3, 4, 5], np.array([x[0], x[1] / 0, x[2]])),
        lambda x: np.interp(x, [-1, 0, 1], [1, 2, INF]),
        lambda x: np.interp(np.rint(x), [-1, 0, 1, 2], [-INF, 2, INF, INF]),
        lambda x: np.interp(x, [-INF, 0, 1, INF], [1, 2, 3, 5]),
        lambda x: np.interp([-INF, 0, 0.5, 1, 1.5, INF], [0, 1, 2], [x[0], x[1] / 0, x[2]]),
        lambda x: np.interp(x / 0, [0, 1], [2, 3]),
    ],
)
def test_an_infinite_entry_spreads_no_further_than_in_numpy(fun):
    agrees(fun)
