"""Recomputes random trials of the reference from their seeds."""

import itertools
import secrets
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ecit_paper.execute import store
from ecit_paper.methods import catalogue
from ecit_paper.plan import batches, grid
from ecit_paper.plan.experiment import Experiment
from ecit_paper.plan.model import Batch
from ecit_paper.reference.agreement import Verdict, check, described, mechanism_of, values
from ecit_paper.reference.manifest import FIGURES, RESULTS, Manifest, checksum
from ecit_paper.reference.redraw import redraw
from ecit_paper.scenarios import queries
from ecit_paper.scenarios.registry import GENERATORS

_SLOWEST_SECONDS = 6
"""Trials that took longer than this are not chosen, so that one trial cannot use up the audit's time."""


def _altered_files(manifest: Manifest) -> Iterator[str]:
    present = {path.relative_to(RESULTS).as_posix() for path in RESULTS.glob("raw/*/*.npz")}
    for path in sorted(present | manifest.files.keys()):
        if path not in present or checksum(RESULTS / path) != manifest.files.get(path):
            yield f"cell {Path(path).parent.name}: {path} is not the file that the manifest lists"


def _obstacle(experiment: Experiment, series: grid.Series) -> str:
    """Return the reason why this checkout cannot recompute a cell, or an empty string if it can."""
    generator, test = experiment.generator, series.test
    name = series.labels.get("queries", "")
    if generator.kind == "queries" and not queries.is_present(name, generator.queries[name].version):
        return f"the query lists {name!r} are absent or changed (the target authors_queries fetches the authors')"
    if test not in catalogue.test_names() or catalogue.test_version(test) != experiment.tests[test].version:
        return f"this checkout has another version of {test}"
    if generator.name not in GENERATORS or GENERATORS[generator.name].version != generator.version:
        return f"this checkout has another version of the generator {generator.name}"
    if reason := GENERATORS[generator.name].missing():
        return reason
    if series.cell.method.split.get("name") in experiment.splitter_versions:
        return "a plug-in defines their split"
    if generator.kind == "graphs" and catalogue.search_version() != experiment.search_version:
        return "this checkout has another version of the search"
    if series.variant == "calibrated" and catalogue.calibration_version() != experiment.calibration_version:
        return "this checkout has another version of the calibrated ensemble"
    return ""


def _strata(manifest: Manifest) -> tuple[dict[tuple, list[Batch]], dict[str, set[str]]]:
    """Group the stored batches by summary, test and variant. Also return the cells that cannot be recomputed."""
    strata: dict[tuple, list[Batch]] = defaultdict(list)
    skipped = defaultdict(set)
    for name, run in manifest.runs().items():
        for file, experiment in run.experiments.items():
            for series in grid.series(experiment):
                if reason := _obstacle(experiment, series):
                    skipped[reason].add(series.cell.key)
                elif stored := batches.stored(RESULTS, series.cell):
                    strata[file, name, series.test, series.variant, series.labels.get("queries")] += stored
    return strata, skipped


def _check_any(candidates: list[Batch], file: str, rng: np.random.Generator) -> tuple[Verdict, str] | None:
    """Recompute one random trial, and return its verdict and a description. Returns None if all are too slow."""
    for index in rng.permutation(len(candidates)):
        batch = candidates[index]
        _, records = store.read(RESULTS / batch.path)
        quick_rows = np.flatnonzero(records["seconds"] <= _SLOWEST_SECONDS)
        if quick_rows.size:
            row = rng.choice(quick_rows)
            trial, hypothesis = int(records["trial"][row]), records["hypothesis"][row]
            stored = values(records)[row]
            verdict, fresh = check(batch.cell, mechanism_of(batch.cell, trial, hypothesis), stored)
            where = f"cell {batch.cell.key} of {file}, trial {trial} {hypothesis}".strip()
            return verdict, f"{where}: stored {stored.tolist()}, recomputed {fresh.tolist()}"
    return None


def audit(seed: int | None, seconds: float) -> None:
    """Recompute at least one trial of each method in each summary, and then more until the time is up.

    Then the summaries, tables and documents are checked against the stored trials.
    """
    seed = secrets.randbits(32) if seed is None else seed
    print(f"Audit seed: {seed}. To repeat it: ./run python -m ecit_paper audit --seed {seed}", flush=True)
    deadline, manifest, rng = time.monotonic() + seconds, Manifest.read(), np.random.default_rng(seed)
    problems = list(_altered_files(manifest))
    manifest.load_query_lists()
    strata, skipped = _strata(manifest)
    counts: Counter[Verdict] = Counter()
    for turn, stratum in enumerate(itertools.cycle(strata)):
        if problems or (turn >= len(strata) and time.monotonic() > deadline):
            break
        if checked := _check_any(strata[stratum], stratum[0], rng):
            verdict, comparison = checked
            counts[verdict] += 1
            if verdict == "mismatch":
                problems.append(comparison)
    for reason, cells in skipped.items():
        print(f"Not audited: {len(cells)} cells, because {reason}.")
    if problems or not counts:
        problems = problems or ["nothing could be recomputed"]
        raise ValueError("\n".join([f"the audit failed (seed {seed})", *problems]))
    print(f"All {len(manifest.files)} files have their listed checksums.")
    print(f"Of {counts.total()} trials from {len(strata)} kinds of cell, {described(counts)}.", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        print(redraw(Path(folder) / RESULTS, Path(folder) / FIGURES))
