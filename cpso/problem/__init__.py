"""What is to be optimized: `Problem`, and the parts that the user describes it with."""

from cpso.problem.problem import Problem

__all__ = ["Problem"]
