"""The averages of Python's module `statistics`, as NumPy's."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from cpso.expressions.tracing.standins import stands_in


def _of_data(function: Callable[[Any], Any], data: Any) -> Any:
    return function(np.stack(list(data)))


_AVERAGES: dict[str, Callable[[Any], Any]] = {
    "mean": np.mean,
    "fmean": np.mean,
    "median": np.median,
    "pvariance": np.var,
    "pstdev": np.std,
    "variance": partial(np.var, ddof=1),
    "stdev": partial(np.std, ddof=1),
}
for _name, _function in _AVERAGES.items():
    stands_in(f"statistics:{_name}")(partial(_of_data, _function))
