"""All modules but those that would draw in matplotlib or another host."""

from PyInstaller.utils.hooks import collect_submodules  # type: ignore

_NEEDED = [
    f"cpso.{name}"
    for name in [
        "_core",
        "evaluation",
        "expressions",
        "methods",
        "problem",
        "run",
        "space",
        "storage",
        "workers",
    ]
]

hiddenimports = [module for package in _NEEDED for module in collect_submodules(package)]
excludedimports = ["llvmlite", "matplotlib", "optuna", "pandas", "scipy", "sklearn"]
