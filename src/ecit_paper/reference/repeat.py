"""Compares the stored trials of two runs one by one, to check an independent repeat of the replication."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ecit._types import Array
from ecit_paper.execute import store
from ecit_paper.plan import batches
from ecit_paper.plan.model import Cell
from ecit_paper.reference.agreement import (
    TOLERANCE,
    Verdict,
    check,
    described,
    distance,
    mechanism_of,
    values,
)

_Trial = tuple[int, str]
"""A trial's number and hypothesis."""
_MOST_CHECKED = 20
"""At most this many differing trials of a cell are recomputed. Rounding cannot explain more, so the rest fail."""


def _trials(root: Path, cell: Cell) -> dict[_Trial, Array]:
    found: dict[_Trial, Array] = {}
    for batch in batches.stored(root, cell):
        _, records = store.read(root / batch.path)
        names = zip(records["trial"].tolist(), records["hypothesis"].tolist(), strict=True)
        found.update(zip(names, values(records), strict=True))
    return found


def stored_cells(root: Path) -> Iterator[Cell]:
    for folder in sorted((root / "raw").glob("*/")):
        if path := next(folder.glob("*.npz"), None):
            yield Cell.from_json(store.read(path)[0]["cell"])


def compare(cells: Iterable[Cell], run: Path, other: Path) -> str:
    """Compare each trial of these cells that both folders hold. Raise ValueError unless rounding explains every gap.

    Where two values differ, both get the audit's check. A failing check is slow, so a cell is not checked after one.
    """
    verdicts: Counter[Verdict] = Counter()
    compared_cells, mismatches = 0, []
    for cell in cells:
        ours, theirs = _trials(run, cell), _trials(other, cell)
        if not (shared := sorted(ours.keys() & theirs.keys())):
            continue
        pairs = np.array([(ours[name], theirs[name]) for name in shared])
        differing = np.flatnonzero(distance(pairs[:, 0], pairs[:, 1]).max(axis=1) > TOLERANCE)
        compared_cells += 1
        verdicts.update(equal=len(shared) - len(differing), sensitive=len(differing))
        failed = False
        for count, row in enumerate(differing):
            (trial, hypothesis), (here, there) = shared[row], pairs[row].tolist()
            mechanism = mechanism_of(cell, trial, hypothesis)
            failed = failed or count >= _MOST_CHECKED or check(cell, mechanism, pairs[row])[0] == "mismatch"
            if failed:
                where = f"cell {cell.key}, trial {trial} {hypothesis}"
                mismatches.append(f"{where}: {here} in {run}, {there} in {other}")
    if not compared_cells:
        raise ValueError(f"{run} and {other} hold no trial in common")
    if mismatches:
        raise ValueError("\n".join([f"{len(mismatches)} trials differ:", *mismatches]))
    return f"Of {verdicts.total()} trials in {compared_cells} cells, {described(verdicts)}."
