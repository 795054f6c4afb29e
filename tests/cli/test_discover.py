"""What ``ecit discover`` adds to the library's search."""

import numpy as np
import pandas as pd
import pytest

import ecit


@pytest.fixture
def chain():
    return pd.DataFrame(np.random.default_rng(1).normal(size=(300, 3)).cumsum(axis=1), columns=list("ABC"))


def test_the_command_is_the_library(ecit_command, chain):
    prior, edges = ecit_command.file("/knowledge\naddtemporal\n1 c\n2 b\n", "prior.txt"), "edges.csv"
    options = ("--test", "fisherz", "--stability", 4, "--seed", 2, "--csv", ecit_command.folder / edges)
    result = ecit_command.json("discover", ecit_command.file(chain), "--knowledge", prior, *options)
    found = ecit.discover(chain, test="fisherz", tiers=["C", "B"], stability=4, rng=2)
    for written in (pd.DataFrame(result["edges"]).fillna(np.nan), pd.read_csv(ecit_command.folder / edges)):
        pd.testing.assert_frame_equal(
            written.drop(columns="given"), found.edges.drop(columns="given"), check_dtype=False
        )
    pd.testing.assert_frame_equal(pd.DataFrame(result["stability"]["pairs"]), found.stability)
    assert [(row["x"], row["y"], row["given"]) for row in result["separations"]] == [("A", "C", ["B"])]


def test_a_published_table_needs_no_options_and_each_thing_is_said_once(ecit_command, chain):
    path = ecit_command.file(chain.assign(rownames=range(1, 301), unit="kg", junk=["1", "2.5", "?!"] * 100))
    status, out, err = ecit_command("discover", path, "--exclude", "JUNK", "--no-progress")
    assert (status, err) == (0, "") and out.count(
        "Set aside: rownames is a row counter; unit is constant."
    ) == 1
    result = ecit_command.json("discover", path, "--exclude", "junk")
    assert (result["nodes"], result["method"], len(result["notes"])) == (list("ABC"), "order", 2)
    assert "'unit' is constant" in ecit_command.error("discover", path, "--columns", "A", "B", "unit")


@pytest.mark.parametrize("command, stage", [("discover", "Testing edges"), ("check", "Testing implications")])
def test_progress_names_its_stage(ecit_command, chain, monkeypatch, command, stage):
    monkeypatch.setattr("ecit.discovery.progress._QUIET_SECONDS", 0)
    graph = [ecit_command.file("A -> B -> C", "graph.txt")] if command == "check" else []
    words = (command, ecit_command.file(chain), *graph)
    assert stage in ecit_command(*words)[2] and not ecit_command(*words, "--no-progress")[2]


def test_the_knowledge_file_is_never_overwritten(ecit_command, chain):
    prior = ecit_command.file("/knowledge\n", "prior.txt")
    words = ("discover", ecit_command.file(chain), "--knowledge", prior, "--csv", prior)
    assert "would overwrite the knowledge file" in ecit_command.error(*words)


@pytest.mark.parametrize("command", ["discover --no-progress", "test A C"])
def test_a_level_given_as_alpha_is_refused(ecit_command, chain, command):
    name, *rest = command.split()
    words = (name, ecit_command.file(chain), *rest, "--test", "fisherz", "--subsets", 2, "--alpha")
    for alpha in (0.01, 0.5):
        assert f"use --level {alpha}" in ecit_command.error(*words, alpha)
    result = ecit_command.json(*words, 1.5)
    assert (result["alpha"], result["version"]) == (1.5, ecit.__version__)
