"""The user's objective: how it is called, what it may return, and its forms in C."""

from cpso.run.objective.calling import as_objective, bind, blame, staffed

__all__ = ["as_objective", "bind", "blame", "staffed"]
