"""The compiled core: kernels, the parts of a search, and the engine that drives them."""

from importlib.util import find_spec

if find_spec("cpso._core.engine.loop") is None:
    raise ImportError(
        f"cpso was imported from its source folder, {__path__[0].removesuffix('_core')}, which is not built. "
        "To use an installed copy, run Python from another folder. "
        "To build this one, run `pip install -e .` in the folder above it."
    )
