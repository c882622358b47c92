import numpy as np
from numpy.typing import NDArray

from cpso._core.support.machine import Machine
from cpso.expressions.nodes import Nodes

MAX_ROWS: int

def assemble(graph: Nodes, results: NDArray[np.int64]) -> Machine: ...
