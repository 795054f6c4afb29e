"""Divides a cell's trials into batches, and reuses those that are stored. It reads only the names of files."""

import re
from pathlib import Path

from ecit_paper.plan.model import Batch, Cell


def stored(root: Path, cell: Cell) -> list[Batch]:
    names = (re.fullmatch(r"(\d+)-(\d+)\.npz", path.name) for path in (root / "raw" / cell.key).glob("*.npz"))
    spans = sorted((int(name[1]), int(name[2])) for name in names if name)
    return [Batch(cell, start, stop) for start, stop in spans]


def cover(root: Path, cell: Cell, trials: int, size: int) -> list[Batch]:
    """Return the batches that hold a cell's first trials. New batches fill the gaps, and end on multiples of size."""
    existing, chosen, start = stored(root, cell), [], 0
    while start < trials:
        if holding := [batch for batch in existing if batch.start <= start < batch.stop]:
            chosen.append(max(holding, key=lambda batch: batch.stop))
        else:
            later_starts = [batch.start for batch in existing if batch.start > start]
            chosen.append(Batch(cell, start, min(trials, (start // size + 1) * size, *later_starts)))
        start = chosen[-1].stop
    return chosen


def first_missing(root: Path, cell: Cell) -> int:
    """Return the number of the first trial that is not stored."""
    reached = 0
    for batch in stored(root, cell):
        if batch.start <= reached:
            reached = max(reached, batch.stop)
    return reached


def complete(root: Path, cell: Cell, trials: int) -> bool:
    return first_missing(root, cell) >= trials
