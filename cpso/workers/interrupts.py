"""Holding back Ctrl-C while a process is started."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def held_back(in_children: bool) -> Iterator[None]:
    """Run the handlers of SIGINT and SIGTERM when the block has ended.

    Python discards an exception that is raised in a hook of `os.register_at_fork`, and `logging` has such
    hooks. A fork within the block ignores these signals if `in_children`, until it sets handlers of its own.
    """
    handlers: dict[int, Any] = {}
    arrived: dict[int, Any] = {}
    parent, holding = os.getpid(), True

    def hold(number: int, frame: Any) -> None:
        if holding and (in_children or os.getpid() == parent):
            arrived[number] = frame
        else:
            handlers[number](number, frame)

    try:
        if threading.current_thread() is threading.main_thread():  # No other thread runs handlers.
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    signal.signal(number, hold)
        yield
    finally:
        holding = False
        for held, handler in handlers.items():
            signal.signal(held, handler)
        for held, frame in arrived.items():
            handlers[held](held, frame)
