"""Which short cells share a job."""

import yaml
from project import ROOT, computed, resolved

from ecit_paper.plan import grid
from ecit_paper.plan.bundles import SHORT_SECONDS, Bundle, bundles, optional_readers
from ecit_paper.plan.experiment import flattened

QUICK = resolved("quick")


def planned(groups, root, seconds=SHORT_SECONDS, wanted=()):
    works = grid.work(flattened(groups.values())).values()
    return bundles(works, root, seconds, optional_readers(groups, wanted))


def keys_of(found):
    return [work.cell.key for bundle in found for work in bundle.works]


def test_the_paper_fits_in_400_submissions_to_a_cluster(tmp_path):
    seconds = yaml.safe_load((ROOT / "profiles/slurm/config.yaml").read_text())["config"]["job_seconds"]
    groups = resolved()
    works, shared = grid.work(flattened(groups.values())), planned(groups, tmp_path, seconds, wanted=groups)
    alone = works.keys() - set(keys_of(shared))
    assert len(shared) + sum(len(works[key].batches(tmp_path, seconds)) for key in alone) <= 400
    assert max(sum(work.seconds_left(tmp_path) for work in bundle.works) for bundle in shared) <= seconds


def test_a_target_needs_all_of_a_bundle_or_none(tmp_path):
    for wanted in ([], ["dimension"]):
        found = planned(QUICK, tmp_path, wanted=wanted)
        assert len(set(keys_of(found))) == len(keys_of(found)) > 3 * len(found)
        for name in wanted or QUICK:
            read = grid.work(QUICK[name])
            assert all(len({work.cell.key in read for work in bundle.works}) == 1 for bundle in found)


def test_cells_of_different_tests_and_wanted_experiments_share_a_job(tmp_path):
    tests = ["kcit", "rcit", "fisherz"]
    groups = resolved(
        only=tests, experiments={test: {"n": 800, "tests": test, "trials": 5} for test in tests}
    )
    (bundle,) = planned(groups, tmp_path, wanted=tests)
    assert len(bundle.works) == 6
    bundle.write(tmp_path / f"{bundle.key}.json")
    assert Bundle.read(tmp_path / f"{bundle.key}.json") == bundle


def test_only_missing_trials_count(tmp_path):
    def groups(**changes):
        own = {"n": 60, "tests": "fisherz", "ensembles": [], "trials": 10} | changes
        return resolved(only=["mine"], experiments={"mine": own})

    computed(groups()["mine"][0], tmp_path)
    (work,) = grid.work(groups()["mine"]).values()
    two_trials = 2.5 * work.seconds_per_trial
    assert planned(groups(), tmp_path) == planned(groups(trials=13), tmp_path, two_trials) == []
    assert keys_of(planned(groups(trials=12), tmp_path, two_trials)) == [work.cell.key]
