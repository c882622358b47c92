"""The fits of fits.py: NIST's reference data sets for nonlinear regression, an epidemic and an impedance."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy import arctan, cos, exp, pi, sin
from scipy.integrate import solve_ivp


def _decays(x: np.ndarray, *p: float) -> np.ndarray:
    a, b, c, d, e, f = p
    return a * exp(-b * x) + c * exp(-d * x) + e * exp(-f * x)


def _peaks(x: np.ndarray, *p: float) -> np.ndarray:
    a, b, c, d, e, f, g, h = p
    return a * exp(-b * x) + c * exp(-((x - d) ** 2) / e**2) + f * exp(-((x - g) ** 2) / h**2)


def _cubics(x: np.ndarray, *p: float) -> np.ndarray:
    a, b, c, d, e, f, g = p
    return (a + b * x + c * x**2 + d * x**3) / (1 + e * x + f * x**2 + g * x**3)


def _cycles(x: np.ndarray, *p: float) -> np.ndarray:
    a, b, c, d, e, f, g, h, i = p
    t = 2 * pi * x
    return (
        a
        + b * cos(t / 12)
        + c * sin(t / 12)
        + e * cos(t / d)
        + f * sin(t / d)
        + h * cos(t / g)
        + i * sin(t / g)
    )


MODELS = {
    "Bennett5": lambda x, a, b, c: a * (b + x) ** (-1 / c),
    **dict.fromkeys(["BoxBOD", "Misra1a"], lambda x, a, b: a * (1 - exp(-b * x))),
    **dict.fromkeys(["Chwirut1", "Chwirut2"], lambda x, a, b, c: exp(-a * x) / (b + c * x)),
    "DanWood": lambda x, a, b: a * x**b,
    "ENSO": _cycles,
    "Eckerle4": lambda x, a, b, c: a / b * exp(-0.5 * ((x - c) / b) ** 2),
    **dict.fromkeys(["Gauss1", "Gauss2", "Gauss3"], _peaks),
    **dict.fromkeys(["Hahn1", "Thurber"], _cubics),
    "Kirby2": lambda x, a, b, c, d, e: (a + b * x + c * x**2) / (1 + d * x + e * x**2),
    **dict.fromkeys(["Lanczos1", "Lanczos2", "Lanczos3"], _decays),
    "MGH09": lambda x, a, b, c, d: a * (x**2 + x * b) / (x**2 + x * c + d),
    "MGH10": lambda x, a, b, c: a * exp(b / (x + c)),
    "MGH17": lambda x, a, b, c, d, e: a + b * exp(-x * d) + c * exp(-x * e),
    "Misra1b": lambda x, a, b: a * (1 - (1 + b * x / 2) ** -2),
    "Misra1c": lambda x, a, b: a * (1 - (1 + 2 * b * x) ** -0.5),
    "Misra1d": lambda x, a, b: a * b * x / (1 + b * x),
    "Nelson": lambda x, a, b, c: a - b * x[0] * exp(-c * x[1]),
    "Rat42": lambda x, a, b, c: a / (1 + exp(b - c * x)),
    "Rat43": lambda x, a, b, c, d: a / (1 + exp(b - c * x)) ** (1 / d),
    "Roszman1": lambda x, a, b, c, d: a - b * x - arctan(c / (x - d)) / pi,
}


class Case(NamedTuple):
    name: str
    model: Any
    x: np.ndarray
    y: np.ndarray
    box: np.ndarray
    starts: np.ndarray = None  # NIST's two
    answer: np.ndarray = None
    stderr: np.ndarray = None
    least: float = None

    @property
    def target(self) -> float:
        """The sum of squares to six digits. Lanczos1's is 1e-25, which is rounding."""
        return self.least * (1 + 1e-6) + 1e-22

    def residuals(self, p: np.ndarray) -> np.ndarray:
        return self.model(self.x, *p) - self.y


def nist(folder: str) -> Iterator[Case]:
    """A box spans a factor of ten around the first start, and grows by decades to hold the answer."""
    for name, model in sorted(MODELS.items()):
        text = (Path(folder) / f"{name}.dat").read_text()
        table = np.array([row.split() for row in re.findall(r"^ *b\d+ *=(.*)$", text, re.M)], float).T
        y, *x = np.loadtxt(text.splitlines()[60:]).T
        box = np.sort([table[0] / 10, table[0] * 10], axis=0).T
        for limits, start, answer in zip(box, table[0], table[2], strict=True):
            while not limits[0] < answer < limits[1]:
                far = 10 * np.abs(limits).max()
                limits[:] = (
                    (-far, far)
                    if start * answer < 0
                    else np.sort(np.sign(start) * np.array([start * start / far, far]))
                )
        least = float(re.search(r"Residual Sum of Squares: *(\S+)", text)[1])
        y = np.log(y) if name == "Nelson" else y
        yield Case(name, model, np.squeeze(x), y, box, table[:2], table[2], table[3], least)


def infected(days: np.ndarray, contact: float, recovery: float, first: float) -> np.ndarray:
    def rates(t: float, y: np.ndarray) -> list:
        spread = contact * y[0] * y[1]
        return [-spread, spread - recovery * y[1]]

    return solve_ivp(rates, (0, days[-1]), [1 - first, first], t_eval=days, rtol=1e-8, atol=1e-12).y[1]


def epidemic() -> Case:
    days = np.arange(1.0, 61)
    cases = infected(days, 0.55, 0.2, 1e-4) + np.random.default_rng(0).normal(0, 0.004, len(days))
    return Case("epidemic", infected, days, cases, np.array([(0.01, 5), (0.01, 5), (1e-8, 1e-2)]))
