"""The command `cpso`."""
