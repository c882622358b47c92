"""What a worker process does."""

from __future__ import annotations

import os
import pickle
import select
import signal
import sys
import threading
import time
from contextlib import suppress
from multiprocessing import connection
from typing import Any

import numpy as np

from cpso._notes import add_note
from cpso.workers.failure import Failure
from cpso.workers.job import Job
from cpso.workers.trees import Family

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
    if sys.platform != "win32":  # where a job object sees to all this
        os.set_inheritable(pipe.fileno(), False)
        os.setpgid(0, 0)  # so that a call's descendants can be found even when their parents end
        threading.Thread(target=_end_with, args=(os.getppid(), pipe.fileno()), daemon=True).start()
    with suppress(EOFError, OSError):
        if (job := _load(pipe)) is None:
            return
        while (data := pipe.recv_bytes()) != GOODBYE:
            try:
                outcome = job(np.frombuffer(data, offset=8).reshape(int.from_bytes(data[:8], "little"), -1))
            except KeyboardInterrupt as error:
                outcome = Failure(error)
            pipe.send_bytes(pickle.dumps(outcome))
        return
    if sys.platform != "win32":
        signal.signal(
            signal.SIGHUP, signal.SIG_IGN
        )  # which a group with a stopped member gets, once orphaned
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

    def _end_with(parent: int, handle: int) -> None:
        """Signals for the run's process group miss this one, so it ends by itself when the run dies."""
        hang_up = select.poll()
        hang_up.register(handle, 0)
        while os.getppid() == parent:
            if hang_up.poll(1000 * _WATCH_SECONDS):  # which comes a moment before the parent is gone
                time.sleep(_WATCH_SECONDS / 100)
        Family(os.getpid()).kill(alive=True)
        os._exit(1)
