"""Following the optima of an objective that changes while it is minimized."""

from cpso.tracking.methods import Auto, Species
from cpso.tracking.result import Peak, TrackResult
from cpso.tracking.tracker import Tracker, track

__all__ = ["Auto", "Peak", "Species", "TrackResult", "Tracker", "track"]
