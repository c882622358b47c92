"""The trackers: searches for an objective that changes."""
