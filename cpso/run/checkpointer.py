"""`checkpoint=`: saving a run so that little is lost and little time is spent."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from time import monotonic
from typing import Any

from cpso._core.engine.loop import Ending
from cpso.run.resuming import save
from cpso.run.search import Search
from cpso.run.watchers import Watcher
from cpso.storage.file import checked_path

# The wait between saves is this share of the time since the run started or resumed, within these seconds.
_SHARE_AT_RISK = 0.01
_SHORTEST_WAIT, _LONGEST_WAIT = 0.05, 5.0
# Slow saves stretch it to this many times their own length, but never past that time: a run that is killed
# again and again must still get on.
_WORK_PER_SAVE = 30


class Checkpointer:
    """Keeps a run in a file."""

    def __init__(self, path: Any, search: Search) -> None:
        """Save at once, so that a path that cannot be written is refused now."""
        self._path, self._search = checked_path("checkpoint", path), search
        self._began = self._due = monotonic()
        if search.engine.ending == Ending.RUNNING:
            self._save()

    def _save(self) -> None:
        began = monotonic()
        save(self._search, self._path)
        now = monotonic()
        elapsed = now - self._began
        wait = min(max(_SHARE_AT_RISK * elapsed, _SHORTEST_WAIT), _LONGEST_WAIT)
        self._due = now + max(wait, min(_WORK_PER_SAVE * (now - began), elapsed))

    def pause(self, urgent: bool) -> bool:
        """Save if it is time to, or if `urgent`: an exception is on its way, or an expensive call has ended.

        Return whether it was time.
        """
        if urgent:
            with suppress(OSError):  # the run matters more, and the last checkpoint still stands
                self._save()
        elif monotonic() >= self._due:
            self._save()
            return True
        return False

    def after(self, watchers: Sequence[Watcher]) -> Watcher:
        """Return a watcher that calls the others, and then saves if it is time to or the run has ended."""

        def watch() -> None:
            try:
                for watcher in watchers:
                    watcher()
            except BaseException:
                self.pause(urgent=True)
                raise
            if self._search.engine.ending != Ending.RUNNING:
                self._due = self._began
            self.pause(urgent=False)

        return watch
