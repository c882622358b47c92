"""Runs in files: checkpoints with their older formats, and logs."""
