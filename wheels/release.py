"""What a release consists of. Run this file to check that the wheels in this folder are the project's."""

import hashlib
import os
import re
import runpy
import shutil
import subprocess
import sys
import tarfile
import zipfile
from email import message_from_bytes
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
ROOT = FOLDER.parent
WORK = ROOT / "build" / "wheels"
VERSION = runpy.run_path(str(ROOT / "cpso" / "_version.py"))["__version__"]
UNRELEASED = ".dev" in VERSION  # The folder then holds the wheels of the last release.
TAGS = {
    "x86_64": "manylinux2014_x86_64.manylinux_2_17_x86_64",
    "aarch64": "manylinux2014_aarch64.manylinux_2_17_aarch64",
    "windows": "win_amd64",
}
CHECKSUMS = "SHA256SUMS"
MOST_BYTES = 7_000_000


def wheel_name(platform: str, version: str = VERSION) -> str:
    """Return the name of a version's wheel for one of TAGS."""
    return f"cpso-{version}-cp311-abi3-{TAGS[platform]}.whl"


def checksum_line(wheel: Path) -> str:
    """Return the line that `sha256sum` prints for a file."""
    return f"{hashlib.sha256(wheel.read_bytes()).hexdigest()}  {wheel.name}"


def write_checksums(folder: Path) -> None:
    """Record the checksums of the folder's wheels."""
    (folder / CHECKSUMS).write_text("".join(f"{checksum_line(w)}\n" for w in sorted(folder.glob("*.whl"))))


def faults(folder: Path, version: str) -> list[str]:
    """Return what is wrong with the folder's wheels: their names, versions, checksums or sizes."""
    wanted = {wheel_name(platform, version) for platform in TAGS}
    present = {wheel.name for wheel in folder.glob("*.whl")}
    found = [f"{name} is missing" for name in sorted(wanted - present)]
    found += [f"{name} is not a wheel of version {version}" for name in sorted(present - wanted)]
    recorded = (folder / CHECKSUMS).read_text().splitlines() if (folder / CHECKSUMS).exists() else []
    for name in sorted(wanted & present):
        wheel = folder / name
        if checksum_line(wheel) not in recorded:
            found.append(f"{name} does not have the checksum that {CHECKSUMS} records")
        elif (inside := _version_inside(wheel)) != version:
            found.append(f"{name} holds version {inside}")
        if wheel.stat().st_size >= MOST_BYTES:
            found.append(f"{name} has {wheel.stat().st_size:,} bytes; it must stay under {MOST_BYTES:,}")
    return found


def _version_inside(wheel: Path) -> str:
    with zipfile.ZipFile(wheel) as archive:
        name = next(name for name in archive.namelist() if name.endswith(".dist-info/METADATA"))
        return str(message_from_bytes(archive.read(name))["Version"])


def check(folder: Path, version: str = VERSION) -> None:
    """End the program if something is wrong with the folder's wheels."""
    if found := faults(folder, version):
        sys.exit("\n".join([*found, "Build the wheels with `python wheels/build.py`."]))
    print(f"The wheels of version {version} have their checksums and are small enough.")


def run(
    *command: object, cwd: Path = ROOT, settings: dict[str, str] | None = None, quiet: bool = False
) -> str:
    """Run a command, and end the program if it fails. A quiet one's output is returned, not printed."""
    words = list(map(str, command))
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    environment |= settings or {}
    done = subprocess.run(
        words, cwd=cwd, env=environment, stdin=subprocess.DEVNULL, capture_output=quiet, text=True
    )
    if done.returncode:
        sys.exit(f"{done.stdout or ''}{done.stderr or ''}\nFailed: {' '.join(words)}")
    return done.stdout or ""


def build(kind: str, source: Path, settings: dict[str, str] | None = None) -> Path:
    """Build an "sdist" or a "wheel" from a source folder, and return the file."""
    output = WORK / kind
    for stale in output, source / "cpso.egg-info":  # the latter remembers files that were once listed
        shutil.rmtree(stale, ignore_errors=True)
    command = ["-m", "build", f"--{kind}", "--no-isolation", "--outdir", output]
    run(sys.executable, *command, cwd=source, settings=settings, quiet=True)
    return next(output.iterdir())


def unpack(sdist: Path, folder: Path) -> Path:
    """Unpack the sdist afresh in a folder. The result's name has no version, which would defeat caches."""
    source = folder / "source"
    shutil.rmtree(source, ignore_errors=True)
    with tarfile.open(sdist) as archive:
        archive.extractall(folder, filter="data")
    return (folder / f"cpso-{VERSION}").rename(source)


def last_release() -> str:
    """Return the newest version that has a heading in the changelog."""
    return str(
        re.findall(r"^## (\d+\.\d+\.\d+)$", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)[0]
    )


if __name__ == "__main__":
    check(FOLDER, last_release() if UNRELEASED else VERSION)
