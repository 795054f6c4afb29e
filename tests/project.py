"""A scratch copy of the workflow, driven through the real Snakemake."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

from ecit_paper import config, summarise
from ecit_paper.config.files import merged
from ecit_paper.execute import provenance, run, store
from ecit_paper.plan import grid
from ecit_paper.scenarios import generate

ROOT = Path(__file__).parents[1]
PROMPT_EXIT = ["--max-jobs-per-timespan", "100/1s"]
SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"
CALIBRATED = {"n": 500, "subset_size": 100, "alpha": [1.75], "trials": 4, "calibrated": ["fisherz"]}


def settings(*files, **changes):
    found = {}
    for file in ("config", *files):
        found = merged(found, yaml.safe_load((ROOT / "config" / f"{file}.yaml").read_text()))
    return merged(found, changes)


def resolved(*files, **changes):
    return config.resolve(
        settings(*files, **changes), SCHEMA, [ROOT / f"config/{file}.yaml" for file in files]
    )


def experiment(**own):
    return resolved(only=["mine"], experiments={"mine": own})["mine"][0]


class Project:
    def __init__(self, folder, with_library=False):
        self.folder = folder
        shutil.copy(ROOT / "Snakefile", folder)
        for part in ("workflow", "config", "profiles", "src/ecit_paper", *["src/ecit"] * with_library):
            shutil.copytree(ROOT / part, folder / part)
        self.results, self.figures = folder / "results/tiny", folder / "figures/tiny"

    def configure(self, text="", **changes):
        changes = merged(yaml.safe_load(text) or {}, changes)
        own = {"name": "tiny", "only": list(changes.get("experiments", {}))} | changes
        (self.folder / "tiny.yaml").write_text(yaml.safe_dump(own, sort_keys=False))

    def start(self, module, *arguments):
        environment = os.environ | {"PYTHONPATH": str(self.folder / "src")}
        return subprocess.Popen(
            [sys.executable, "-m", module, *map(str, arguments)],
            cwd=self.folder,
            env=environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            # A shell starts its background jobs with interrupts ignored, and their children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def call(self, module, *arguments, succeeds=True):
        process = self.start(module, *arguments)
        output = process.communicate()[0]
        assert (process.returncode == 0) == succeeds, output
        return output

    def snakemake(self, *arguments, cores=2, succeeds=True):
        return self.call(
            "snakemake",
            *arguments,
            *PROMPT_EXIT,
            "--cores",
            cores,
            "--configfile",
            "tiny.yaml",
            succeeds=succeeds,
        )

    def jobs(self, *arguments):
        """How many jobs of each rule a run would start."""
        table = self.snakemake(*arguments, "--dry-run").partition("Job stats:")[2].partition("total")[0]
        return {
            rule: int(count)
            for rule, count in re.findall(r"(?m)^(\w+) +(\d+)$", table)
            if rule not in ("all", "report", "article")
        }

    def summary(self, file):
        return pd.read_csv(self.results / f"{file}.csv")


def summarised(own, root):
    return summarise.tidy(own, summarise.outcomes(own, root))


def computed(own, root):
    """An experiment's summary, without Snakemake."""
    origin = {"job_seconds": 1.0, "commit": "", "machine": provenance.machine()}
    for work in grid.work([own]).values():
        for batch in work.batches(root):
            mechanisms = generate.mechanisms(batch.cell.scenario, batch.trials)
            store.write(root / batch.path, batch, run.run(batch.cell, mechanisms), **origin)
    return summarised(own, root)
