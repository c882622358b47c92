"""The best point of a response surface, within the space and under the surface's own constraints."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cpso._core.space.region import Region
from cpso._core.support.random import Random
from cpso.noise.calls import Array, Limits
from cpso.noise.surface import Surface

_POPULATION = 48
_PENALTY = 100.0  # for a violation, with all values in their own deviations


def best_of_model(
    surface: Surface,
    near: Array,
    place: Callable[[Array], Array],
    region: Region,
    limits: Limits,
    random: Random,
) -> Array:
    """Return it in search coordinates, to which `place` leads. It lies no farther out than most of `near`.

    The search is differential evolution from the calls, so it stays in any subspace that they lie in.
    A noisy inequality is met with a margin of one standard error.
    """
    d, radius = near.shape[1], float(np.median(np.linalg.norm(near, axis=1))) + 1e-9
    damping = surface.damping
    origin = place(np.zeros(d))
    back = np.linalg.pinv(place(np.eye(d)) - origin)
    scales = surface(near).std(axis=0) + 1e-300
    margin = np.median(surface.error(near[-200:]), axis=0)[1:] * (limits.lower < limits.upper)
    margin = np.minimum(margin, (limits.upper - limits.lower) / 2)
    margin[: limits.before] = 0

    def judged(z: Array) -> tuple[Array, Array, Array]:
        z = z * np.minimum(1, radius / (np.linalg.norm(z, axis=1, keepdims=True) + 1e-300))
        x, gaps = region.confine(place(z))
        z = (x - origin) @ back
        values = surface(z)
        excess = (limits.excess(values[:, 1:], -margin) / scales[1:]).sum(axis=1)
        merit = (values[:, 0] - surface.level[0] + damping * (z * z).sum(axis=1) / 2) / scales[
            0
        ] + _PENALTY * excess
        return x, z, np.where(gaps > 0, np.inf, merit)

    free = surface.minimum(radius, damping)
    x, z, merit = judged(np.vstack([free, near[-500:]]))
    if merit[0] <= merit.min() and not len(limits.lower) and np.allclose(z[0], free):
        return np.asarray(x[0])
    kept = np.argsort(merit)[np.arange(_POPULATION) * min(len(z), 4 * _POPULATION) // _POPULATION]
    x, z, merit = x[kept], z[kept], merit[kept]
    for _ in range(60 + 15 * min(d, 20)):
        draws = random.uniforms(4 * _POPULATION).reshape(4, -1)
        first, second = (draws[:2] * _POPULATION).astype(int)
        leader = np.argsort(merit)[(draws[2] * _POPULATION / 4).astype(int)]
        trial = judged(z + (0.5 + 0.4 * draws[3, :, None]) * (z[leader] - z + z[first] - z[second]))
        better = trial[2] < merit
        x[better], z[better], merit[better] = (column[better] for column in trial)
    return np.asarray(x[np.argmin(merit)])
