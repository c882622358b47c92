"""Confinement to a space's limits, and the way back into spaces that are thin."""
