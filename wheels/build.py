"""Build the manylinux wheels and their checksums, on Linux, with zig's clang and no container engine.

    pip install -e ".[release]"
    python wheels/build.py

Work in progress is kept in build/wheels, so a second run compiles only what has changed.
"""

import argparse
import os
import platform
import shlex
import sys
import sysconfig
from pathlib import Path

import ziglang
from release import (
    ARCHITECTURES,
    FOLDER,
    ROOT,
    VERSION,
    WORK,
    build,
    run,
    unpack,
    wheel_name,
    write_checksums,
)


def toolchain(architecture: str) -> dict[str, str]:
    """Return the environment in which setuptools builds stripped modules that need only glibc 2.17."""
    zig = Path(ziglang.__file__).with_name("zig")
    compiler = shlex.join([str(zig), "cc", "-target", f"{architecture}-linux-gnu.2.17"])
    return {
        "CC": compiler,
        "CFLAGS": "-DNDEBUG -fomit-frame-pointer -fvisibility=hidden",
        "CPPFLAGS": "",
        "LDSHARED": f"{compiler} -shared -s",
        "LDFLAGS": "",
        "CPSO_CHECKED": "0",
        "CPSO_CYTHON_CACHE": os.environ.get("CPSO_CYTHON_CACHE", str(WORK / "cython")),
        "_PYTHON_HOST_PLATFORM": f"linux-{architecture}",
    }


def build_wheel(source: Path, architecture: str, folder: Path) -> Path:
    """Build one wheel into `folder`. auditwheel gives it its tag, or fails if it has not earned it."""
    plain = build("wheel", source, toolchain(architecture))
    tools = {"PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])}  # for patchelf
    repair = ["repair", "--plat", f"manylinux_2_17_{architecture}", "--only-plat", "--wheel-dir", folder]
    if architecture != platform.machine():
        repair[1:4] = []  # auditwheel takes --plat for this machine only; the name below checks its choice
    run(sys.executable, "-m", "auditwheel", *repair, plain, settings=tools, quiet=True)
    return (folder / wheel_name(architecture)).resolve(strict=True)


def build_in_place() -> None:
    """Put modules from the wheels' compiler beside the source, to measure the code that ships."""
    for module in (ROOT / "cpso").rglob("*.so"):
        module.unlink()
    folders = ["--build-lib", WORK / "lib", "--build-temp", WORK / "temp"]
    command = ["setup.py", "build_ext", "--inplace", "--force", *folders]  # zig's own cache makes it quick
    run(sys.executable, *command, settings=toolchain(platform.machine()), quiet=True)


def main() -> None:
    """Build what the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--arch", choices=ARCHITECTURES, help="build this architecture alone")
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
    for architecture in [options.arch] if options.arch else ARCHITECTURES:
        wheel = build_wheel(source, architecture, folder)
        print(f"{wheel.name}: {wheel.stat().st_size / 1e6:.2f} MB", flush=True)
    for wheel in folder.glob("cpso-*.whl"):
        if not wheel.name.startswith(f"cpso-{VERSION}-"):
            wheel.unlink()
    write_checksums(folder)


if __name__ == "__main__":
    main()
