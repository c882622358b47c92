"""Regression by a Gaussian process, with a Matérn 5/2 kernel and a length scale for each variable.

See Rasmussen and Williams, "Gaussian Processes for Machine Learning" (2006). The constant mean and the
variance have closed forms. The length scales and the noise are the most probable ones, under priors that
grow with the dimension as in Hvarfner, Hellsten and Nardi, "Vanilla Bayesian Optimization Performs Great in
High Dimensions" (2024).
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from cpso._core.solvers.gaussian.algebra import inverse_factor, product, squared_distances
from cpso._core.solvers.snapshot import Array

_LENGTH = 0.4  # the likeliest length scale, in shares of the range, over the root of the number of variables
_LENGTH_SPREAD = 1.2  # the standard deviation of its logarithm
_LENGTHS = math.log(0.02), math.log(100)
_NOISE, _NOISE_SPREAD = math.log(1e-5), 4.0  # the same for the noise's share of the variance
_NOISES = math.log(1e-9), 0.0
_STEPS = 0.03, 0.2, 0.7  # the least, first and greatest change of a logarithm in one step of the fit
_LEAST_VARIANCE = 1e-12  # as a share. Rounding leaves nothing smaller any meaning


def _matern(squares: Array) -> tuple[Array, Array]:
    """Return the correlations, and their derivatives by the squared distance times -2."""
    r = np.sqrt(5 * squares)
    decay = np.exp(-r)
    r += 1
    r *= decay
    return r + (5 / 3) * squares * decay, (5 / 3) * r


def first_guess(variables: int) -> Array:
    """Return the logarithms of the length scales and of the noise, and under them the next step of each."""
    logs = np.append(np.full(variables, math.log(_LENGTH * math.sqrt(variables))), _NOISE)
    return np.stack([logs, np.full(variables + 1, _STEPS[1])])


class Process:
    """A model of one output. `owners` gives the variable to which each column of the features belongs."""

    def __init__(self, features: Array, owners: NDArray[np.intp], parameters: Array) -> None:
        """Factor the correlations of the points. `parameters` is as `first_guess` gives it."""
        self.features, self._owners, self.parameters = features, owners, parameters.copy()
        self._factor()

    def _factor(self) -> None:
        logs = self.parameters[0]
        self._per_length, self._noise = np.exp(-logs[self._owners]), math.exp(logs[-1])
        self._scaled = self.features * self._per_length
        matrix, self._slopes = _matern(squared_distances(self._scaled, self._scaled))
        matrix.flat[:: len(matrix) + 1] += self._noise
        self._root = inverse_factor(matrix, self._noise)

    def _whitened(self, values: Array) -> tuple[float, Array]:
        """Return the likeliest constant, and what it leaves of the values, made uncorrelated."""
        ones, white = product(np.stack([np.ones(len(values)), values]), self._root, True)
        constant = float((ones * white).sum() / (ones * ones).sum())
        return constant, white - constant * ones

    def misfit(self, values: Array) -> float:
        """Return the negative log likelihood of values, up to a term that is the same for all."""
        return len(values) / 2 * math.log(np.square(self._whitened(values)[1]).sum() + 1e-300)

    def _condition(self, values: Array) -> None:
        """The variance has a prior worth one value, so that it stays positive where all are the same."""
        self._constant, self._white = self._whitened(values)
        self._variance = float(np.square(self._white).sum() + (values.var() or 1)) / len(values)

    def fit(self, values: Array, steps: int) -> None:
        """Take a value for each point, and improve the parameters by Rprop (Riedmiller and Braun, 1993)."""
        self._condition(values)
        logs, sizes = self.parameters
        before = np.zeros(len(logs))
        for _ in range(steps):
            signs = np.sign(self._gradient())
            sizes *= np.where(signs * before > 0, 1.4, np.where(signs * before < 0, 0.5, 1))
            np.clip(sizes, _STEPS[0], _STEPS[2], out=sizes)
            logs += signs * sizes
            logs[:-1], logs[-1], before = np.clip(logs[:-1], *_LENGTHS), np.clip(logs[-1], *_NOISES), signs
            self._factor()
            self._condition(values)

    def _gradient(self) -> Array:
        """Return that of the log posterior by the parameters: equation 5.9 of Rasmussen and Williams."""
        logs, x = self.parameters[0], self._scaled
        weights = (self._root * self._white).sum(axis=1)
        excess = weights[:, None] * (weights / self._variance) - product(self._root, self._root.T)
        by_noise = 0.5 * self._noise * excess.trace() - (logs[-1] - _NOISE) / _NOISE_SPREAD**2
        excess *= self._slopes
        by_column = (x * (excess.sum(axis=1)[:, None] * x - product(excess, x))).sum(axis=0)
        prior = (logs - first_guess(len(logs) - 1)[0])[:-1] / _LENGTH_SPREAD**2
        return np.append(np.bincount(self._owners, by_column, len(prior)) - prior, by_noise)

    def _projected(self, scaled: Array) -> Array:
        return product(_matern(squared_distances(scaled, self._scaled))[0], self._root, True)

    def predict(self, features: Array) -> tuple[Array, Array]:
        """Return the mean and the standard deviation at each point."""
        projected = self._projected(features * self._per_length)
        share = np.maximum(1 - np.einsum("ij,ij->i", projected, projected), _LEAST_VARIANCE)
        return self._constant + np.einsum("ij,j->i", projected, self._white), np.sqrt(self._variance * share)

    def believe(self, features: Array) -> None:
        """Take the mean at these points for their value, so that only the uncertainty changes.

        This is the kriging believer of Ginsbourger, Le Riche and Carraro, "Kriging Is Well-Suited to
        Parallelize Optimization" (2010).
        """
        if not len(features):
            return
        scaled = features * self._per_length
        projected = self._projected(scaled)
        rest = _matern(squared_distances(scaled, scaled))[0] - product(projected, projected.T)
        least = max(self._noise, 1e-7)  # the points may coincide
        corner = inverse_factor(rest + least * np.eye(len(rest)), least)
        side = -product(self._root, product(projected.T, corner))
        self._root = np.block([[self._root, side], [np.zeros(side.T.shape), corner]])
        self._scaled = np.vstack([self._scaled, scaled])
        self._white = np.append(self._white, np.zeros(len(scaled)))
