"""An exported swarm beside the library's: errors over many seeds, and its size on a Cortex-M.

python benchmarks/exported.py [--seeds 40]
"""

import argparse
import ctypes
import runpy
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import cpso

EXAMPLES = Path(__file__).parents[1] / "examples"
CALLS = 4000
DRIVER = """
#include "swarm.c"
static swarm_swarm swarm;
double solve(double (*f)(int, const double *), unsigned long long seed, int asks, int *missed) {
    swarm_init(&swarm, seed);
    while (asks--) {
        const double *x = swarm_ask(&swarm);
        if (x) swarm_tell(&swarm, f(SWARM_VARIABLES, x)); else ++*missed;
    }
    return swarm_best(&swarm, 0);
}
const double *target;
double distance(int d, const double *x) {
    double sum = 0;
    for (int j = 0; j < d; j++) sum += (x[j] - target[j]) * (x[j] - target[j]);
    return sum;
}
double ripples(int d, const double *x) {
    double sum = distance(d, x);
    for (int j = 0; j < d; j++) sum += 10 - 10 * cos(6.283185307179586 * (x[j] - target[j]));
    return sum;
}
double vessel(int d, const double *x) {
    return 0.6224 * x[2] * x[0] * x[1] + 1.7781 * x[3] * x[0] * x[0]
           + (3.1661 * x[1] + 19.84 * x[0]) * x[2] * x[2] - 5885.3327736;
}
"""
VESSEL = {
    "R": (10, 200),
    "L": ("max(10, (1296000 - 4 * pi * R**3 / 3) / (pi * R**2))", 200),
    "Ts": ("0.0193 * R", 6.1875),
    "Th": ("0.00954 * R", 6.1875),
}
MIXED = {
    "rate": cpso.Real(1e-3, 10, log=True),
    "n": cpso.Integer(1, 20),
    "m": cpso.Integer("n", "2 * n + 3"),
    "gain": cpso.Choice([0.5, 1, 2.2, 4.7]),
    "limit": (0, "gain * m"),
}
CORRIDOR = [(-1, 1), (-1, 1)] + [
    (f"max(-1, 2 * x{k - 1} - x{k - 2} - 0.01)", f"min(1, 2 * x{k - 1} - x{k - 2} + 0.01)")
    for k in range(2, 40)
]
PROBLEMS: dict[str, tuple[Any, str]] = {
    "Sphere, 10": ([(-5, 5)] * 10, "distance"),
    "Rastrigin, 10": ([(-5, 5)] * 10, "ripples"),
    "Pressure vessel, 4": (VESSEL, "vessel"),
    "Mixed kinds, 5": (MIXED, "distance"),
    "Ordered, 12": (cpso.ordered([f"t{k}" for k in range(12)], 0, 1), "distance"),
    "Ring, 8": (
        [(f"max(0, x{(k + 1) % 8} - 0.2)", f"min(1, x{(k + 1) % 8} + 0.2)") for k in range(8)],
        "distance",
    ),
    "Thin chain, 40": (CORRIDOR, "distance"),
    "Cam, 361": (runpy.run_path(str(EXAMPLES / "cam.py"))["cam_space"](361), "distance"),
}


def code_size(folder: Path) -> str:
    """Return the bytes of code and constants for a Cortex-M0, which has no floating-point unit."""
    if not shutil.which("arm-none-eabi-gcc"):
        return "-"
    flags = "-std=c99", "-Os", "-mthumb", "-mcpu=cortex-m0", "-c", "swarm.c"
    subprocess.run(["arm-none-eabi-gcc", *flags], cwd=folder, check=True)
    return f"{int(subprocess.check_output(['arm-none-eabi-size', 'swarm.o'], cwd=folder).split()[6]):,}"


def compare(bounds: Any, objective: str, method: str, seeds: int, folder: Path) -> str:
    """Return the median errors of the library and the export, the asks that gave no point, and the size."""
    space = cpso.Space(bounds)
    cpso.export(space, folder / "swarm.c", method=method)
    (folder / "driver.c").write_text(DRIVER)
    subprocess.run(
        ["cc", "-O2", "-shared", "-fPIC", "driver.c", "-o", "driver.so", "-lm"], cwd=folder, check=True
    )
    driver, missed = ctypes.CDLL(str(folder / "driver.so")), ctypes.c_int()
    fun = getattr(driver, objective)
    fun.argtypes = ctypes.c_int, ctypes.POINTER(ctypes.c_double)
    fun.restype = driver.solve.restype = ctypes.c_double
    errors = []
    for seed, target in enumerate(space.sample(seeds, rng=0)):
        ctypes.c_void_p.in_dll(driver, "target").value = target.ctypes.data
        library = cpso.minimize(fun, space, method=method, max_evals=CALLS, rng=seed).fun
        errors.append([library, driver.solve(fun, ctypes.c_ulonglong(seed), CALLS, ctypes.byref(missed))])
    library, exported = np.median(errors, axis=0)
    return f"{library:.2g} | {exported:.2g} | {missed.value / (seeds * CALLS):.2%} | {code_size(folder)}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40)
    seeds = parser.parse_args().seeds
    print(
        "| Problem, variables | Method | Library | Export | Asks with no point | Bytes |"
        + "\n"
        + "| --- " * 6
        + "|"
    )
    for name, (bounds, objective) in PROBLEMS.items():
        for method in "spso2011", "constriction":
            with tempfile.TemporaryDirectory() as folder:
                print(f"| {name} | `{method}` | {compare(bounds, objective, method, seeds, Path(folder))} |")
