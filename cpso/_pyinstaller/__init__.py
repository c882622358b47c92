"""Tells PyInstaller, which cannot see the imports of compiled modules, to take all of cpso."""

import os


def hook_folders() -> list[str]:
    """Return where the hook is."""
    return [os.path.dirname(__file__)]
