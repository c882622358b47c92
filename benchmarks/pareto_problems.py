"""Problems with several objectives, as pymoo implements them, and the box around each one's true front."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.problems import get_problem


@dataclass(frozen=True)
class Problem:
    name: str
    source: Any  # pymoo's
    box: Any = None  # the front's ideal and nadir points, if they are known

    @property
    def bounds(self) -> Any:
        return np.transpose([self.source.xl, self.source.xu]).astype(float)

    def evaluate(self, points: Any) -> tuple[Any, Any]:
        """Return the objectives of (n, d) points, and what must be at most 0."""
        out: dict[str, Any] = {"G": np.empty((len(points), 0))}
        with np.errstate(all="ignore"):
            self.source._evaluate(points, out)
        f, g = (np.column_stack(out[key]) if isinstance(out[key], list) else out[key] for key in "FG")
        return f, np.reshape(g, (len(points), -1))


def zdt(number: int) -> Problem:
    boxes = {3: [[0, -0.7734], [0.8518, 1]], 6: [[0.2808, 0], [1, 0.9212]]}
    return Problem(f"zdt{number}", get_problem(f"zdt{number}"), boxes.get(number, [[0, 0], [1, 1]]))


def dtlz(number: int, k: int) -> Problem:
    """With as many variables as their authors advise."""
    ideal, nadir = np.zeros(k), np.full(k, 0.5 if number == 1 else 1.0)
    if number in (5, 6):
        nadir = 0.5 ** (np.minimum(np.arange(k)[::-1], k - 2) / 2)
    if number == 7:
        ideal[-1], nadir = 2 * k - 1.693 * (k - 1), np.append(np.full(k - 1, 0.8594), 2 * k)
    source = get_problem(f"dtlz{number}", n_var=k - 1 + {1: 5, 7: 20}.get(number, 10), n_obj=k)
    return Problem(f"dtlz{number}-{k}", source, [ideal, nadir])


def wfg(number: int, k: int) -> Problem:
    source = get_problem(f"wfg{number}", n_var=14, n_obj=k, k=4)
    return Problem(f"wfg{number}-{k}", source, [np.zeros(k), 2 * np.arange(1, k + 1)])


def named(*names: str) -> list[Problem]:
    return [Problem(name, get_problem(name)) for name in names]


def suite(name: str) -> list[Problem]:
    """The method's constants were chosen on "main" alone."""
    if name == "main":
        scalable = [dtlz(number, k) for k in (3, 5) for number in range(1, 8)]
        return [*map(zdt, (1, 2, 3, 4, 6)), *named("welded_beam", "truss2d", "carside"), *scalable]
    others = named("kursawe", "bnh", "osy", "tnk", "srn")
    return [*others, *(wfg(number, k) for k in (2, 3) for number in range(1, 10))]
