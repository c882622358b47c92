"""A sampler for Optuna's studies. It needs the extra `optuna`."""

from cpso.compat.optuna.sampler import SwarmSampler

__all__ = ["SwarmSampler"]
