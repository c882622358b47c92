"""The constants of repeats.pxd, for Python."""
