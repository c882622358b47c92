"""All modules but those that would draw in matplotlib or another host."""

from PyInstaller.utils.hooks import collect_submodules  # type: ignore

_NEEDED = "cpso._core", "cpso.expressions", "cpso.methods", "cpso.run", "cpso.space"

hiddenimports = [module for package in _NEEDED for module in collect_submodules(package)]
excludedimports = ["matplotlib", "optuna", "pandas", "scipy", "sklearn"]
