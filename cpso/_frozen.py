"""Workers of a program that is frozen, as by PyInstaller. Each is the program itself, started again."""

import os
import sys

WORKER_FLAG = "CPSO_WORKER"  # in the environment


def divert_worker() -> None:
    """In such a worker, serve and exit. So a program that imports cpso needs no `freeze_support()`."""
    if getattr(sys, "frozen", False) and os.environ.pop(WORKER_FLAG, None):
        import multiprocessing

        multiprocessing.freeze_support()
