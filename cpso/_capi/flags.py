"""What a compiler needs to build a program with cpso.h, in the spelling of gcc and clang."""

from __future__ import annotations

import os
import sys
import sysconfig

from cpso._info import get_include


def compiler_flags() -> list[str]:
    """Return the header folders, and this interpreter's path for `cpso_start`."""
    python = ",".join(map(str, os.fsencode(sys.executable)))
    folders = dict.fromkeys([get_include(), sysconfig.get_path("include"), sysconfig.get_path("platinclude")])
    return [*(f"-I{folder}" for folder in folders), f"-DCPSO_PYTHON={python}"]


def linker_flags() -> list[str]:
    """Return what links this interpreter into a program. An extension module needs none of it."""

    def setting(name: str) -> str:
        return str(sysconfig.get_config_var(name) or "")

    if os.name == "nt":
        return [f"-L{os.path.join(sys.base_prefix, 'libs')}", f"-lpython{setting('VERSION')}"]
    name, folder = f"python{setting('LDVERSION')}", setting("LIBDIR")
    system = [*setting("LIBS").split(), *setting("SYSLIBS").split()]
    system += [flag for flag in ("-ldl", "-lm") if flag not in system]  # which cpso.h itself needs
    if any(os.path.exists(os.path.join(folder, f"lib{name}.{ending}")) for ending in ("so", "dylib")):
        return [f"-L{folder}", f"-Wl,-rpath,{folder}", f"-l{name}", *system]
    if not os.path.exists(os.path.join(setting("LIBPL"), f"lib{name}.a")):
        raise FileNotFoundError(
            f"this Python has no library to link a program to: lib{name} is not in {folder}. "
            "Install its development package, such as python3-dev, or use another Python."
        )
    # A static interpreter brings its built-in modules, and must show its symbols to the others.
    exported = [] if sys.platform == "darwin" else ["-rdynamic"]
    return [f"-L{setting('LIBPL')}", f"-l{name}", *setting("MODLIBS").split(), *system, *exported]
