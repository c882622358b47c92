"""Install cpso into the Python that runs this: the wheel that fits, or else a build from source.

python wheels/install.py [EXTRA ...]
"""

import platform
import subprocess
import sys
import sysconfig
from pathlib import Path

from release import FOLDER, ROOT, UNRELEASED, wheel_name

PLATFORMS = {"linux-x86_64": "x86_64", "linux-aarch64": "aarch64", "win-amd64": "windows"}


def fitting_wheel() -> Path | None:
    """The wheels are for 64-bit CPython with the GIL, and on Linux for glibc."""
    name = PLATFORMS.get(sysconfig.get_platform())
    usual = sys.implementation.name == "cpython" and not sysconfig.get_config_var("Py_GIL_DISABLED")
    if name is None or not usual or sys.maxsize < 2**32:
        return None
    wheel = FOLDER / wheel_name(name)
    return wheel if wheel.exists() and (name == "windows" or platform.libc_ver()[0] == "glibc") else None


def main() -> int:
    """Return pip's exit status."""
    wheel, extras = fitting_wheel(), f"[{','.join(sys.argv[1:])}]" if sys.argv[1:] else ""
    if wheel is None:
        cause = "The source is ahead of the wheels" if UNRELEASED else "No wheel fits this Python"
        print(f"{cause}, so cpso is built. That needs a C compiler, and a few minutes.", flush=True)
    return subprocess.call([sys.executable, "-m", "pip", "install", f"{wheel or ROOT}{extras}"])


if __name__ == "__main__":
    sys.exit(main())
