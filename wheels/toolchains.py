"""The environments in which setuptools builds for each platform, with zig's clang."""

import os
import shlex
from pathlib import Path

import ziglang
from guests import windows_python
from release import WORK


def toolchain(target: str, host: str, headers: list[str], libraries: list[str]) -> dict[str, str]:
    """Return the environment in which setuptools builds stripped modules for zig's `target`."""
    compiler = [str(Path(ziglang.__file__).with_name("zig")), "cc", "-target", target]
    return {
        "CC": shlex.join(compiler),
        "CFLAGS": "-DNDEBUG -fomit-frame-pointer -fvisibility=hidden",
        "CPPFLAGS": shlex.join(headers),
        "LDSHARED": shlex.join([*compiler, "-shared", "-s", *libraries]),
        "LDFLAGS": "",
        "CPSO_CHECKED": "0",
        "CPSO_CYTHON_CACHE": os.environ.get("CPSO_CYTHON_CACHE", str(WORK / "cython")),
        "_PYTHON_HOST_PLATFORM": host,
    }


def for_linux(architecture: str) -> dict[str, str]:
    """The modules need only glibc 2.17."""
    return toolchain(f"{architecture}-linux-gnu.2.17", f"linux-{architecture}", [], [])


def for_windows() -> dict[str, str]:
    """The modules need only python3.dll, and the C library that is part of Windows 10."""
    python = windows_python()
    headers = ["-DMS_WIN64", f"-I{python / 'include'}"]
    return toolchain("x86_64-windows-gnu", "win-amd64", headers, [str(python / "libs" / "python3.lib")])


def for_macos(architecture: str) -> dict[str, str]:
    """With this machine's headers for Python, so it shows that the sources compile and link, and no more."""
    host = f"macosx-11.0-{architecture.replace('aarch64', 'arm64')}"
    return toolchain(f"{architecture}-macos", host, [], ["-undefined", "dynamic_lookup"])
