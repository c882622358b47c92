"""The commands for programs in other languages: `cpso config`, `cpso bundle` and `cpso export`."""

from __future__ import annotations

import argparse
import shlex
import warnings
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
    parser.add_argument("--small", action="store_true", help="leave out OpenBLAS, which few runs need")

    def write(wanted: argparse.Namespace) -> None:
        from cpso._capi.bundle.build import write_bundle

        size = write_bundle(wanted.folder, wanted.small)
        lib = wanted.folder.resolve() / "lib"
        flags = [f"-I{lib.with_name('include')}", f"-L{lib}", f"-Wl,-rpath,{lib}", "-lcpso"]
        print(f"Wrote {size / 1e6:.0f} MB to {wanted.folder}. Build a program with:\n{shlex.join(flags)}")

    return write


def export(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Write a swarm for a problem file's variables as plain C, for firmware and real-time loops."""
    parser.add_argument("problem", type=Path, help="a TOML file with a table [variables]")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="NAME.c", help="NAME.h goes beside it"
    )
    parser.add_argument("--method", help="spso2011 or constriction (default: the file's, or else spso2011)")
    parser.add_argument("--particles", type=int, default=40, help="(default: 40)")

    def write(wanted: argparse.Namespace) -> None:
        from cpso._export.export import export
        from cpso.cli.problem import load_space

        space, constraints, run = load_space(wanted.problem)
        if constraints:
            raise ValueError(
                f"{wanted.problem} has [constraints], which cannot be exported. Write them as limits of the "
                "variables, or remove them and add a penalty to the value that you tell"
            )
        if "objectives" in run:
            raise ValueError(
                f"{wanted.problem} has several objectives, and an exported swarm takes one value"
            )
        method = wanted.method or run.get("method", "spso2011")
        export(space, wanted.output, method=method, particles=wanted.particles, maximize=run["maximize"])
        if unused := [key for key in ("x0", "known") if key in run]:
            warnings.warn(f"an exported swarm starts at random, without {' and '.join(unused)}", stacklevel=1)
        print(f"Wrote {wanted.output} and {wanted.output.with_suffix('.h')}.")

    return write
