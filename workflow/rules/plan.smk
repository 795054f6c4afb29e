"""Checks the config, expands it to cells and batches, and holds the rules' helpers. Nothing is computed here."""

import json
import re
import shlex
import sys
from functools import cache
from pathlib import Path

from snakemake.exceptions import WorkflowError

import ecit
import ecit_paper
from ecit.checks.arguments import one_of
from ecit_paper import draw
from ecit_paper.methods import catalogue
from ecit_paper.plan import grid
from ecit_paper.plan.bundles import bundles
from ecit_paper.plan.config import TARGETS, resolve
from ecit_paper.plan.experiment import flattened, groups_to_json
from ecit_paper.plan.model import to_text
from ecit_paper.reference.entrants import entrants
from ecit_paper.reference.manifest import PATH as PUBLISHED_MANIFEST
from ecit_paper.report.captions import CAPTIONS, Caption
from ecit_paper.scenarios import generate

try:
    GROUPS = resolve(config, Path(workflow.basedir, "workflow", "schemas", "config.schema.yaml"), catalogue)
except ValueError as error:
    raise WorkflowError(f"The config is refused. {error}") from None

RESULTS, FIGURES = Path("results", config["name"]), Path("figures", config["name"])
EXPERIMENTS = {experiment.file: experiment for experiment in flattened(GROUPS.values())}
PREVIEW = any(experiment.preview for experiment in EXPERIMENTS.values())
WORK = grid.work(EXPERIMENTS.values())
BUNDLES = {bundle.key: bundle for bundle in bundles(GROUPS, WORK)}
RECEIPTS = {work.cell.key: RESULTS / "bundles" / key for key, bundle in BUNDLES.items() for work in bundle.works}
SCENARIOS = {work.cell.scenario.key: work.cell.scenario for work in WORK.values()}
SOURCES = {key: config.get(key) for key in ("plugins", "query_lists") if config.get(key)}
GALLERY = CAPTIONS | {
    "comparison": Caption("Published against ours", "Each published rate beside this run's."),
    "leaderboard": Caption("Leaderboard", "The built-in tests, and those of any plug-in, on the same datasets."),
}
MEMORY_MARGIN, SNAKEMAKE_MEGABYTES = 1.25, 350
LIBRARY, PACKAGE = Path(ecit.__file__).parent, Path(ecit_paper.__file__).parent

# This file imports the project to plan the jobs, so Snakemake already runs in the project's one environment (./run,
# or environment.yml), and every job uses that interpreter. An environment for each rule could only disagree with it.
COMMAND = shlex.join([sys.executable, "-m", "ecit_paper", "--sources", json.dumps(SOURCES)])

# Rules call it as the shell function ecit_paper. As a parameter, moving the checkout would make every batch stale.
# Snakemake limits OpenMP and BLAS threads itself. The allocator settings keep glibc from handing each
# large matrix back to the system, only to fault it in again for the next trial.
shell.prefix(
    "set -euo pipefail; export NUMBA_NUM_THREADS=1 LOKY_MAX_CPU_COUNT=1"
    " MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=268435456; "
    'ecit_paper() {{ {COMMAND} "$@"; }}; '
)


onstart:
    if config.get("plugins"):
        from ecit_paper.execute.failures import probe

        try:
            probe(EXPERIMENTS.values(), RESULTS)
        except ValueError as error:
            raise WorkflowError(f"No job was started: {error}") from None


wildcard_constraints:
    block=r"\d+",
    start=r"\d+",
    stop=r"\d+",
    trial=r"\d+",
    cell=r"[\w-]+",
    scenario=r"[\w-]+",


def sources(folder, *patterns):
    """Files whose edits make a rule stale. A pattern that a move has emptied would silently watch nothing."""
    found = []
    for pattern in patterns:
        matches = sorted(folder.glob(pattern))
        if not matches:
            raise WorkflowError(f"A rule depends on {folder / pattern}, which matches no file.")
        found += matches
    return found


@cache
def entrants_work():
    """What the leaderboard asks of the plug-ins' tests. It reads the manifest, so only on demand."""
    try:
        return grid.work(entrants())
    except ValueError as error:
        raise WorkflowError(f"There can be no leaderboard: {error}") from None


def job_megabytes(peak):
    """What to ask for, from a command's measured peak in docs/cluster.md.

    On a cluster the job also holds the two Snakemake processes that start it, each of which has read this file.
    """
    return round(MEMORY_MARGIN * peak + 2 * SNAKEMAKE_MEGABYTES)


def refuse_target(wildcards):
    try:
        one_of("target", wildcards.word, sorted({*config["experiments"], *TARGETS, "article", "leaderboard"} - {wildcards.word}))
    except ValueError as error:
        left_out = wildcards.word in config["experiments"]
        raise WorkflowError(f"This config leaves out {wildcards.word}; see its key 'only'." if left_out else str(error)) from None


def work_of(wildcards):
    key = wildcards.cell
    found = WORK.get(key) or entrants_work().get(key)
    if found is None:
        raise WorkflowError(f"This config has no cell {key}; see the summaries' column 'cell'.")
    return found


def scenario_of(wildcards):
    key = wildcards.scenario
    return SCENARIOS.get(key) or {work.cell.scenario.key: work.cell.scenario for work in entrants_work().values()}[key]


def entrants_batches(wildcards):
    return [RESULTS / batch.path for work in entrants_work().values() for batch in work.batches(RESULTS)]


def mechanisms_of(wildcards):
    trials = range(int(wildcards.start), int(wildcards.stop))
    paths = generate.block_paths(work_of(wildcards).cell.scenario, trials)
    return [ancient(RESULTS / path) for path in paths.values()]


def mechanisms_of_bundle(wildcards):
    blocks = (generate.block_paths(work.cell.scenario, range(work.trials)) for work in BUNDLES[wildcards.bundle].works)
    return [ancient(RESULTS / path) for path in sorted({path for paths in blocks for path in paths.values()})]


def batches_of(experiment):
    """A bundle's receipt stands for its batches, unless one has since been deleted, or a flag names the rule test."""
    flags, found = workflow.dag_settings, []
    named = flags is not None and (flags.forceall or "test" in {*flags.forcerun, *flags.until})
    for key, work in grid.work([experiment]).items():
        paths = [RESULTS / batch.path for batch in WORK[key].batches(RESULTS) if batch.start < work.trials]
        if receipt := RECEIPTS.get(key):
            paths = [receipt, *(path for path in paths if named or (receipt.exists() and not path.exists()))]
        found += paths
    return list(dict.fromkeys(found))


def summaries_of(group):
    return [RESULTS / f"{experiment.file}.csv" for experiment in group]


def log_of(name):
    return f"{RESULTS}/logs/{name}.log"


def verbatim(value):
    """A parameter whose braces are not taken for wildcards."""
    return lambda wildcards: str(value)


def groups_json(*names):
    """These experiments, or all, as a command reads them."""
    return verbatim(json.dumps(groups_to_json({name: GROUPS[name] for name in names or GROUPS})))


def heading_of(name):
    return GALLERY[name].title if name in GALLERY else f"Experiment {name}"


def caption_of(name):
    """As reStructuredText, in which a user's title stays text."""
    text = GALLERY[name].text if name in GALLERY else GROUPS[name][0].title or heading_of(name)
    return verbatim(re.sub(r"([^\w ]|_)", r"\\\1", " ".join(text.split())))


def in_gallery(name, files):
    """Mark a target's files for `snakemake --report`."""
    words = {"caption": "../report/artifact.rst", "category": heading_of(name)}
    return [report(str(file), labels={"artifact": file.stem, "format": file.suffix[1:]}, **words) for file in files]
