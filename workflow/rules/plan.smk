"""Checks the config, expands it to cells and batches, and holds the rules' helpers. No test runs here."""

import json
import re
import shlex
import sys
from dataclasses import asdict
from functools import cache
from pathlib import Path

from snakemake.exceptions import WorkflowError

import ecit
import ecit_paper
from ecit.checks.arguments import one_of
from ecit_paper import draw
from ecit_paper.config import TARGETS, files, resolve, schema
from ecit_paper.draw import paper
from ecit_paper.draw.plain import CAPTION, Plain
from ecit_paper.methods import catalogue
from ecit_paper.plan import costs, grid
from ecit_paper.plan.experiment import flattened, groups_to_json
from ecit_paper.plan.model import to_text
from ecit_paper.reference.entrants import entrants
from ecit_paper.reference.manifest import PATH as PUBLISHED_MANIFEST
from ecit_paper.reference.restore import restore
from ecit_paper.scenarios import generate, light_tunnel

OVERLAYS = list(workflow.overwrite_configfiles)
SCHEMA = Path(workflow.basedir, "workflow", "schemas", "config.schema.yaml")
IS_REAL_RUN = workflow.is_main_process and not workflow.output_settings.dryrun

try:
    GROUPS = resolve(config, SCHEMA, OVERLAYS)
except ValueError as error:
    raise WorkflowError(f"The config is refused. {error}") from None

config = files.with_paths_found(config, OVERLAYS)
RESULTS, FIGURES = Path("results", config["name"]), Path("figures", config["name"])
PLAIN = Plain(**schema.converted(config["plain_figures"])) if schema.converted(config.get("plain_figures")) else None
try:
    if PLAIN and workflow.is_main_process:
        PLAIN.parameters()
except ValueError as error:
    raise WorkflowError(f"The config is refused. plain_figures.style: {error}") from None

GROUPS = {name: [grid.with_new_trials(member, RESULTS, PUBLISHED_MANIFEST.parent) for member in group] for name, group in GROUPS.items()}
EXPERIMENTS = {experiment.file: experiment for experiment in flattened(GROUPS.values())}
PREVIEW = any(experiment.preview for experiment in EXPERIMENTS.values())
WORK = grid.work(EXPERIMENTS.values())
SCENARIOS = {work.cell.scenario.key: work.cell.scenario for work in WORK.values()}
SOURCES = {key: config.get(key) for key in ("plugins", "query_lists") if config.get(key)}
GALLERY = {
    "comparison": ("Published against ours", "Each published rate beside this run's."),
    "leaderboard": ("Leaderboard", "The built-in tests, and those of any plug-in, on the same datasets."),
}
for target in paper.TARGETS:
    shown = [artifact for artifact in paper.ARTIFACTS.values() if artifact.target == target]
    GALLERY[target] = ", ".join(one.number for one in shown), " ".join(one.caption for one in shown)
MEMORY_MARGIN, SNAKEMAKE_MEGABYTES = 1.25, 350
LIBRARY, PACKAGE = Path(ecit.__file__).parent, Path(ecit_paper.__file__).parent

# This file imports the project to plan the jobs, so Snakemake already runs in the project's one environment (./run,
# or environment.yml), and every job uses that interpreter. That is why no rule has the conda or container directive
# that `snakemake --lint` asks for.
COMMAND = shlex.join([sys.executable, "-m", "ecit_paper", "--sources", json.dumps(SOURCES)])

# Rules call the command through the shell function ecit_paper. If it were a parameter, moving the checkout would make
# every batch out of date. Snakemake itself limits the threads of OpenMP and BLAS. The MALLOC settings let glibc reuse
# the memory of large matrices from one trial to the next, which avoids page faults.
shell.prefix(
    "set -euo pipefail; export NUMBA_NUM_THREADS=1 LOKY_MAX_CPU_COUNT=1"
    " MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=268435456; "
    'ecit_paper() {{ {COMMAND} "$@"; }}; '
)


wildcard_constraints:
    block=r"\d+",
    bundle=r"\w+",
    start=r"\d+",
    stop=r"\d+",
    trial=r"\d+",
    cell=r"[\w-]+",
    scenario=r"[\w-]+",


@cache
def entrants_work():
    """Return the leaderboard's cells for the plug-ins' tests. This reads the manifest, so it runs only when needed."""
    try:
        return grid.work(entrants())
    except ValueError as error:
        raise WorkflowError(f"The leaderboard cannot be made: {error}") from None


def job_megabytes(peak):
    """Return the memory to request for a command, given its measured peak in docs/cluster.md.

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


def summaries_of(group):
    return [RESULTS / f"{experiment.file}.csv" for experiment in group]


def log_of(name):
    return f"{RESULTS}/logs/{name}.log"


def verbatim(value):
    """Wrap a parameter, so that Snakemake does not read its braces as wildcards."""
    return lambda wildcards: str(value)


def groups_json(*names):
    """Return the named experiments, or all of them, as JSON for a command."""
    return verbatim(json.dumps(groups_to_json({name: GROUPS[name] for name in names or GROUPS})))


def with_captions(files):
    """Add the file of each figure's caption, if the figures are plain."""
    return files + [file.with_suffix(f".{CAPTION}") for file in files if PLAIN and file.suffix == ".png"]


def plain_json(files):
    """Return the setting plain_figures for the command that writes these files. A table does not depend on it."""
    return verbatim(json.dumps(asdict(PLAIN) if PLAIN and any(file.suffix == ".png" for file in files) else None))


def heading_of(name):
    return GALLERY[name][0] if name in GALLERY else f"Experiment {name}"


def caption_of(name):
    """Return a caption in reStructuredText. It is escaped, so that a user's title stays plain text."""
    text = GALLERY[name][1] if name in GALLERY else GROUPS[name][0].title or heading_of(name)
    return verbatim(re.sub(r"([^\w ]|_)", r"\\\1", " ".join(text.split())))


def in_gallery(name, files):
    """Mark a target's files for `snakemake --report`."""
    words = {"caption": "../report/artifact.rst", "category": heading_of(name)}
    return [report(str(file), labels={"artifact": file.stem, "format": file.suffix[1:]}, **words) for file in files]
