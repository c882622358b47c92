"""Repeated runs of methods on functions. The module itself can be called: `cpso.study(...)`."""

import sys
from types import ModuleType

from cpso.study.plan import study
from cpso.study.problems import Problem
from cpso.study.results import Cell, Study, read_csv

__all__ = ["Cell", "Problem", "Study", "read_csv", "study"]


class _CallableModule(ModuleType):
    __call__ = __wrapped__ = staticmethod(study)


sys.modules[__name__].__class__ = _CallableModule
