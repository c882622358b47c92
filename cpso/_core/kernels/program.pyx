"""Gives Python the opcodes of program.pxd."""
