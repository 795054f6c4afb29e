"""Which short cells share a job."""

import yaml
from project import ROOT, resolved

from ecit_paper.plan import grid
from ecit_paper.plan.bundles import PREVIEW_SECONDS, bundles
from ecit_paper.plan.experiment import flattened


def planned(*files, **changes):
    groups = resolved(*files, **changes)
    return groups, bundles(groups, grid.work(flattened(groups.values())), PREVIEW_SECONDS)


def test_the_paper_fits_in_400_submissions_to_a_cluster(tmp_path):
    seconds = yaml.safe_load((ROOT / "profiles/slurm/config.yaml").read_text())["config"]["job_seconds"]
    groups = resolved()
    works = grid.work(flattened(groups.values()))
    shared = bundles(groups, works, seconds)
    alone = works.keys() - {work.cell.key for bundle in shared for work in bundle.works}
    assert len(shared) + sum(len(works[key].batches(tmp_path, seconds)) for key in alone) <= 400


def test_a_target_needs_all_of_a_bundle_or_none():
    groups, found = planned("quick")
    keys = [work.cell.key for bundle in found for work in bundle.works]
    assert len(set(keys)) == len(keys) > 3 * len(found)
    for group in groups.values():
        read = grid.work(group)
        assert all(len({work.cell.key in read for work in bundle.works}) == 1 for bundle in found)


def test_a_long_cell_keeps_its_own_jobs():
    found = planned(
        preview=True, only=["mine"], experiments={"mine": {"n": 800, "tests": "fisherz", "trials": 10**6}}
    )[1]
    assert found == []
