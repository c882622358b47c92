"""Telling apart what the processes of a parallel job print, by the launcher's label on each line."""

from __future__ import annotations

import re
from collections.abc import Sequence

from cpso.evaluation.program.capture import GAP

_OPEN_MPI = re.compile(
    r"(?:[^\[\]=]{0,40})\[[^\[\]]*,(\d{1,9})\](?:\[[^\[\]]*\])?<stdout>: ?"
)  # --tag-output
_HYDRA = re.compile(r"\[(\d{1,9})\](?: |$)")  # MPICH's and Intel's -prepend-rank
_SLURM = re.compile(r" *(\d{1,9}):(?: |$)")  # srun --label
_MOST_IN_ORDER = 4  # Labels that count up further than this number a solver's iterations.


def by_rank(lines: Sequence[str]) -> dict[int | None, dict[int, str]]:
    """Return each rank's lines by their position, without the labels. Lines with no rank are under None."""
    for pattern in (_OPEN_MPI, _HYDRA, _SLURM):
        labels = {at: found for at, line in enumerate(lines) if (found := pattern.match(line))}
        ranks = [int(found[1]) for found in labels.values()]
        if not ranks or (pattern is not _OPEN_MPI and 0 not in ranks):  # R's indices begin at 1.
            continue
        others = {at: line for at, line in enumerate(lines) if at not in labels}
        gaps = {at: line for at, line in others.items() if line.startswith(GAP)}
        mixed = any(line.strip() for at, line in others.items() if at not in gaps)
        if pattern is _SLURM and mixed:
            continue
        texts = {at: lines[at][found.end() :] for at, found in labels.items()}
        named = any("=" in text for text in texts.values())
        counted = ranks == sorted(ranks) and len(set(ranks)) > (1 if mixed else _MOST_IN_ORDER)
        if pattern is not _OPEN_MPI and named and counted:
            return {None: dict(enumerate(lines)) | texts}
        streams: dict[int | None, dict[int, str]] = {None: others}
        for rank, (at, text) in zip(ranks, texts.items(), strict=True):
            streams.setdefault(rank, dict(gaps))[at] = text
        return {rank: dict(sorted(stream.items())) for rank, stream in streams.items()}
    return {None: dict(enumerate(lines))}
