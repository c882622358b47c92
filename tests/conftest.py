"""Settings for all tests."""

import sys
from pathlib import Path

from hypothesis import HealthCheck, settings

# Beside an installed copy, the source folder would hide the compiled one.
ROOT = Path(__file__).resolve().parents[1]
if not any((ROOT / "cpso" / "_core").glob("engine.*so")) and not any(
    (ROOT / "cpso" / "_core").glob("engine.*pyd")
):
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT]

settings.register_profile(
    "cpso",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("cpso")
