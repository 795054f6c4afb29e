"""Computes what a run cost from the times stored with its batches, and projects its time on a larger machine."""

import heapq
import json
from functools import cache

import numpy as np
import pandas as pd

from ecit_paper.plan import grid
from ecit_paper.plan.model import Json
from ecit_paper.report.runs import Run

_JOB_COLUMNS = ["file", "path", "seconds", "seconds_in_tests", "commit", "machine", "processor"]


def _makespan(job_seconds: pd.Series, *, cores: int) -> float:
    """Return the time at which the last job ends, if each in turn goes to the first free core."""
    busy_until = [0.0] * cores
    for seconds in job_seconds:
        heapq.heapreplace(busy_until, busy_until[0] + seconds)
    return max(busy_until)


def _core_hours(jobs: pd.DataFrame) -> float:
    return round(float(jobs["seconds"].sum()) / 3600, ndigits=3)


def _jobs(run: Run) -> pd.DataFrame:
    """Return a row for each summary and each stored batch that it reads."""

    @cache
    def job(path: str) -> list:
        with np.load(run.raw / path) as batch:  # reads only these two arrays
            meta, in_tests = json.loads(batch["meta"].item()), batch["seconds"].sum(dtype=float)
        machine = meta["machine"]
        # The BLAS kernel is named too, because a virtual machine may give several processors one name.
        processor = f"{machine['cpu']}, BLAS kernel {machine['blas_kernel']}"
        return [meta["job_seconds"], in_tests, meta["commit"], json.dumps(machine), processor]

    rows = [
        [file, batch.path, *job(batch.path)]
        for file, experiment in run.experiments.items()
        for work in grid.work([experiment]).values()
        for batch in work.batches(run.raw)
        if (run.raw / batch.path).exists()
    ]
    return pd.DataFrame(rows, columns=_JOB_COLUMNS)


def ledger(run: Run) -> Json:
    """Return the run's cost, as the manifest stores it.

    Core-hours are the CPU time of whole jobs. A shared batch counts under the first summary that reads it.
    ``mixed_times`` lists the summaries that compare times from different processors.
    """
    read = _jobs(run)
    jobs = read.drop_duplicates("path")
    by_experiment, mixed_times = {}, []
    for file, experiment in run.experiments.items():
        works = grid.work([experiment]).values()
        by_experiment[file] = {
            "cells": len(works),
            "finished": sum(work.is_complete(run.raw) for work in works),
            "core_hours": _core_hours(jobs[jobs["file"] == file]),
        }
        processors = read.loc[read["file"].isin([file, run.timings_of(experiment)]), "processor"]
        if processors.nunique() > 1 and any(metric.startswith("seconds") for metric in experiment.metrics):
            mixed_times.append(file)
    seconds = jobs["seconds"]
    outside_tests = 1 - jobs["seconds_in_tests"].sum() / seconds.sum() if len(jobs) else 0
    return {
        "by_experiment": by_experiment,
        "by_processor": {name: _core_hours(part) for name, part in jobs.groupby("processor", sort=False)},
        "mixed_times": mixed_times,
        "core_hours": _core_hours(jobs),
        "share_outside_tests": round(outside_tests, ndigits=3),
        "jobs": len(jobs),
        "longest_job_seconds": max(seconds, default=0),
        "projected_seconds_on_32_cores": round(_makespan(seconds, cores=32)),
        "machines": [
            json.loads(machine) | {"commits": sorted(set(commits))}
            for machine, commits in jobs.groupby("machine", sort=False)["commit"]
        ],
    }
