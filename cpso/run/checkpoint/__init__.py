"""Runs in files: `file` is the container, `codec` what goes in it, `saved` the run, `keeper` when to save."""
