"""Copies batches between the reference and a run."""

from collections.abc import Iterable
from pathlib import Path

from ecit._files import write_atomically
from ecit_paper.execute import store
from ecit_paper.plan import batches, grid
from ecit_paper.plan.experiment import Experiment
from ecit_paper.plan.model import Batch
from ecit_paper.reference.manifest import RESULTS, Manifest


def wanted_batches(root: Path, work: grid.Work) -> list[Batch]:
    """Return the batches under the root that hold trials which the work needs."""
    return [batch for batch in batches.stored(root, work.cell) if batch.start < work.trials]


def copy_missing(batch: Batch, source: Path, target: Path) -> bool:
    """Copy a batch unless the target already holds all its trials. Return whether it was copied."""
    held = {trial for other in batches.stored(target, batch.cell) for trial in other.trials}
    if held.issuperset(batch.trials):
        return False
    store.read(source / batch.path)  # a damaged file is refused here, not passed on
    write_atomically(target / batch.path, (source / batch.path).read_bytes())
    return True


def restore(experiments: Iterable[Experiment], results: Path) -> str:
    """Copy the reference's batches that these experiments read into a run's folder."""
    Manifest.read()  # refuses a missing reference, or one of a later format
    wanted = [batch for work in grid.work(experiments).values() for batch in wanted_batches(RESULTS, work)]
    copied = sum(copy_missing(batch, RESULTS, results) for batch in wanted)
    return f"Restored {copied} batches into {results}."
