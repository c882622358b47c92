"""The default method."""

from __future__ import annotations

from typing import Unpack

from cpso.methods.method import Method
from cpso.methods.overrides import MethodParts
from cpso.methods.presets import spso2011


def auto(**overrides: Unpack[MethodParts]) -> Method:
    """The best general choice."""
    return spso2011(**overrides)
