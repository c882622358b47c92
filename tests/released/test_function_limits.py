"""0.2.0 saved a limit that was a function as a text. A run resumes only if the function still equals it.

0.2.0/limits.json has the body of each function, and the text that 0.2.0's `Space.describe` gave for it.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from cpso import Choice, Integer, Real, Space

TEXTS = json.loads((Path(__file__).with_name("0.2.0") / "limits.json").read_text())
OTHERS = {
    "a": (1, 3),
    "b": (1, 2),
    "n": Integer(1, 3),
    "w": Real(1, 2, shape=3),
    "kind": Choice(["oak", "ash", None]),
}


@pytest.mark.parametrize("body", TEXTS)
def test_a_function_equals_the_text_that_was_saved_for_it(body):
    if "trapezoid" in body and not hasattr(np, "trapezoid"):
        pytest.skip("this NumPy has no trapezoid")
    limit = eval(f"lambda a, b, n, w, kind: {body}", {"np": np})
    given, saved = (Space(OTHERS | {"t": (0, each)}) for each in (limit, TEXTS[body]))
    assert given == saved
    assert given.sample(3, rng=1).tobytes() == saved.sample(3, rng=1).tobytes()
