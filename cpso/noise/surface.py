"""A response surface: quadratic regression of noisy values, which also tells noise from misfit.

See Box and Draper, "Empirical Model-Building and Response Surfaces" (1987), for the test of lack of fit by
repeated points, and Craven and Wahba, "Smoothing Noisy Data with Spline Functions" (1979), for the choice
of terms.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cpso.noise.calls import Array

_MOST_FULL = 14  # variables whose products are all terms
_OUTLYING = 3.5  # deviations, beyond which a residual loses weight
_NORMAL_MAD = 1.4826  # the deviation of a normal distribution, over its median absolute deviation
_RIDGE = 1e-10  # so that a term that does not vary gets the coefficient 0


def term_counts(d: int) -> list[int]:
    """Return the sizes of the nested models, less the constant: plane, bowl, all squares, all products."""
    return sorted({d, d + 1, 2 * d, *([d * (d + 3) // 2] if d <= _MOST_FULL else [])})


def terms(z: Array, count: int) -> Array:
    """Return the first terms at each point."""
    d, squares = z.shape[1], z * z
    columns = [z, squares.sum(axis=1, keepdims=True), squares[:, 1:]]
    if count > 2 * d:
        first, second = np.triu_indices(d, 1)
        columns.append(z[:, first] * z[:, second])
    return np.hstack(columns)[:, :count]


def ranked(values: Array, groups: Array) -> Array:
    """Return scores for the ranks that are spread like a bowl's values, so that a quadratic still fits."""
    if groups.any():
        index = np.unique(groups, return_inverse=True)[1]
        values = values - (np.bincount(index, values) / np.bincount(index))[index]
    ordered = np.sort(values)
    share = (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")) / (2 * len(values))
    return np.asarray(-np.log(1 - 0.95 * share) + 0.25 * np.log(share + 0.02))


def growth_of_noise(values: Array, predicted: Array, residuals: Array) -> float:
    """Return the logarithm of the typical residual in the worse half of the calls, over that in the better.

    Noise that shrinks with the value also skews the values, so the answer is no larger than that skew.
    """
    sizes = np.abs(residuals[np.argsort(predicted)])
    worse, better = np.median(sizes[len(sizes) // 2 :]), np.median(sizes[: len(sizes) // 2])
    below, above = np.diff(np.quantile(values, [0.1, 0.5, 0.9])) + 1e-300
    return float(
        np.clip(min(np.log((worse + 1e-300) / (better + 1e-300)), np.log(above / below) - 0.2), -1, 1)
    )


class Surface:
    """A model of each column of `values` over the points `z`. The objective, in column 0, sets the weights.

    Calls with the same number in `groups` share a level, as they do under common random numbers.

    fitted, residuals: by call and column. The residuals leave out the groups' levels
    weights:           by call; below 1 for outliers, if the fit is `robust`
    outliers:          by call: the residual of an outlier, and 0 for the others
    variance:          by column, of the residuals
    noise_share:       by column: how much of that is noise, and not misfit
    quiet:             most repeated points gave nearly the same value
    leverage:          the variance of a typical fitted value, over that of a residual
    """

    def __init__(self, z: Array, values: Array, groups: Array, robust: bool, count: int = 0) -> None:
        """Fit `count` terms, or by default as many as predict best."""
        self.z, self._groups = z, np.unique(groups, return_inverse=True)[1]
        self._freedom = len(z) - (self._groups.max() + 1)
        counts = [count] if count else [n for n in term_counts(z.shape[1]) if 1.2 * n + 1 < self._freedom]
        design, self.weights = terms(z, max(counts, default=0)), np.ones(len(z))
        self.residuals = values - np.median(values, axis=0)
        for factor in (3, 1, 1) if robust else (np.inf,):  # At first the residuals hold the signal too.
            self._weigh(factor * _OUTLYING)
            self._fit(design, values, counts or [0])
        self.outliers = self.residuals[:, 0] * (np.abs(self.residuals[:, 0]) > 2 * _OUTLYING * self._scale())
        self.leverage = (self.count + 1) / self.weights.sum()
        first, second = self._pairs = self._repeats()
        gaps, spread = (
            np.abs(values[first, 0] - values[second, 0]),
            np.subtract(*np.quantile(values[:, 0], [0.5, 0.1])),
        )
        self.quiet = len(first) > 2 and bool(np.median(gaps) <= 0.1 * spread)
        self.noise_share = self._noise_share()

    def _scale(self) -> float:
        """If most residuals are 0, as with outcomes of 0 or 1, the others are no outliers."""
        sizes = np.abs(self.residuals[:, 0])
        return float(_NORMAL_MAD * np.median(sizes) or sizes.max() or 1)

    def _weigh(self, deviations: float) -> None:
        self.weights = 1 / np.maximum(np.abs(self.residuals[:, 0]) / self._scale() / deviations, 1) ** 4

    def _centred(self, columns: Array) -> Array:
        if not self._groups.any():
            return np.asarray(columns - self.weights @ columns / self.weights.sum())
        sums = np.zeros((self._groups.max() + 1, columns.shape[1]))
        np.add.at(sums, self._groups, self.weights[:, None] * columns)
        return np.asarray(
            columns - (sums / np.bincount(self._groups, self.weights + 1e-300)[:, None])[self._groups]
        )

    def _fit(self, design: Array, values: Array, counts: list[int]) -> None:
        x, y = self._centred(design), self._centred(values)
        weighted = x.T * self.weights
        gram = weighted @ x
        gram[np.diag_indices_from(gram)] += _RIDGE * (np.diag(gram) + self.weights.sum())
        factor = np.linalg.cholesky(gram)
        parts = np.linalg.solve(factor, weighted @ y)  # Each term's own share of the sum of squares
        explained = np.cumsum([0, *parts[:, 0] ** 2])[counts]
        left = np.maximum(self.weights @ y[:, 0] ** 2 - explained, 0)
        freedom = np.maximum(self._freedom - np.array(counts), 0.5)
        self.count = n = counts[int(np.argmin(left / freedom**2))]
        if values.shape[1] > 1:  # A constraint may need terms that the objective does not.
            self.count = n = counts[-1]
        self._factor, self._centre = factor[:n, :n], self.weights @ design[:, :n] / self.weights.sum()
        self.coefficients = np.linalg.solve(self._factor.T, parts[:n])
        self.level = self.weights @ values / self.weights.sum()
        self.fitted = self.level + (design[:, :n] - self._centre) @ self.coefficients
        self.residuals = y - x[:, :n] @ self.coefficients
        self.variance = self.weights @ self.residuals**2 / max(self._freedom - n, 0.5)

    def _repeats(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return pairs of calls at one point. Under common random numbers, their seeds differ."""
        order = np.argsort(self.z @ np.sqrt(np.arange(2, 2 + self.z.shape[1]) + np.pi), kind="stable")
        first, second = order[:-1], order[1:]
        same = np.abs(self.z[first] - self.z[second]).max(axis=1, initial=0) < 1e-12
        same &= (self._groups[first] != self._groups[second]) | ~self._groups.any()
        return first[same], second[same]

    def _noise_share(self) -> Array:
        """Compare the residuals of repeated points. Few pairs may agree by chance, so they count for less."""
        first, second = self._pairs
        if not len(first):
            return np.ones(len(self.variance))
        weights = np.minimum(self.weights[first], self.weights[second])
        noise = weights @ (self.residuals[first] - self.residuals[second]) ** 2 / (2 * len(first))
        return np.asarray(np.minimum(noise * (1 + 4 / len(first)) / (self.variance + 1e-300), 1))

    def __call__(self, z: Array) -> Array:
        """Return the model's values, by point and column."""
        return np.asarray(self.level + (terms(z, self.count) - self._centre) @ self.coefficients)

    def error(self, z: Array) -> Array:
        """Return their standard errors. Where groups differ in level, their number limits what is known."""
        away = np.linalg.solve(self._factor, (terms(z, self.count) - self._centre).T)
        variance = np.outer((away**2).sum(axis=0) + 1 / self.weights.sum(), self.variance * self.noise_share)
        return np.asarray(np.sqrt(variance))

    @property
    def denoised(self) -> Array:
        """The best estimate for each call: the model, and the share of its residual that is misfit."""
        return np.asarray(self.fitted + (1 - self.noise_share) * self.residuals)

    @property
    def clarity(self) -> float:
        """The variance of the objective's denoised values, over that of their errors."""
        share = self.noise_share[0]
        error = self.unexplained * share * (self.leverage + 1 - share)
        signal = 1 - self.unexplained * share * (1 + self.leverage)
        return float(signal / error) if error > 1e-200 else np.inf

    @property
    def unexplained(self) -> float:
        """The share of the objective's variance that lies in the residuals."""
        explained = self.weights @ (self.fitted[:, 0] - self.level[0]) ** 2 / self.weights.sum()
        return float(self.variance[0] / (self.variance[0] + explained + 1e-300))

    def _derivatives(self) -> tuple[Array, Array]:
        """Return the gradient and the Hessian of the objective's model at the origin."""
        d = self.z.shape[1]
        all_terms = np.zeros(max(term_counts(d)))
        all_terms[: self.count] = self.coefficients[:, 0]
        hessian = 2 * np.diag(all_terms[d] + np.append(0, all_terms[d + 1 : 2 * d]))
        if self.count > 2 * d:
            first, second = np.triu_indices(d, 1)
            hessian[first, second] = hessian[second, first] = all_terms[2 * d :]
        return all_terms[:d], hessian

    @property
    def damping(self) -> float:
        """The curvature to add, so that none is below its own error and no step follows mere noise."""
        spread = self.weights @ (self.z**2).mean(axis=1) / self.weights.sum()
        error = np.sqrt(2 * self.z.shape[1] * self.variance[0] / self.weights.sum()) / (spread + 1e-300)
        return float(max(2 * error - np.linalg.eigvalsh(self._derivatives()[1])[0], 0))

    def minimum(self, radius: float, damping: float = 0) -> Array:
        """Return where the objective's model is least, within a distance of the origin."""
        gradient, hessian = self._derivatives()
        curvatures, axes = np.linalg.eigh(hessian)
        slopes = axes.T @ gradient
        shifts = max(damping, -curvatures[0]) + (np.linalg.norm(slopes) / radius + 1e-300) * _SHIFTS
        with np.errstate(over="ignore"):
            steps = -slopes / (np.maximum(curvatures + shifts[:, None], 1e-300))
            return np.asarray(axes @ steps[np.argmax(np.linalg.norm(steps, axis=1) <= radius * (1 + 1e-9))])

    def agrees_with(self, wider: Surface) -> bool:
        """Tell whether a model of more calls, with the same terms, is as good near these ones.

        It is while its bias is below this one's variance, by Mallows' Cp on all terms and on the slopes.
        """
        change = (self._factor.T @ (wider.coefficients - self.coefficients))[:, 0] ** 2
        slopes: NDArray[np.float64] = change[: self.z.shape[1]]
        return all(part.sum() <= (2 * len(part) + 4) * self.variance[0] for part in (change, slopes))


_SHIFTS = np.geomspace(1e-12, 1, 80)  # of the curvatures, among which one gives a step of about the radius
