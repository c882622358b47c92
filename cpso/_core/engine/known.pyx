"""Evaluations that were made before a run."""

import numpy as np

from libc.stdint cimport int32_t
from libc.string cimport memcpy

from cpso._core.engine.loop cimport Engine
from cpso._core.engine.trials cimport Trials
from cpso._core.kernels.layout cimport set_point
from cpso._core.support.buffers cimport address, doubles
from cpso._core.support.points cimport Points


def admit(Engine engine not None, coordinates, slack, points, readings):
    """Score them as a batch of finished trials, which costs no budget and which no solver proposed.

    Each has its search coordinates, how far rounding may have moved those, its point in the user's coordinates,
    and a reading: its value, measures and outputs.
    """
    cdef Py_ssize_t i, n = len(readings), d = engine.region.d
    coordinates, points = doubles(coordinates).reshape(n, d), doubles(points).reshape(n, d)
    cdef const double* rows = <double*>address(coordinates)
    cdef Points batch = Points(n, d)
    cdef Trials trials = Trials(n, d, 1)
    trials.open(n)
    memcpy(trials.x, address(points), n * d * sizeof(double))
    for i, (value, measures, outputs) in enumerate(readings):
        set_point(&batch.batch, i, rows + i * d)
        trials.slots[i] = <int32_t>i
        trials.assign(i, value)
        trials.annotate(i, measures, outputs)
    trials.finish(0, n)
    engine.score(&batch.batch, trials)
    engine.keep(&batch.batch, trials)
    if engine.cache is not None:
        engine.cache.recognize(np.stack([coordinates, slack], axis=1))
        engine.cache.prepare(&batch.batch)
        engine.cache.exchange(&batch.batch, trials)
