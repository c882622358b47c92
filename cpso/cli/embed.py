"""The commands for programs in other languages: `cpso config`, `cpso bundle` and `cpso export`."""

from __future__ import annotations

import argparse
import shlex
from collections.abc import Callable
from pathlib import Path

from cpso._info import get_include


def config(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Show the flags that build a program with cpso.h."""
    parser.add_argument("--cflags", action="store_true", help="for the compiler")
    parser.add_argument("--ldflags", action="store_true", help="for the linker (default: both)")
    parser.add_argument(
        "--include", action="store_true", help="the folder of the header and Fortran's module"
    )

    def show(wanted: argparse.Namespace) -> None:
        from cpso._capi.flags import compiler_flags, linker_flags

        if wanted.include:
            print(get_include())
            return
        flags = compiler_flags() if wanted.cflags or not wanted.ldflags else []
        flags += linker_flags() if wanted.ldflags or not wanted.cflags else []
        print(shlex.join(flags))

    return show


def bundle(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Write libcpso and its header to a folder that can be shipped with a program."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="gets the folders include, lib and share")

    def write(wanted: argparse.Namespace) -> None:
        from cpso._capi.bundle.build import write_bundle

        size = write_bundle(wanted.folder)
        lib = wanted.folder.resolve() / "lib"
        flags = [f"-I{lib.with_name('include')}", f"-L{lib}", f"-Wl,-rpath,{lib}", "-lcpso"]
        print(f"Wrote {size / 1e6:.0f} MB to {wanted.folder}. Build a program with:\n{shlex.join(flags)}")

    return write
