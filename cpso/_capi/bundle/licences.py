"""The licences of what a bundle holds."""

from __future__ import annotations

import json
import shutil
import sys
import sysconfig
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from cpso._capi.bundle.modules import PACKAGES
from cpso._capi.bundle.native import run
from cpso._info import get_include


def copy_licences(folder: Path, libraries: dict[str, Path]) -> list[str]:
    """Write a folder of licences for each part. Return the parts for which none was found."""
    parts = {"python": _of_python(), **{name: _of_package(name) for name in PACKAGES}}
    parts |= {name: _of_library(path) for name, path in libraries.items()}
    for part, files in parts.items():
        for name, file in files.items():
            (folder / part / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, folder / part / name)
    return [part for part, files in parts.items() if not files]


def _existing(*files: Path) -> dict[str, Path]:
    return {file.name: file for file in files if file.is_file()}


def _of_python() -> dict[str, Path]:
    standard = Path(sysconfig.get_path("stdlib"))
    return _existing(standard / "LICENSE.txt") or _of_library(standard / "os.py")


def _of_package(name: str) -> dict[str, Path]:
    files = {}
    with suppress(metadata.PackageNotFoundError):
        for file in metadata.files(name) or ():
            is_licence = "licenses" in file.parts or file.name.upper().startswith(("LICEN", "COPYING"))
            if is_licence and file.parts[0].endswith(".dist-info") and Path(file.locate()).is_file():
                files["/".join(part for part in file.parts[1:] if part != "licenses")] = Path(file.locate())
    if name == "cpso" and not files:  # run from its source folder
        return _existing(Path(get_include()).parents[1] / "LICENSE")
    return files


def _of_library(path: Path) -> dict[str, Path]:
    """Ask whichever of conda, dpkg and rpm installed the file."""
    real = path.resolve()
    for record in Path(sys.base_prefix, "conda-meta").glob("*.json"):
        package = json.loads(record.read_bytes())
        if any(Path(sys.base_prefix, file) == real for file in package.get("files", ())):
            return _existing(*Path(package.get("extracted_package_dir", ""), "info", "licenses").rglob("*"))
    with suppress(OSError):
        owner = run("dpkg-query", "--search", f"*/{real.parent.name}/{real.name}").partition(":")[0]
        return _existing(Path("/usr/share/doc", owner, "copyright"))
    with suppress(OSError):
        return _existing(*map(Path, run("rpm", "--query", "--licensefiles", "--file", real).splitlines()))
    return {}
