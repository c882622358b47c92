"""The Pythons of other platforms, fetched once into build/wheels, and the commands that run them here."""

import shutil
import sys
from pathlib import Path

from release import WORK, run

WINE = {
    # Outside the project, since it has a link to /, which setuptools would follow.
    "WINEPREFIX": str(Path.home() / ".cache" / "cpso" / "wine"),
    "WINEDEBUG": "-all",
    # NumPy calls functions that Wine's C library lacks, so it gets Microsoft's, which comes with Python.
    "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml=",
}


def require(program: str, source: str) -> None:
    """End this program if that one is not on PATH."""
    if not shutil.which(program):
        sys.exit(f"This needs {program}, from {source}.")


def windows_python() -> Path:
    """Return the folder of conda-forge's Python 3.11 for Windows, which has headers and import libraries."""
    root, partial = WORK / "windows" / "python", WORK / "windows" / "partial"
    if root.exists():
        return root
    require("micromamba", "conda-forge")
    shutil.rmtree(partial, ignore_errors=True)
    options = ["--yes", "--platform=win-64", "--override-channels", "--channel=conda-forge"]
    run("micromamba", "create", *options, "--prefix", partial, "python=3.11", quiet=True)
    shutil.rmtree(partial / "lib", ignore_errors=True)  # pip, laid out for Linux; Wine may take it for Lib
    return partial.rename(root)


def wine(*command: object) -> list[object]:
    """Return the command that runs Windows' Python with these arguments."""
    require("wine", "Debian's wine and wine64")
    settings = [f"{name}={value}" for name, value in WINE.items()]
    if not Path(WINE["WINEPREFIX"]).exists():
        Path(WINE["WINEPREFIX"]).mkdir(parents=True)
        run("env", *settings, "wine", "winecfg", "-v", "win10", quiet=True)
    libraries = windows_python() / "Library" / "bin"  # which an activated environment has on PATH
    return ["env", *settings, f"WINEPATH={libraries}", "wine", windows_python() / "python.exe", *command]


def debian_arm64() -> Path:
    """Return a folder with Debian's arm64 Python unpacked in it. The host's own apt state is left alone."""
    root, state = WORK / "arm64" / "root", WORK / "arm64" / "apt"
    if root.exists():
        return root
    for folder in "lists", "archives":
        (state / folder / "partial").mkdir(parents=True, exist_ok=True)
    (state / "status").touch()
    settings = [f"Dir::State={state}", f"Dir::State::status={state}/status", f"Dir::Cache={state}"]
    settings += ["APT::Architecture=arm64", "APT::Architectures=arm64"]
    apt = ["apt-get", "-qq", *(f"--option={setting}" for setting in settings)]
    run(*apt, "update", quiet=True)
    run(*apt, "install", "--download-only", "--no-install-recommends", "python3", "libstdc++6", quiet=True)
    for package in (state / "archives").glob("*.deb"):
        run("dpkg-deb", "--extract", package, state / "unpacked")
    return (state / "unpacked").rename(root)
