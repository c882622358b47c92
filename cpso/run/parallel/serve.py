"""What a worker process does."""

from __future__ import annotations

import os
import pickle
import select
import sys
import threading
import time
from contextlib import suppress
from multiprocessing import connection
from typing import Any

import numpy as np

from cpso._notes import add_note
from cpso.run.parallel.failure import Failure
from cpso.run.parallel.job import Job
from cpso.run.parallel.trees import Family

GOODBYE = b""  # in place of a piece: the run has ended in good order

_WATCH_SECONDS = 0.25


def serve_handle(handle: int) -> None:
    """Be a worker on a pipe that was inherited."""
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, False)
        serve(connection.PipeConnection(handle))
    else:
        serve(connection.Connection(handle))


def serve(pipe: Any) -> None:
    """Take the job, say whether it loaded, and then answer each piece: a count of rows, and the rows."""
    calling = threading.Event()
    if sys.platform != "win32":  # where a job object sees to all this
        os.set_inheritable(pipe.fileno(), False)
        os.setpgid(0, 0)  # so that a call's descendants can be found even when their parents end
        threading.Thread(target=_end_with, args=(os.getppid(), pipe.fileno(), calling), daemon=True).start()
    with suppress(EOFError, OSError):
        if (job := _load(pipe)) is None:
            return
        while (data := pipe.recv_bytes()) != GOODBYE:
            calling.set()
            try:
                outcome = job(np.frombuffer(data, offset=8).reshape(int.from_bytes(data[:8], "little"), -1))
            except KeyboardInterrupt as error:
                outcome = Failure(error)
            calling.clear()
            pipe.send_bytes(pickle.dumps(outcome))
        return
    if sys.platform != "win32":
        Family(os.getpid()).kill(alive=True)


def _load(pipe: Any) -> Job | None:
    sys.argv, pickled = pipe.recv()
    try:
        job = Job.unpickled(pickled)
    except Exception as error:
        add_note(error, "cpso: a worker process could not load the objective")
        pipe.send(Failure(error))
        return None
    job.caller.adopt()
    pipe.send([])
    return job


if sys.platform != "win32":

    def _end_with(parent: int, handle: int, calling: threading.Event) -> None:
        """Signals for the run's process group miss this one, so it ends by itself when the run dies."""
        hang_up = select.poll()
        hang_up.register(handle, 0)
        while os.getppid() == parent and not hang_up.poll(1000 * _WATCH_SECONDS):
            pass
        while os.getppid() == parent and not calling.is_set():  # An idle worker gets to flush its files.
            time.sleep(_WATCH_SECONDS / 10)
        Family(os.getpid()).kill(alive=True)
        os._exit(1)
