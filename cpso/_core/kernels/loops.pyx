"""Gives Python the enums of loops.pxd."""
