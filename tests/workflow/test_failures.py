"""What the terminal says when a job fails, on this machine and on a mock of SLURM, or when the user interrupts."""

import logging
import os
import signal
import time

from project import PROMPT_EXIT, Project
from snakemake.logging import logger

from ecit_paper.execute.progress import Progress

GRID = {"n": [60, 90], "noise": "t3", "tests": "fisherz", "ensembles": [], "trials": 3}
SUMMARY = "results/tiny/mine.csv"
SLURM = {
    "sbatch": """
        wrapped=${!#}; echo >> submitted; job=$(wc -l < submitted); state=$(sed -n "${job}p" states)
        [ "$state" != REFUSED ] || { echo "sbatch: error: invalid partition specified: none" >&2; exit 1; }
        [ "$state" != COMPLETED ] || SLURM_JOB_ID=$job bash -c "${wrapped#--wrap=}" >&2 || state=FAILED
        echo "$job|$state" >> accounts; echo "$job"
    """,
    "srun": 'while [[ $1 == -* ]]; do shift; done; exec "$@"',
    "sacct": "[[ $* != *JobIdRaw* ]] || cat accounts",
    "sinfo": "echo 'main*'",
    "scontrol": "",
    "sacctmgr": "",
    "scancel": "",
}
"""A mock of each command. The file ``states`` has a line for each submission, which says how it will end."""
PLUGIN = """
import os, pathlib, sys, time


def mine(x, y, z, rng):
    if "test" in sys.argv:  # only in a job
        {action}
    return 0.5


TESTS = {{"mine": mine}}
"""


def with_plugin(folder, action):
    project = Project(folder)
    (folder / "mine.py").write_text(PLUGIN.format(action=action))
    project.configure(plugins=["mine.py"], experiments={"mine": GRID | {"n": 60, "tests": "mine"}})
    return project


def on_slurm(project, monkeypatch, states, *arguments, succeeds):
    (project.folder / "bin").mkdir()
    for command, script in SLURM.items():
        (project.folder / "bin" / command).write_text(f"#!/usr/bin/env bash\n{script}\n")
        (project.folder / "bin" / command).chmod(0o755)
    (project.folder / "states").write_text("\n".join(states))
    monkeypatch.setenv("PATH", str(project.folder / "bin"), prepend=os.pathsep)
    monkeypatch.setenv("USER", "tester")
    prompt = ["--slurm-init-seconds-before-status-checks", 1, "--seconds-between-status-checks", 1]
    options = ["--profile", "profiles/slurm", "--jobs", 1, *prompt]
    return project.snakemake(SUMMARY, *options, *arguments, succeeds=succeeds)


def test_slurm_says_why_a_job_failed(tmp_path, monkeypatch):
    project = Project(tmp_path)
    project.configure(experiments={"mine": GRID | {"trials": 1}})
    separate_jobs = ["--config", "job_seconds=1e-9"]
    output = on_slurm(project, monkeypatch, ["REFUSED", "TIMEOUT"], *separate_jobs, succeeds=False)
    assert "invalid partition specified" in output and "TIMEOUT" in output
    assert output.count("FAILED: fisherz on") == 2


def test_a_node_runs_the_bundle_that_was_planned(tmp_path, monkeypatch):
    project = Project(tmp_path)
    project.configure(experiments={"mine": GRID})
    on_slurm(project, monkeypatch, ["COMPLETED"], succeeds=True)
    assert (tmp_path / "accounts").read_text() == "1|COMPLETED\n"
    assert project.summary("mine").trials.tolist() == [3] * 4


def test_a_killed_job_says_how_it_ended(tmp_path):
    output = with_plugin(tmp_path, "os.kill(os.getpid(), 9)").snakemake(SUMMARY, succeeds=False)
    assert "FAILED: mine on post_nonlinear" in output and "exit status 137" in output
    assert "set -euo pipefail" not in output


def test_an_interrupt_is_not_reported_as_a_failure(tmp_path):
    project = with_plugin(tmp_path, "pathlib.Path('started').touch(); time.sleep(100)")
    process = project.start("snakemake", SUMMARY, *PROMPT_EXIT, "--cores", 1, "--configfile", "tiny.yaml")
    while process.poll() is None and not (tmp_path / "started").exists():
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGINT)
    output = process.communicate(timeout=90)[0]
    assert process.returncode and "The run was interrupted." in output
    assert "FAILED" not in output and "above" not in output


def test_snakemake_keeps_its_output_if_no_handler_writes_to_the_terminal(monkeypatch):
    handlers = [logging.NullHandler()]
    monkeypatch.setattr(logger, "handlers", handlers.copy())
    assert Progress.installed() is None and logger.handlers == handlers
