"""A bundle beside NLopt's library: the size to ship, and the time of a program that makes a run of 100 calls.

python benchmarks/bundle.py    (it needs NLopt's C library, as from Debian's libnlopt-dev)
"""

import os
import subprocess
import tempfile
from pathlib import Path

from cpso._capi.bundle.build import write_bundle

RUNS = 21
WITH_CPSO = """
#include <cpso.h>
static double f(size_t d, const double *x, void *data) { return x[0] * x[0] + x[1] * x[1]; }
int main(void) {
    cpso_space *space;
    cpso_swarm *swarm;
    return cpso_space_new(&space, CPSO_EMPTY, 0) || cpso_space_add(space, "a", CPSO_REAL, -1, 2, 0)
        || cpso_space_add(space, "b", CPSO_REAL, -1, 2, 0)
        || cpso_swarm_new(&swarm, space, "auto", 1, 100, 0, 0) || cpso_run(swarm, f, 0, 1, 0);
}
"""
WITH_NLOPT = """
#include <nlopt.h>
static double f(unsigned d, const double *x, double *g, void *data) { return x[0] * x[0] + x[1] * x[1]; }
int main(void) {
    double x[2] = {1, 1}, value;
    nlopt_opt opt = nlopt_create(NLOPT_GN_CRS2_LM, 2);
    nlopt_set_lower_bounds1(opt, -1), nlopt_set_upper_bounds1(opt, 2);
    nlopt_set_min_objective(opt, f, 0), nlopt_set_maxeval(opt, 100);
    return nlopt_optimize(opt, x, &value) < 0;
}
"""


def measure(name: str, source: str, flags: list[str], shipped: Path, folder: Path) -> None:
    """Print a row of the table. The time is the least processor time of several runs."""
    subprocess.run(
        ["cc", "-O2", "-xc", "-", *flags, "-o", folder / "main"], input=source, text=True, check=True
    )
    times = []
    for _ in range(RUNS):
        _, status, usage = os.wait4(os.posix_spawn(folder / "main", ["main"], {}), 0)
        assert status == 0
        times.append(usage.ru_utime + usage.ru_stime)
    size = sum(path.stat().st_size for path in [shipped, *shipped.rglob("*")] if path.is_file())
    packed = subprocess.check_output(["tar", "-cz", "-C", shipped.parent, shipped.name])
    print(f"| {name} | {size / 1e6:.1f} | {len(packed) / 1e6:.1f} | {1000 * min(times):.0f} |")


if __name__ == "__main__":
    print("| Library | MB | MB with gzip | Start and run, ms |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        bundle = folder / "bundle"
        flags = [f"-I{bundle}/include", f"-L{bundle}/lib", f"-Wl,-rpath,{bundle}/lib", "-lcpso"]
        for small in False, True:
            write_bundle(bundle, small)
            measure(f"`cpso bundle{' --small' * small}`", WITH_CPSO, flags, bundle, folder)
        nlopt = Path(subprocess.check_output(["cc", "-print-file-name=libnlopt.so"], text=True).strip())
        measure("NLopt", WITH_NLOPT, ["-lnlopt"], nlopt.resolve(), folder)
