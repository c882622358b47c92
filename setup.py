"""Build the Cython core. Everything else about the package is in pyproject.toml.

A module asks for compiler flags in its first line, as in `# build: hot, avx2`:
    hot           its loops are worth -O3
    kernels       they run over a tile's few vectors; see LOOP_FLAGS
    avx2, avx512  it uses that instruction set, and is left out on other processors

Environment variables:
    CPSO_CHECKED=1        build with Cython's bounds checks and debugging symbols
    CPSO_CHECKED=address  the same, and with AddressSanitizer
    CPSO_CYTHON_CACHE=DIR keep generated C there, to speed up repeated builds
"""

import multiprocessing
import os
import subprocess
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SANITIZED = os.environ.get("CPSO_CHECKED") == "address"
CHECKED = SANITIZED or os.environ.get("CPSO_CHECKED") == "1"
X86 = sysconfig.get_platform().lower().endswith(("x86_64", "amd64"))
if "arm64" in os.environ.get("ARCHFLAGS", ""):  # a Mac that builds for another processor
    X86 = False
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")  # free-threaded CPython has none

# No fused multiply-add and no reordering, so that every instruction set gives the same bits.
COMMON_FLAGS = {
    "unix": [
        "-fno-math-errno",
        "-fno-trapping-math",
        "-ffp-contract=off",
        "-fno-strict-aliasing",
        "-fno-wrapv",
    ],
    "msvc": ["/fp:precise"],
}
# The kernels' loops run over a tile's few vectors. Unrolled or fused, they would end in scalar code.
LOOP_FLAGS = {
    "clang": ["-mllvm", "-force-vector-interleave=1"],
    "Free Software Foundation": ["-fno-loop-unroll-and-jam"],
}
ISA_FLAGS = {
    "avx2": {"unix": ["-mavx2"], "msvc": ["/arch:AVX2"]},
    "avx512": {
        "unix": ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw", "-mprefer-vector-width=512"],
        "msvc": ["/arch:AVX512"],
    },
}


class BuildExtensions(build_ext):
    """Translates the modules to C, gives each its compiler's flags, and builds on all cores."""

    def build_extensions(self) -> None:
        """Only now is the compiler known. Translating no sooner keeps the C out of the sdist."""
        self.parallel = self.parallel or os.cpu_count()
        translated = {module.name: module for module in translate(self.extensions, self.parallel)}
        family = "msvc" if self.compiler.compiler_type == "msvc" else "unix"
        if family == "msvc" and not self.compiler.initialized:
            self.compiler.initialize()  # or several threads would do it at once
        loop_flags = self.loop_flags() if family == "unix" else []
        for extension in self.extensions:
            wishes = build_wishes(Path(extension.sources[0]))
            extension.sources = translated[extension.name].sources
            extension.depends = translated[extension.name].depends
            extension.extra_compile_args = COMMON_FLAGS[family] + [
                flag for isa in wishes & ISA_FLAGS.keys() for flag in ISA_FLAGS[isa][family]
            ]
            if family == "unix":
                hot = "hot" in wishes
                extension.extra_compile_args += ["-O3" if hot else "-O2", "-g" if CHECKED else "-g0"]
                if hot and Path(self.compiler.compiler_so[0]).stem == "zig":  # it would turn -O3 into -O2
                    extension.extra_compile_args += ["-Xclang", "-O3"]
                extension.extra_compile_args += loop_flags if "kernels" in wishes else []
            if SANITIZED:
                extension.extra_compile_args += ["-fsanitize=address", "-fno-omit-frame-pointer", "-O1"]
                extension.extra_link_args = ["-fsanitize=address"]
        super().build_extensions()

    def get_ext_filename(self, fullname: str) -> str:
        """setuptools knows only this machine's ending, and wheels/build.py builds for Windows on Linux."""
        name = super().get_ext_filename(fullname)
        return name.replace(".abi3.so", ".pyd") if sysconfig.get_platform() == "win-amd64" else name

    def loop_flags(self) -> list[str]:
        """A compiler called cc or gcc may be either, so ask it."""
        answer = subprocess.run([*self.compiler.compiler_so, "--version"], capture_output=True, text=True)
        return next((flags for maker, flags in LOOP_FLAGS.items() if maker in answer.stdout), [])


def build_wishes(source: Path) -> set[str]:
    """Return the words of a module's `# build:` line."""
    first = source.read_text("utf-8").partition("\n")[0]
    wishes = set(first.removeprefix("# build: ").split(", ")) if first.startswith("# build:") else set()
    if unknown := wishes - {"hot", "kernels", *ISA_FLAGS}:
        raise ValueError(f"{source} asks for {sorted(unknown)}; setup.py lists what it may ask for")
    return wishes


def translate(modules: list[Extension], cores: int) -> list[Extension]:
    """Return the modules with C for their sources."""
    forks = multiprocessing.get_start_method() == "fork"  # a process started afresh would run this file again
    return cythonize(
        modules,
        build_dir="build/checked" if CHECKED else "build/cython",
        cache=os.environ.get("CPSO_CYTHON_CACHE", False),
        include_path=[".", "cpso/include"],
        nthreads=cores if forks else 0,
        compiler_directives={
            "language_level": 3,
            "auto_pickle": False,
            "binding": False,
            "cdivision": True,
            "boundscheck": CHECKED,
            "freethreading_compatible": True,  # a run belongs to one thread, or to the lock of its Swarm
        },
    )


def extensions() -> list[Extension]:
    """One module for each .pyx file, on the stable ABI of Python 3.11 where there is one."""
    return [
        Extension(
            ".".join(source.with_suffix("").parts),
            [source.as_posix()],
            include_dirs=["cpso/_core", "cpso/include"],
            define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
            py_limited_api=STABLE_ABI,
        )
        for source in sorted(Path("cpso").rglob("*.pyx"))
        if X86 or not build_wishes(source) & ISA_FLAGS.keys()
    ]


setup(
    ext_modules=extensions(),
    cmdclass={"build_ext": BuildExtensions},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
