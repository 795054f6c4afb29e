"""Adding a run to the reference. Nothing else writes there."""

import shutil
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ecit._files import write_atomically
from ecit_paper.execute import provenance
from ecit_paper.plan import batches, grid
from ecit_paper.plan.experiment import Experiment, Group, Groups, flattened
from ecit_paper.plan.model import Batch, Json
from ecit_paper.reference import readme
from ecit_paper.reference.manifest import FIGURES, LAYOUT, PATH, RESULTS, Manifest, PublishedRun, checksum
from ecit_paper.reference.rebuild import rebuild
from ecit_paper.reference.repeat import compare
from ecit_paper.reference.restore import copy_missing, wanted_batches
from ecit_paper.report import cost
from ecit_paper.report.runs import Run

_DERIVED_TYPES = (".csv", ".md", ".html", ".tex", ".pdf", ".png")


def _with_published_query_lists(experiment: Experiment, published: Group) -> Experiment:
    """Results on query lists that this checkout lacks stay published."""
    earlier = next((form for form in published if form.file == experiment.file), None)
    if earlier is None or experiment.generator.kind != "queries":
        return experiment
    lists = {**earlier.generator.queries, **experiment.generator.queries}
    generator = replace(experiment.generator, queries=lists)
    return replace(experiment, generator=generator, axes={**experiment.axes, "queries": tuple(lists)})


def _with_published_query_paths(config: Json, published: Json) -> Json:
    """Their paths stay too, or ``audit`` and ``show`` could not find the lists once they are fetched."""
    paths = {**published.get("query_lists", {}), **config.get("query_lists", {})}
    return {**config, "query_lists": paths} if paths else config


def _losses(before: Groups, after: Groups, kept: dict[str, grid.Work]) -> list[str]:
    """A line for each stored cell that would leave an experiment or the reference, or be read less."""
    losses = {}
    for folder in sorted((RESULTS / "raw").glob("*/")):
        if folder.name not in kept:
            losses[folder.name] = "no experiment names it"
    for name, group in before.items():
        new_work = grid.work(after[name])
        for key, work in grid.work(group).items():
            if not batches.stored(RESULTS, work.cell):
                continue
            if key not in new_work:
                losses[key] = f"no longer in {name}"
            elif new_work[key].trials < work.trials:
                losses[key] = f"{name} would read {new_work[key].trials} of its {work.trials} trials"
    return [f"  {key}: {reason}" for key, reason in losses.items()]


def _listed(manifest: Manifest, work: grid.Work) -> set[str]:
    return {path for path in manifest.files if Path(path).parent.name == work.cell.key}


def _copy_in(manifest: Manifest, works: dict[str, grid.Work], results: Path) -> int:
    """Copy and list the run's batches. Returns how many were new."""
    copied = 0
    for work in works.values():
        wanted = wanted_batches(results, work)
        if wanted and not batches.stored(RESULTS, work.cell):  # new, or deleted so as to be replaced
            for path in _listed(manifest, work):
                del manifest.files[path]
        for batch in wanted:
            if copy_missing(batch, results, RESULTS):
                copied += 1
            # Not only new copies: a publish that was killed may have copied this one, and never listed it.
            if batch.path not in manifest.files and (RESULTS / batch.path).exists():
                manifest.files[batch.path] = checksum(results / batch.path)
    return copied


def _repeated(works: Iterable[grid.Work], results: Path) -> list[grid.Work]:
    """Those for which the run holds every trial that the reference does."""

    def trials(held: list[Batch]) -> set[int]:
        return {trial for batch in held for trial in batch.trials}

    return [
        work
        for work in works
        if set() < trials(batches.stored(RESULTS, work.cell)) <= trials(wanted_batches(results, work))
    ]


def _swap_in(manifest: Manifest, work: grid.Work, results: Path) -> None:
    """Put the run's batches in place of the reference's. The old ones go last, so a killed publish loses no trial."""
    new = {batch.path for batch in wanted_batches(results, work)}
    for path in new:
        write_atomically(RESULTS / path, (results / path).read_bytes())
        manifest.files[path] = checksum(results / path)
    for path in (
        _listed(manifest, work) | {batch.path for batch in batches.stored(RESULTS, work.cell)}
    ) - new:
        (RESULTS / path).unlink(missing_ok=True)
        manifest.files.pop(path, None)


def _drop_others(manifest: Manifest, works: dict[str, grid.Work]) -> None:
    for folder in (RESULTS / "raw").glob("*/"):
        if folder.name not in works:
            shutil.rmtree(folder)
    for path in list(manifest.files):
        if Path(path).parent.name not in works:
            del manifest.files[path]


def _rebuild_in_place(runs: dict[str, Run]) -> None:
    """Earlier summaries and figures go first, or the documents would quote those whose cells are gone."""
    for path in [*RESULTS.rglob("*"), *FIGURES.rglob("*")]:
        if path.suffix in _DERIVED_TYPES:
            path.unlink()
    rebuild(runs)
    if readme.PATH.exists():
        write_atomically(readme.PATH, readme.updated(readme.PATH.read_text(encoding="utf-8"), runs))


def publish(
    name: str, config: Json, groups: Groups, results: Path, *, allow_drop: bool = False, retime: bool = False
) -> str:
    """Add a run's finished batches, whole or not, and rebuild the reference from them.

    With ``retime``, the cells that it has repeated in full replace the stored ones, provided that they agree.
    """
    if any(experiment.preview for experiment in flattened(groups.values())):
        raise ValueError("a preview cannot be published")
    if name == "raw":
        raise ValueError(f"a run named {name!r} cannot be published")
    manifest = Manifest.read() if PATH.exists() else Manifest()
    before: Groups = {}
    if earlier := manifest.published.get(name):
        before, config = earlier.groups, _with_published_query_paths(config, earlier.config)
    after = dict(before)
    for key, group in groups.items():
        after[key] = [_with_published_query_lists(form, before.get(key, [])) for form in group]
    manifest.published[name] = PublishedRun(after, config, provenance.commit())
    works = grid.work(manifest.experiments())
    losses = _losses(before, after, works)
    if losses and not allow_drop:
        advice = "Nothing was changed. Publish with the full config; or, to drop them, add --config allow_drop=true"
        raise ValueError("\n".join([f"publishing would drop {len(losses)} stored cells:", *losses, advice]))
    repeated = _repeated(works.values(), results) if retime else []
    agreement = compare([work.cell for work in repeated], results, RESULTS).summary()
    for work in repeated:
        _swap_in(manifest, work, results)
    copied = _copy_in(manifest, works, results)
    _drop_others(manifest, works)
    runs = manifest.runs()
    for run in runs.values():
        manifest.published[run.name] = replace(manifest.published[run.name], ledger=cost.ledger(run))
    replace(manifest, layout=LAYOUT).write()
    _rebuild_in_place(runs)
    retimed = [f"Retimed {len(repeated)} cells. {agreement}"] if retime else []
    dropped = [f"Dropped {len(losses)} cells:", *losses] if losses else []
    return "\n".join([f"Published {copied} new batches of the run {name}.", *retimed, *dropped])
