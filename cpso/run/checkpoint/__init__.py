"""Runs in files: the container, what goes in it, older formats, and when to save."""
