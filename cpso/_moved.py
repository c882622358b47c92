"""Import paths of earlier releases. Programs and pickles name them, so they lead to today's modules."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# By the old package and the new one: the modules that kept their names.
_REHOUSED = {
    ("space", "expressions"): "operations spelling syntax",
    ("run", "evaluation"): "foreign pointers weighted",
    ("run", "problem"): "returns",
    ("run.workers", "workers"): "borrowed job launch pickling processes",
    ("run.workers", "evaluation"): "spread",
    ("run.checkpoint", "run"): "checkpointer snapshot",
    ("run.checkpoint", "storage"): "codec file migrations saved",
    ("run.constraints", "problem"): "constraint forms",
    ("run.objective", "evaluation"): "calling compiling foreign formula pointers weighted",
    ("run.objective", "problem"): "keywords returns",
    ("run.parallel", "evaluation"): "spread",
    ("run.parallel", "run"): "stream",
    (
        "run.parallel",
        "workers",
    ): "borrowed caller capacity failure feed generators job launch pickling processes serve trees worker",
    ("run.pareto", "problem"): "objectives",
    (
        "run.program",
        "evaluation.program",
    ): "calls capture folders guard launcher outputs printed process program recipe templates",
    ("run.simulation", "evaluation"): "calls reader traced",
    ("run.simulation", "problem"): "outputs simulation",
    ("run.simulation", "run"): "known",
    ("run.simulation", "storage"): "columns log table",
}
_RENAMED = {
    "_command": "cli.main",
    "run.checkpoint.keeper": "run.checkpointer",
    "run.constraints.handler": "evaluation.constraints",
    "run.constraints.screen": "evaluation.constraints",
    "run.constraints.source": "evaluation.constraints",
    "run.parallel": "workers",
    "run.pareto.calling": "evaluation.evaluator",
    "run.pareto.reader": "evaluation.reader",
    "run.program": "evaluation.program",
    "run.workers": "workers",
    "space.expressions": "expressions.compiler",
}
MOVED = {f"cpso.{old}": f"cpso.{new}" for old, new in _RENAMED.items()} | {
    f"cpso.{old}.{name}": f"cpso.{new}.{name}"
    for (old, new), names in _REHOUSED.items()
    for name in names.split()
}
# Packages whose modules went several ways, and where each name that they exported is now.
SCATTERED = {
    "cpso.run.checkpoint": {},
    "cpso.run.constraints": {
        "Constraint": "problem.constraint:Constraint",
        "Constraints": "problem.forms:Constraints",
        "called_like": "problem.forms:called_like",
        "build_handler": "run.released:build_handler",
        "build_screen": "run.released:build_handler",
        "largest_violation": "run.released:largest_violation",
    },
    "cpso.run.objective": {
        "as_objective": "run.released:as_objective",
        "bind": "evaluation.calling:bind",
        "blame": "evaluation.calling:blame",
        "staffed": "evaluation.evaluator:threads_for",
    },
    "cpso.run.simulation": {},
}


class MovedModules:
    """A finder and loader for the names in `MOVED` and `SCATTERED`, and for no others."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """Claim a name that has moved."""
        claimed = name in MOVED or name in SCATTERED
        return ModuleSpec(name, self, is_package=name in SCATTERED) if claimed else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make a placeholder."""

    def exec_module(self, placeholder: ModuleType) -> None:
        """Put the module itself in its place, so that both names give the same classes, or gather one."""
        if (name := placeholder.__name__) in MOVED:
            sys.modules[name] = import_module(MOVED[name])
            return
        vars(placeholder)["__all__"] = sorted(SCATTERED[name])
        for exported, home in SCATTERED[name].items():
            module, _, attribute = home.partition(":")
            setattr(placeholder, exported, getattr(import_module(f"cpso.{module}"), attribute))


def install() -> None:
    """Go first, or Python would load a moved package's modules a second time, under their old names."""
    sys.meta_path.insert(0, MovedModules())
