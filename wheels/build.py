"""Build the wheels for Linux and Windows and their checksums, on Linux, with zig's clang.

    pip install -e ".[release]"
    python wheels/build.py

The Windows wheel needs micromamba, which fetches Python's headers for it. Cython and zig keep what they have
made, in build/wheels and ~/.cache/zig, so a second run compiles only what has changed.
"""

import argparse
import os
import platform
import shutil
import sys
import sysconfig
from pathlib import Path

from release import FOLDER, ROOT, TAGS, VERSION, WORK, build, run, unpack, wheel_name, write_checksums
from toolchains import for_linux, for_windows


def build_wheel(source: Path, name: str, folder: Path) -> Path:
    """Build one wheel into `folder`. auditwheel gives one for Linux its tag, if it has earned it."""
    if name == "windows":
        shutil.copy(build("wheel", source, for_windows()), folder)
    else:
        plain = build("wheel", source, for_linux(name))
        tools = {"PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])}  # for patchelf
        repair = ["repair", "--plat", f"manylinux_2_17_{name}", "--only-plat", "--wheel-dir", folder]
        if name != platform.machine():
            repair[
                1:4
            ] = []  # auditwheel takes --plat for this machine only; the name below checks its choice
        run(sys.executable, "-m", "auditwheel", *repair, plain, settings=tools, quiet=True)
    return (folder / wheel_name(name)).resolve(strict=True)


def build_in_place() -> None:
    """Put modules from the wheels' compiler beside the source, to measure the code that ships."""
    for module in (ROOT / "cpso").rglob("*.so"):
        module.unlink()
    folders = ["--build-lib", WORK / "lib", "--build-temp", WORK / "temp"]
    command = ["setup.py", "build_ext", "--inplace", "--force", *folders]  # zig's own cache makes it quick
    run(sys.executable, *command, settings=for_linux(platform.machine()), quiet=True)


def main() -> None:
    """Build what the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=TAGS, default=TAGS, help="build these wheels alone")
    parser.add_argument("--folder", type=Path, default=FOLDER, help="where the wheels go (default: wheels)")
    parser.add_argument(
        "--in-place", action="store_true", help="build no wheel, but modules beside the source"
    )
    options = parser.parse_args()
    if options.in_place:
        build_in_place()
        return
    # From the sdist's files, so that nothing stale or stray gets into a wheel.
    folder, source = options.folder.resolve(), unpack(build("sdist", ROOT), WORK)
    folder.mkdir(parents=True, exist_ok=True)
    for name in options.only:
        wheel = build_wheel(source, name, folder)
        print(f"{wheel.name}: {wheel.stat().st_size / 1e6:.2f} MB", flush=True)
    for wheel in folder.glob("cpso-*.whl"):
        if not wheel.name.startswith(f"cpso-{VERSION}-"):
            wheel.unlink()
    write_checksums(folder)


if __name__ == "__main__":
    main()
