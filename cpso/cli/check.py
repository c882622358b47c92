"""`cpso run --check`: one call, shown in full."""

from __future__ import annotations

import json
import shlex
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from cpso.cli.display import print_json, print_named
from cpso.cli.problem import Problem
from cpso.evaluation.program.calls import wanted_by
from cpso.evaluation.program.folders import Folders
from cpso.evaluation.program.launcher import RECORD, Failed, Launcher, plain
from cpso.run.search import Search


def check(problem: Problem, as_json: bool) -> int:
    """Call the program at a run's first point, leave its folder, and touch neither log nor checkpoint."""
    search = problem.start(checkpoint=None)[0]
    search.engine.prepare()
    if not len(points := search.engine.ask()):
        raise ValueError(f"there is no point to try. {search.result().message}")
    program, params = problem.program, problem.space.params(points[0])
    parent = Path(tempfile.mkdtemp(prefix="cpso-check-"))
    try:
        wanted, seed = wanted_by(search.reader), search.problem.seed_keyword
        launcher = Launcher(
            program._recipe, program.timeout, problem.space, wanted, Folders(None, parent), seed
        )
    except BaseException:
        parent.rmdir()
        raise
    began = time.perf_counter()
    outputs = launcher(**params, **({seed: 0} if seed else {}))
    seconds, (folder,) = time.perf_counter() - began, parent.iterdir()
    shown: dict[str, Any] = {
        "folder": folder,
        "command": json.loads((folder / RECORD).read_bytes())["command"],
        "params": params,
        "unused": launcher.unused,
        "seconds": seconds,
    }
    if isinstance(outputs, Failed):
        shown |= {"success": False, "message": f"The call failed: {outputs}"}
    else:
        shown["outputs"] = outputs if isinstance(outputs, dict) else {"value": outputs}
        try:
            reading = search.reader.read(points[0], outputs)
        except (TypeError, ValueError) as error:
            shown |= {"success": False, "message": f"The outputs are of no use: {error}"}
        else:
            valid = not search.reader.shortfall(reading.answer)
            message = "The call worked." + " Its outputs violate a constraint, as a start may." * (not valid)
            shown |= {"success": True, "message": message, "fun": plain(_objectives(search, reading.answer))}
    (print_json if as_json else _print)(shown)
    return 0 if shown["success"] else 1


def _objectives(search: Search, answer: Any) -> Any:
    """An answer ends with the values of the constraints on outputs."""
    values = np.ravel(answer)[: max(np.size(answer) - search.engine.feasibility.count(True), 1)]
    return values if len(values) > 1 else float(values[0])


def _print(shown: Any) -> None:
    print(f"folder: {shown['folder']}\ncommand: {shlex.join(shown['command'])}")
    print_named("point", shown["params"])
    if shown["unused"]:
        print(f"in neither the command nor a template: {', '.join(shown['unused'])}")
    if "outputs" in shown:
        print_named("outputs", shown["outputs"])
    if "fun" in shown:
        print(f"objective: {shown['fun']!r}")
    print(f"seconds: {shown['seconds']:.3g}\n{shown['message']}")
