"""A plug-in's measured time replaces the guess."""

import time

import pytest
from project import experiment

from ecit.base import BaseTest
from ecit_paper.execute import timing
from ecit_paper.methods import registry
from ecit_paper.plan import grid


@pytest.fixture
def works_of(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def works_of(core):
        monkeypatch.setattr(registry, "TESTS", {"mine": BaseTest(core, version=0)})
        return grid.work([experiment(n=[40, 400], tests=["mine", "fisherz"], ensembles=[])])

    return works_of


def test_waiting_counts_and_untimed_cells_are_scaled(works_of, monkeypatch):
    monkeypatch.setattr(timing, "_SECONDS_FOR_EACH_TEST", -1)
    rows = []

    def core(x, y, z, rng):
        rows.append(len(x))
        time.sleep(0.2)
        return 0, 0.5

    small, large = timing.timed(works_of(core).values()).values()
    # A trial waits 0.4 seconds and computes for almost none. Other threads of the process can hide a part of the wait.
    assert set(rows) == {40} and small.seconds_per_trial > 0.2
    assert large.seconds_per_trial == pytest.approx(10 * small.seconds_per_trial)


def test_a_failing_test_keeps_the_guess(works_of):
    works = works_of(lambda x, y, z, rng: 1 / 0)
    found = timing.timed(works.values())
    assert len(found) == 2 and found.items() <= works.items()
