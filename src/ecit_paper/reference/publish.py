"""Adds a run to the reference. No other code writes to the reference."""

import itertools
import shutil
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ecit._files import write_atomically
from ecit_paper.execute import provenance
from ecit_paper.plan import batches, grid
from ecit_paper.plan.experiment import Experiment, Group, Groups, flattened
from ecit_paper.plan.model import Batch, Json
from ecit_paper.reference.manifest import PATH, RESULTS, Manifest, PublishedRun, checksum
from ecit_paper.reference.rebuild import README, rebuild
from ecit_paper.reference.repeat import compare
from ecit_paper.reference.restore import copy_missing, wanted_batches
from ecit_paper.reference.staging import staged
from ecit_paper.report import cost


def _with_published_query_lists(experiment: Experiment, published: Group) -> Experiment:
    """Add the query lists that were published earlier, so that results on a list that this checkout lacks are kept."""
    earlier = next((member for member in published if member.file == experiment.file), None)
    if earlier is None or experiment.generator.kind != "queries":
        return experiment
    lists = {**earlier.generator.queries, **experiment.generator.queries}
    generator = replace(experiment.generator, queries=lists)
    return replace(experiment, generator=generator, axes={**experiment.axes, "queries": tuple(lists)})


def _losses(before: Groups, after: Groups, kept: dict[str, grid.Work]) -> list[str]:
    """Describe each stored cell that would leave an experiment or the reference, or have fewer of its trials read."""
    folders = sorted((RESULTS / "raw").glob("*/"))
    losses = {folder.name: "no experiment names it" for folder in folders if folder.name not in kept}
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


def _repeated(works: Iterable[grid.Work], results: Path) -> list[grid.Work]:
    """Return the cells for which the run holds every trial that the reference does."""

    def trials(held: list[Batch]) -> set[int]:
        return {trial for batch in held for trial in batch.trials}

    return [
        work
        for work in works
        if set() < trials(batches.stored(RESULTS, work.cell)) <= trials(wanted_batches(results, work))
    ]


def _update_batches(manifest: Manifest, stage: Path, results: Path, replaced: set[str]) -> int:
    """Update the staged batches and the manifest's list of them. Return the number of batches copied.

    A batch that stays keeps its listed checksum, so that publishing cannot hide an altered or missing file.
    """
    works, copied = grid.work(manifest.experiments()), 0
    for folder in (stage / "raw").glob("*/"):
        if folder.name not in works or folder.name in replaced:
            shutil.rmtree(folder)
    wanted = {key: wanted_batches(results, work) for key, work in works.items()}
    renewed = {key for key, work in works.items() if wanted[key] and not batches.stored(stage, work.cell)}
    for path in list(manifest.files):
        if (key := Path(path).parent.name) not in works or key in renewed:
            del manifest.files[path]
    for batch in itertools.chain(*wanted.values()):
        copied += copy_missing(batch, results, stage)
        if batch.path not in manifest.files and (stage / batch.path).exists():
            manifest.files[batch.path] = checksum(results / batch.path)
    return copied


def _add_run(manifest: Manifest, name: str, config: Json, groups: Groups) -> list[str]:
    """Add a run's experiments to those that it published before. Describe the cells that would be lost."""
    before: Groups = {}
    if earlier := manifest.published.get(name):
        before = earlier.groups
        # The paths of published query lists are kept, so that audit and show find the lists once they are fetched.
        if paths := earlier.config.get("query_lists", {}) | config.get("query_lists", {}):
            config = config | {"query_lists": paths}
    after = dict(before)
    for key, group in groups.items():
        after[key] = [_with_published_query_lists(member, before.get(key, [])) for member in group]
    manifest.published[name] = PublishedRun(after, config, provenance.commit())
    return _losses(before, after, grid.work(manifest.experiments()))


def _build(manifest: Manifest, stage: Path, figures: Path) -> str | None:
    """Write the manifest, and everything that follows from the staged batches. Return the README's new text."""
    manifest.load_combiners()
    runs = manifest.runs(stage, figures, raw=stage)
    for run in runs.values():
        manifest.published[run.name] = replace(manifest.published[run.name], ledger=cost.ledger(run))
    manifest.write(stage)
    return rebuild(runs)


def refresh() -> None:
    """Rewrite the reference's summaries, figures and documents with this code. No batch is added or dropped."""
    with staged() as (stage, figures):
        readme = _build(Manifest.read(), stage, figures)
    if readme:
        write_atomically(README, readme)


def publish(
    name: str, config: Json, groups: Groups, results: Path, *, allow_drop: bool = False, retime: bool = False
) -> str:
    """Add the batches that a run has finished, and rebuild the reference from them. Return a report for the user.

    With ``retime``, the cells that the run has repeated in full replace the stored ones, provided that they agree.
    """
    if any(experiment.preview for experiment in flattened(groups.values())):
        raise ValueError("a preview cannot be published")
    if name == "raw":
        raise ValueError(f"a run named {name!r} cannot be published")
    with staged() as (stage, figures):
        manifest = Manifest.read() if PATH.exists() else Manifest()
        losses = _add_run(manifest, name, config, groups)
        if losses and not allow_drop:
            advice = "Nothing was changed. Publish with the full config; or, to drop them, add --config allow_drop=true"
            heading = f"publishing would drop {len(losses)} stored cells:"
            raise ValueError("\n".join([heading, *losses, advice]))
        repeated = _repeated(grid.work(manifest.experiments()).values(), results) if retime else []
        agreement = compare([work.cell for work in repeated], results, RESULTS) if repeated else ""
        copied = _update_batches(manifest, stage, results, replaced={work.cell.key for work in repeated})
        readme = _build(manifest, stage, figures)
    if readme:
        write_atomically(README, readme)
    retimed = [f"Retimed {len(repeated)} cells. {agreement}"] if retime else []
    dropped = [f"Dropped {len(losses)} cells:", *losses] if losses else []
    return "\n".join([f"Published {copied} new batches of the run {name}.", *retimed, *dropped])
