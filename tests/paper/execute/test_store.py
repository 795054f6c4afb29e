"""Stored files that are damaged, misplaced, or from a later release."""

import re

import numpy as np
import pytest
from project import computed, experiment

from ecit_paper.execute import store
from ecit_paper.plan.model import Scenario
from ecit_paper.scenarios import generate

SCENARIO = Scenario("weak_effect", {"n": 50}, "1", 0)


@pytest.fixture
def batches(tmp_path):
    computed(experiment(n=[50, 60], tests="fisherz", ensembles=[], trials=2), tmp_path)
    return sorted(tmp_path.glob("raw/*/*.npz"))


def damaged_forms(content, step=1):
    for place in range(0, len(content), step):
        yield content[:place] + bytes([content[place] ^ (1 << place % 8)]) + content[place + 1 :]
    yield from (content[:length] for length in (0, 1, 200, len(content) - 1))


def assert_whole_or_refused(path, read, step=1):
    """Some bytes, such as a date, carry nothing: then the content must be as it was."""
    expected, refusals = read(), 0
    for content in damaged_forms(path.read_bytes(), step):
        path.write_bytes(content)
        try:
            np.testing.assert_equal(read(), expected)
        except ValueError as error:
            assert re.match(rf"{re.escape(str(path))} .*delete it", str(error), re.S)
            refusals += 1
    assert refusals > 100


def test_any_damage_to_a_batch_is_named(batches):
    assert_whole_or_refused(batches[0], lambda: store.read(batches[0]))


def test_any_damage_to_mechanisms_is_named(tmp_path):
    path = tmp_path / generate.block_paths(SCENARIO, range(5))[0]
    generate.write_block(SCENARIO, 0, path)
    assert_whole_or_refused(path, lambda: generate.stored_mechanisms(SCENARIO, tmp_path, range(5)), step=37)


def test_a_batch_must_be_the_one_that_its_path_names(batches):
    for path in (batches[1], batches[0].with_name("2-4.npz")):
        path.write_bytes(batches[0].read_bytes())
        with pytest.raises(ValueError, match="holds a different batch"):
            store.read(path)


def test_mechanisms_must_be_those_that_their_path_names(tmp_path):
    generate.write_block(SCENARIO, 1, tmp_path / generate.block_paths(SCENARIO, range(5))[0])
    with pytest.raises(ValueError, match="mechanisms of other trials"):
        generate.stored_mechanisms(SCENARIO, tmp_path, range(5))


def test_a_later_format_is_refused(batches, monkeypatch):
    monkeypatch.setattr(store, "FORMAT", 0)
    with pytest.raises(ValueError, match="has format 1"):
        store.read(batches[0])
