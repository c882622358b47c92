"""The `rng` argument, in every form that SciPy accepts."""

import numpy as np


def seed_sequence(rng):
    """A SeedSequence for `rng`. A generator is drawn from, so that it advances; a seed is left as it is."""
    random = np.random
    if isinstance(rng, random.SeedSequence):
        return rng
    if isinstance(rng, random.BitGenerator):
        rng = random.Generator(rng)
    if isinstance(rng, (random.Generator, random.RandomState)):
        rng = int.from_bytes(rng.bytes(16), "little")
    try:
        return random.SeedSequence(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a whole number of at least 0, a SeedSequence or a Generator, not {rng!r}"
        ) from None
