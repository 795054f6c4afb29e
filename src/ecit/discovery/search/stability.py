"""Counting how often a search on half of the rows finds each edge."""

import warnings
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.checks.diagnose import DataWarning
from ecit.discovery.graphs.graph import Graph, Mark
from ecit.discovery.progress import Progress
from ecit.discovery.search.notes import Note

_FIELD_BY_ARROWHEADS = {
    (False, True): "stability_forward",
    (True, False): "stability_backward",
    (True, True): "stability_bidirected",
    (False, False): "stability_unoriented",
}
"""Each key says whether an edge has an arrowhead at its source, and whether it has one at its target."""
FREQUENCY_FIELDS = ("stability", *_FIELD_BY_ARROWHEADS.values())


class Stability(NamedTuple):
    subsamples: int
    """The number of subsamples that could be searched."""
    rows: int
    """The mean number of rows in a subsample."""
    counts: Counter[tuple[str, str, str]]
    """The number of subsamples for each source, target and field. Each edge is counted from both of its ends."""
    notes: list[Note]

    def frequencies(self, source: str, target: str) -> dict[str, float]:
        """Return the fractions of the subsamples in which the pair is adjacent, and has each orientation."""
        return {field: self.counts[source, target, field] / self.subsamples for field in FREQUENCY_FIELDS}


def measure(
    units: Array, find_graph: Callable[[Array, int], Graph], subsamples: int, *, seed: int, progress: Progress
) -> Stability:
    """Search random halves of the ``units``, which number each row or its group. ``find_graph`` takes rows and a seed.

    The halves are drawn without replacement, since a repeated row looks like dependence to a nonparametric test. A half
    that is refused, as when it misses the one row in which a column differs, is left out with a note.
    """
    count = int(units.max()) + 1
    counts: Counter[tuple[str, str, str]] = Counter()
    refusals, rows = [], 0
    for rng in progress.track(np.random.default_rng(seed).spawn(subsamples), "Subsamples", "search"):
        chosen = np.flatnonzero(np.isin(units, rng.choice(count, size=count // 2, replace=False)))
        rows += len(chosen)
        try:
            # The search of the whole table gives the same warnings.
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                graph = find_graph(chosen, int(rng.integers(2**63)))
        except ValueError as error:
            refusals.append(str(error))
            continue
        for edge in graph.edges:
            x, y = edge.source, edge.target
            at_x, at_y = (mark is Mark.ARROW for mark in edge.type.value)
            counts.update([(x, y, "stability"), (x, y, _FIELD_BY_ARROWHEADS[at_x, at_y])])
            counts.update([(y, x, "stability"), (y, x, _FIELD_BY_ARROWHEADS[at_y, at_x])])
    if len(refusals) == subsamples:
        raise ValueError(f"stability needs to search half of the rows, and cannot: {refusals[0]}")
    notes = [
        Note("stability", (), f"{times} of {subsamples} subsamples are left out: {reason}")
        for reason, times in Counter(refusals).items()
    ]
    return Stability(subsamples - len(refusals), rows // subsamples, counts, notes)
