"""Finds the inputs of the rules: the data, the batches or the bundles that will compute them, and the source code."""

import tempfile

from ecit._files import write_atomically
from ecit_paper.execute.timing import timed
from ecit_paper.plan.bundles import SHORT_SECONDS, Bundle, bundles, optional_readers
from ecit_paper.plan.model import digest
from ecit_paper.reference.manifest import checksum

JOB_SECONDS = float(config.get("job_seconds", costs.JOB_SECONDS))
BUNDLE_SECONDS = float(config.get("job_seconds", SHORT_SECONDS))
BUNDLES = {}
SCRATCH = Path(".snakemake", "ecit")


@cache
def source_hashes():
    """Return the hash of each file of the two packages, without caches and editors' backups."""
    paths = sorted(path for folder in (LIBRARY, PACKAGE) for path in folder.rglob("[!.#]*[!~]"))
    return {path: checksum(path) for path in paths if path.parent.name != "__pycache__" and path.is_file()}


def source_code(*, without):
    """Return one input that stands for all the project's code and data, except the stages that a rule never imports.

    It is a file with their hash. Naming the exceptions, and not the dependencies, means that none can be forgotten.
    """
    stamp, stages = SCRATCH / f"source-without-{'-'.join(without)}", [PACKAGE / stage for stage in without]

    @cache
    def updated():
        text = digest([one for path, one in source_hashes().items() if not any(map(path.is_relative_to, stages))])
        if not stamp.exists() or stamp.read_text() != text:
            write_atomically(stamp, text)
        return stamp

    return lambda wildcards: updated()


@cache
def new_file():
    SCRATCH.mkdir(parents=True, exist_ok=True)
    return tempfile.NamedTemporaryFile(prefix="results-are-missing-", dir=SCRATCH)


def forcing(inputs, also_needed=()):
    """Add a new file to a job's inputs if any is missing. The job and all later ones are then out of date.

    Otherwise Snakemake would ignore a deleted batch or summary, as long as the target's own files exist.
    """
    return inputs if all(path.exists() for path in [*inputs, *also_needed]) else [*inputs, new_file().name]


@cache
def restore_if_asked():
    """Jobs are planned around the stored batches, so the target restore acts while the plan is made, before any job."""
    if IS_REAL_RUN and "restore" in workflow.dag_settings.targets:
        try:
            print(restore(EXPERIMENTS.values(), RESULTS), file=sys.stderr)
        except ValueError as error:
            raise WorkflowError(f"The reference cannot be restored: {error}") from None
    return []


def share_jobs(works, readers):
    """Bundle the short cells among these, and return each bundled cell's marker. Plug-ins' times replace their guesses."""
    unfinished = [work for work in works.values() if not work.is_complete(RESULTS)]
    works |= timed(work for work in unfinished if not real_data_of(work.cell.scenario))
    found = bundles(works.values(), RESULTS, BUNDLE_SECONDS, readers)
    BUNDLES.update({bundle.key: bundle for bundle in found})
    return {work.cell.key: RESULTS / "bundles" / bundle.key for bundle in found for work in bundle.works}


@cache
def experiments_markers():
    restore_if_asked()
    if not PREVIEW and "job_seconds" not in config:
        return {}
    targets = set(workflow.dag_settings.targets)
    wanted = targets if targets and not targets & {"all", "report", "article"} else GROUPS
    return share_jobs(WORK, optional_readers(GROUPS, wanted))


def batches_or_markers(needed, planned, markers):
    """Return the batches that hold the needed trials. The marker of a bundle stands for the batches that it will write."""
    found = []
    for key, work in needed.items():
        if key in markers and not work.is_complete(RESULTS):
            found.append(markers[key])
        else:
            found += [RESULTS / batch.path for batch in planned[key].batches(RESULTS, JOB_SECONDS) if batch.start < work.trials]
    return list(dict.fromkeys(found))


def batches_of_summary(wildcards):
    inputs = batches_or_markers(grid.work([EXPERIMENTS[wildcards.file]]), WORK, experiments_markers())
    return forcing(inputs, [RESULTS / f"{wildcards.file}.csv", RESULTS / "settings" / f"{wildcards.file}.json"])


@cache
def entrants_inputs():
    works = entrants_work()
    return forcing(batches_or_markers(works, works, share_jobs(works, readers={})))


def real_data_of(scenario):
    return [ancient(light_tunnel.PATH)] if scenario.generator == "light_tunnel" else []


def data_of_batch(wildcards):
    """A stored batch has no inputs, so no deleted or rebuilt file can make Snakemake compute it again."""
    if (RESULTS / "raw" / wildcards.cell / f"{wildcards.start}-{wildcards.stop}.npz").exists():
        return []
    scenario, trials = work_of(wildcards).cell.scenario, range(int(wildcards.start), int(wildcards.stop))
    return [ancient(RESULTS / path) for path in generate.block_paths(scenario, trials).values()] + real_data_of(scenario)


def bundle_path(wildcards):
    return RESULTS / "bundles" / f"{wildcards.bundle}.json"


def bundle_of(wildcards):
    """On a cluster's node, Snakemake reads the bundle that the main process has planned."""
    return BUNDLES.get(wildcards.bundle) or Bundle.read(bundle_path(wildcards))


def data_of_bundle(wildcards):
    """Write the bundle's file, and return the real data that it needs. It draws its other data itself, to save jobs."""
    bundle = bundle_of(wildcards)
    if IS_REAL_RUN:
        bundle.write(bundle_path(wildcards))
    return list(dict.fromkeys(path for work in bundle.works for path in real_data_of(work.cell.scenario)))
