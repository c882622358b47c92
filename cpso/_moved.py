"""Import paths of earlier releases. Programs and pickles name them, so they lead to today's modules."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "cpso._command": "cpso.cli.main",
    "cpso.run.checkpoint.keeper": "cpso.run.checkpoint.checkpointer",
    "cpso.run.constraints.screen": "cpso.run.constraints.handler",
    "cpso.run.workers": "cpso.run.parallel",
    "cpso.space.expressions": "cpso.expressions.compiler",
}
MOVED |= {f"cpso.space.{name}": f"cpso.expressions.{name}" for name in ("operations", "spelling", "syntax")}
MOVED |= {
    f"cpso.run.{name}": f"cpso.run.objective.{name}"
    for name in ("foreign", "pointers", "returns", "weighted")
}
MOVED |= {
    f"cpso.run.workers.{name}": f"cpso.run.parallel.{name}"
    for name in ("borrowed", "job", "launch", "pickling", "processes", "spread")
}


class MovedModules:
    """A finder and loader for the names in `MOVED`, and for no others."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """Claim a name that has moved."""
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make a placeholder."""

    def exec_module(self, placeholder: ModuleType) -> None:
        """Put the module itself in its place, so that both names give the same classes."""
        sys.modules[placeholder.__name__] = import_module(MOVED[placeholder.__name__])


def install() -> None:
    """Go first, or Python would load a moved package's modules a second time, under their old names."""
    sys.meta_path.insert(0, MovedModules())
