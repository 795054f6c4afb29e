"""Short cells share jobs, and give what they would alone."""

import pytest
from project import Project, computed, experiment

GRID = {"n": [60, 90], "noise": "t3", "tests": ["fisherz"], "subset_size": 30, "trials": 6}


def test_a_preview_runs_only_what_is_missing_or_forced(tmp_path):
    project = Project(tmp_path)

    def written():
        return {path: path.stat().st_mtime_ns for path in project.results.glob("raw/*/*.npz")}

    project.configure(preview=True, experiments={"mine": GRID})
    assert project.jobs() == {"_test_bundle": 1, "summarise": 1, "mine": 1}
    summary = "results/tiny/mine.csv"
    project.snakemake(summary)
    first = written()
    assert len(first) == 4 and project.jobs(summary) == {}
    assert project.jobs("--forcerun", "test")["test"] == project.jobs("--forceall")["test"] == 4

    project.configure(preview=True, experiments={"mine": GRID | {"trials": 9}})
    project.snakemake(summary)
    assert written().items() > first.items() and len(written()) == 8
    alone = computed(experiment(**GRID | {"trials": 9}), tmp_path / "alone")
    assert project.summary("mine").value.tolist() == pytest.approx(alone.value.tolist())

    min(first).unlink()
    assert project.jobs(summary) == {"_test_bundle": 1, "summarise": 1}
    assert not list(project.results.glob("bundles/*"))


def test_the_cells_of_a_quick_plugin_share_a_job(tmp_path):
    """By the guess for an unknown test, each of these cells would fill a job."""
    project = Project(tmp_path)
    (tmp_path / "mine.py").write_text("TESTS = {'mine': lambda x, y, z, rng: rng.uniform()}")
    cells = {"n": list(range(2000, 3300, 100)), "tests": "mine", "ensembles": [], "trials": 100}
    project.configure(plugins=["mine.py"], job_seconds=80, experiments={"mine": cells})
    assert project.jobs() == {"_test_bundle": 1, "summarise": 1, "mine": 1}
