"""Facts about this installation."""

from cpso._core.dispatch import available, isa
from cpso._version import __version__


def info() -> dict[str, str | list[str]]:
    """Return the `version`, the instruction set in use (`isa`), and those that CPSO_ISA may name (`isas`)."""
    return {"version": __version__, "isa": isa, "isas": available()}
