"""Special functions, distributions, Fourier transforms, filters and splines in formulas, against SciPy."""

import math  # noqa: F401  CASES use these.
import subprocess
import sys

import numpy as np
import pytest
from scipy import fft, integrate, ndimage, signal, special, stats  # noqa: F401
from scipy import interpolate as ip
from scipy.spatial import distance  # noqa: F401
from scipy.special import erf  # noqa: F401

import cpso

POINTS = np.random.default_rng(9).uniform(-2, 2, (9, 12))
T = np.sort(np.random.default_rng(10).uniform(-1.5, 1.5, 9))
Y, U = np.sin(3 * T), np.linspace(-1.8, 1.9, 7)
Z = np.cos(np.add.outer(T, U**2))
CUBIC, PCHIP, AKIMA = ip.CubicSpline(T, Y), ip.PchipInterpolator(T, Y), ip.Akima1DInterpolator(T, Y)
ROWS, PERIODIC = ip.CubicSpline(U, Z, axis=1), ip.CubicSpline(T, [*Y[:-1], Y[0]], bc_type="periodic")
BSPLINE, SMOOTH, TCK = (
    ip.make_interp_spline(T, Z, 5),
    ip.UnivariateSpline(T, Y, s=0.01, ext=3),
    ip.splrep(T, Y),
)
KINDS = ["linear", "nearest", "previous", "next", "zero", "quadratic", "cubic"]
TABLES = [ip.interp1d(T, Y, kind, fill_value="extrapolate") for kind in KINDS]
FILLED, SHEET = ip.interp1d(U, Z, bounds_error=False, fill_value=(1, 2)), ip.RectBivariateSpline(T, U, Z)
GRIDS = [
    ip.RegularGridInterpolator((T, U), Z, method, False, fill)
    for method, fill in [("linear", None), ("nearest", 5), ("linear", np.nan)]
]
NORMAL, FIT, POLY = stats.norm(1, scale=2), np.polynomial.Chebyshev.fit(T, Y, 4), np.poly1d([1, 2, 3])
CASES = """
np.hstack([np.polynomial.Polynomial(x[:3])(T), np.polynomial.Legendre(x[:4])(x), np.poly1d(x[:3])(T)])
np.hstack([ip.CubicSpline(T, x[:9])(U), ip.CubicSpline(T, x[:9], bc_type="natural").integrate(0, x[9]),
    ip.make_interp_spline(T, x[:9], 2).derivative()(x), ip.interp1d(T, x[:9])(x[0] / 9),
    ip.BSpline(T, x[:5], 3)(U / 9)])
np.hstack([erf(x), special.gamma(x), special.j0(9 * x), special.ndtri(special.expit(x)),
    special.gammaln(5 * x)])
[math.erf(x[0]), math.erfc(x[1]), math.gamma(x[2]), math.lgamma(x[3]), np.i0(x[4]), special.comb(9, x[5] + 3)]
np.hstack([special.beta(x**2, 2), special.betaln(3, x**2), special.xlogy(x, x**2), special.huber(1, x)])
np.hstack([special.rel_entr(x**2, 2), special.boxcox(x**2, x[0]), special.jv(3, 4 * x), special.jv(-1, x)])
np.hstack([special.logsumexp(400 * x), special.softmax(x), special.log_softmax(x),
    special.logsumexp(x, b=x**2)])
np.hstack([stats.norm.pdf(T, x[0], x[1] ** 2), stats.norm.cdf(x), stats.norm.logcdf(30 * x), NORMAL.sf(x)])
np.hstack([stats.norm.logpdf(T, loc=x[0], scale=x[1]), stats.norm(x[0], 2).cdf(T), NORMAL.ppf(x / 2),
    NORMAL.pdf(x)])
np.hstack([stats.lognorm.pdf(x, 0.5), stats.lognorm.cdf(T, x[0] ** 2),
    stats.weibull_min.logsf(T, x[1] ** 2, -1)])
np.hstack([stats.expon.cdf(x), stats.t.logpdf(T, x[0] ** 2), stats.gamma.pdf(x, a=2),
    stats.beta.pdf(x, 2, 3)])
np.hstack([stats.uniform.pdf(x), stats.laplace.sf(x), stats.cauchy.cdf(x), stats.logistic.isf(x),
    stats.expon.ppf(x)])
stats.poisson.logpmf(np.arange(12), x**2)
np.hstack([np.fft.fft(x), np.fft.ifft(x + 1j * x**2), np.fft.rfft(x, 7), np.fft.irfft(x[:5] * 1j + x[5:10])])
np.hstack([np.fft.fft(np.tile(x, 30), n) for n in (1, 2, 64, 97, 257, 360, 385)])
np.hstack([fft.rfft(x, norm="ortho"), fft.irfft(x, 9, norm="forward"), np.fft.fftshift(x[:5]), fft.dct(x)])
np.fft.fft2(x.reshape(3, 4)) + np.fft.irfft2(np.fft.rfft2(x.reshape(3, 4) ** 2))
    + np.fft.fft(x.reshape(3, 4), axis=0)
np.hstack([signal.lfilter(x[:3], [2, x[3], 0.2], T), signal.lfilter([1, 2], 1, x),
    signal.savgol_filter(x, 5, 2)])
np.hstack([*signal.freqz(x[:4], [3, x[4]], 8), signal.freqz(x, worN=T, fs=5)[1], signal.freqs(x[:2],
    x[2:5], T)[1]])
np.hstack([integrate.simpson(x[:9], x=T), integrate.trapezoid(x, x**2),
    integrate.cumulative_trapezoid(x, initial=0)])
np.hstack([ndimage.gaussian_filter1d(x, 2), signal.convolve(x[:3], x[:8], "same"), signal.fftconvolve(x, T)])
np.hstack([distance.pdist(x.reshape(4, 3)), distance.cdist(x.reshape(4, 3), Z[:1, :3], "cityblock")[:, 0]])
distance.squareform(distance.pdist(x.reshape(4, 3), "sqeuclidean")) + distance.euclidean(x[:9], T)
FIT(x) + POLY(x) + np.polynomial.polynomial.polyval(x, x[:3])
    + np.polynomial.legendre.legval(x, [1, 2, 3, x[0]])
np.hstack([CUBIC(x), CUBIC(x[0]), CUBIC(x, 2), PCHIP(x), AKIMA(x), PERIODIC(3 * x), ROWS(x)[2],
    BSPLINE(x, 1)[:, 3]])
np.hstack([SMOOTH(x), ip.splev(x, TCK), ip.splev(x, TCK, 1, 1), FILLED(x).ravel(),
    *[table(x) for table in TABLES]])
np.hstack([SHEET(x[0], x[1])[0], SHEET.ev(x[:6], x[6:]), SHEET(x[0] / 9, U, dx=1).ravel(), GRIDS[0]((x[0],
    U))])
np.hstack([*[grid(x.reshape(6, 2)) for grid in GRIDS], GRIDS[0]([x[0], x[1]]), ip.interpn((T, U),
    Z, x[:2] / 9)])
"""


def test_values_agree_with_scipy(case, assert_agrees):
    assert_agrees(case, POINTS, rtol=1e-10)


def test_derivatives_agree_with_differences(case, assert_derivatives_agree):
    assert_derivatives_agree(case, POINTS[0])


WIDE = np.concatenate([np.geomspace(1e-12, 150, 400), np.arange(0, 20, 0.5), np.linspace(0, 30, 301) + 0.003])
NAMES = "erf erfc erfcx erfinv erfcinv ndtr log_ndtr ndtri gamma gammaln rgamma digamma factorial expit logit"
NAMES += " log_expit exprel entr j0 j1 y0 y1 i0 i1 i0e i1e k0 k1"


@pytest.mark.parametrize("name", NAMES.split())
def test_a_special_function_is_accurate_over_its_range(name, assert_agrees):
    function, points = getattr(special, name), np.concatenate([WIDE, -WIDE[WIDE % 1 > 0], 1 - WIDE[:300]])
    near_roots = 1e-14 * (name[0] in "jy" or name in ("gammaln", "digamma", "logit"))
    assert_agrees(lambda x: function(x[0]), points[:, None], rtol=5e-13, atol=near_roots + 1e-300)


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: special.j0(9 * x[0]) ** 2 + special.gammaln(2 * x[1]) ** 2,
        lambda x: np.abs(np.fft.rfft(np.cos(x[0] + np.arange(64) * np.pi / 8))[9]),
        lambda x: np.fft.fft(np.exp(x[0] * np.linspace(0, 1, 257)))[0].imag ** 2,
        lambda x: CUBIC(x[0]) ** 2 + BSPLINE(x[1])[0] ** 2,
        lambda x: (stats.norm.cdf(x[0]) - 0.7) ** 2 + special.jv(9, 20 * x[1]) ** 2,
    ],
)
def test_a_root_raises_no_false_alarm(fun):
    assert cpso.minimize(cpso.formula(fun), [(0.1, 1.5)] * 2, max_evals=2000, rng=1).fun < 1e-9


def test_a_formula_never_imports_scipy():
    script = (
        "import cpso, math, sys; cpso.formula(lambda x: math.erf(x[0]))([1]); print('scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
