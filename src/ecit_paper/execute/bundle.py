"""Running several short cells in one process."""

import time
from pathlib import Path

from ecit_paper.execute.run import run_batch
from ecit_paper.plan import batches
from ecit_paper.plan.model import Cell
from ecit_paper.scenarios import generate


def run_missing(asked: list[tuple[Cell, int]], results: Path) -> None:
    """Store whichever of each cell's first trials are not yet stored. The first batch bears the start-up's time."""
    since = 0.0
    for cell, trials in asked:
        for batch in batches.cover(results, cell, trials, size=trials):
            if not (results / batch.path).exists():
                blocks = generate.block_paths(cell.scenario, batch.trials).values()
                run_batch(batch, [results / path for path in blocks], results / batch.path, since)
                since = time.process_time()
