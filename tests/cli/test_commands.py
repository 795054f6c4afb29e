import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pydot
import pytest
from samples import fork

import ecit


def forked(n):
    return pd.DataFrame(np.hstack(fork(n)), columns=list("XYZ"))


def test_the_command_is_the_library(ecit_command):
    data = forked(1200)
    options = ("--test", "rcit", "--subset-size", 300, "--alpha", 1.5, "--repeats", 3, "--level", 0.999)
    result = ecit_command.json(
        "test", ecit_command.file(data), "X", "Y", "--given", "Z", "--seed", 4, *options
    )
    expected = ecit.ensemble_test(
        data.X, data.Y, data.Z, base="rcit", subset_size=300, alpha=1.5, repeats=3, rng=4
    )
    assert (result["pvalue"], result["statistic"]) == (expected.pvalue, expected.statistic)
    assert [result[key] for key in ("n", "test", "seed", "subsets", "warnings")] == [1200, "e-rcit", 4, 4, []]
    assert result["rejected"] == (expected.pvalue <= 0.999)


@pytest.mark.parametrize(
    "options, name",
    [
        ("", "ci_test"),
        ("--test ci_test", "ci_test"),
        ("--test ci_test --subsets 2", "e-ci_test"),
        ("--alpha 2", "e-kcit"),
    ],
)
def test_the_default_is_the_recommended_test(ecit_command, options, name):
    data = forked(1200)
    result = ecit_command.json("test", ecit_command.file(data), "X", "Y", "--given", "Z", *options.split())
    assert result["test"] == name
    assert (result["pvalue"] == ecit.ci_test(data.X, data.Y, data.Z).pvalue) == (name == "ci_test")


def test_an_unseeded_run_prints_its_seed(ecit_command):
    words = ("test", ecit_command.file(forked(800)), "X", "Y", "--given", "Z", "--test", "kcit")
    first = ecit_command(*words)
    assert (
        ecit_command(*words, "--seed", re.search(r"--seed (\d+)", first[1])[1])
        == first
        != ecit_command(*words)
    )


def test_blanks(ecit_command):
    data = forked(1500).assign(unused=np.nan)
    data.loc[::10, "Y"] = np.nan
    words = ("test", ecit_command.file(data), "X", "Y", "--given", "Z")
    result = ecit_command.json(*words)
    assert (result["n"], result["dropped"]) == (1350, 150)


@pytest.mark.parametrize(
    "words, cause",
    [
        ("test X sevens", "'sevens' is constant"),
        ("test X Y --given Z x", "X, column 'X', is also in Z"),
        ("test X x", "the same column"),
        ("test X Y --given F", "'X' is determined by column 'F'"),
        ("test X Y --groups Y", "cannot also be tested"),
        ("test X Y Z", "follow --given"),
        ("test X Y --subsets 50", "too few rows"),
        ("test X Y --sed 1", "did you mean '--seed'"),
        ("test X Y --test kci", "kcit"),
        ("test X Y --alpha 3", "at most 2"),
        ("discover --columns X Y F", "is determined by"),
        ("discover --columns X", "at least two"),
        ("discover --columns X Y --tier X --tier X Y", "two tiers"),
        ("discover --columns X Y --tier X --tier Y --require Y X", "rule it out"),
        ("discover --columns X Y --require X Y --require Y X", "cycle"),
        ("discover --columns X Y --forbid X Z", "not among --columns"),
        ("discover --picture graph.bmp", ".png"),
        ("discover --dot nowhere/graph.dot", "folder that exists"),
    ],
)
def test_refusals(ecit_command, words, cause):
    data = forked(100)
    command, *rest = words.split()
    assert cause in ecit_command.error(
        command, ecit_command.file(data.assign(sevens=7, F=1.8 * data.X + 32)), *rest
    )


@pytest.mark.parametrize(
    "command", ["test X Y", "discover --columns X Y", "discover --exclude Z", "check graph.txt"]
)
def test_each_command_says_what_it_assumed_of_the_rows(ecit_command, monkeypatch, command):
    monkeypatch.chdir(ecit_command.folder)
    ecit_command.file("X\nY\n", "graph.txt")
    name, *rest = command.split()
    words = (name, ecit_command.file(forked(400).assign(site=np.arange(400) % 40)), *rest)
    assert ecit_command.json(*words, "--groups", "SITE")["assumed"] == "groups"
    _, out, _ = ecit_command(*words, "--independent-rows")
    assert "Rows: taken as independent." in out and re.search(r"r [+-]0\.\d\d \[", out)


def test_the_data_file_is_never_overwritten(ecit_command, frame):
    path = ecit_command.file(frame)
    assert "would overwrite the data file" in ecit_command.error("discover", path, "--csv", path)


def test_a_missing_extra_is_named(ecit_command, frame, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "extra 'files'" in ecit_command.error("test", ecit_command.file(b"PAR1"), "X", "Y")


def test_a_warning_reaches_both_outputs(ecit_command):
    data = forked(200)
    data.loc[3, "Z"] = 1e8
    status, out, err = ecit_command(
        "test", ecit_command.file(data), "X", "Y", "--given", "Z", "--json", "--test", "kcit"
    )
    assert (
        status == 0
        and "extreme outliers" in out
        and err.startswith("ecit: warning: column 'Z' has extreme outliers")
    )


@pytest.fixture
def collider(ecit_command):
    """A -> C <- B, and C -> D."""
    a, b, c, d = np.random.default_rng(1).normal(size=(4, 800))
    c += a + np.tanh(2 * b)
    return ecit_command.file(pd.DataFrame({"A": a, "B": b, "C": c, "D": c + d}))


def edges(ecit_command, *words):
    found = ecit_command.json("discover", *words, "--seed", 0, "--level", 0.01)["edges"]
    return {edge["from"] + edge["to"]: edge["type"] for edge in found}


def test_discover(ecit_command, collider):
    assert edges(ecit_command, collider) == dict.fromkeys(["AC", "BC", "CD"], "directed")
    partly = "partially_directed"
    assert edges(ecit_command, collider, "--method", "fci") == {"AC": partly, "BC": partly, "CD": "directed"}
    assert edges(ecit_command, collider, "--columns", "a", "c", "d") == dict.fromkeys(
        ["AC", "CD"], "undirected"
    )


@pytest.mark.parametrize("method", ["pc", "fci"])
def test_depth_and_prior_knowledge(ecit_command, collider, method):
    def found(*words):
        return edges(ecit_command, collider, "--method", method, "--test", "fisherz", *words)

    assert len(found("--depth", 0)) == 5
    assert found("--require", "D", "A")["DA"] == "directed"
    assert not {"CD", "DC"} & found("--forbid", "C", "D", "--forbid", "D", "C").keys()
    assert found("--columns", *"ACD", "--tier", "D", "--tier", "C", "A") == {
        "DC": "directed" if method == "pc" else "partially_directed",
        "CA": "directed",
    }


def test_an_edge_carries_its_largest_pvalue(ecit_command):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 3)), columns=list("ABC"))
    result = ecit_command.json(
        "discover", ecit_command.file(data), "--method", "pc", "--test", "fisherz", "--level", 0.9999
    )
    expected = max(ecit.fisherz(data.A, data.B, z).pvalue for z in (None, data.C))
    assert result["edges"][0]["max_pvalue"] == pytest.approx(expected)


def test_names_stay_text(ecit_command, frame):
    names, folder = ['a" -> "b\\', "=1+1", r"$\nosuch{$ &lt;"], ecit_command.folder
    outputs = ("--dot", folder / "g.dot", "--csv", folder / "g.csv", "--picture", folder / "g.png")
    result = ecit_command.json("discover", ecit_command.file(frame.set_axis(names, axis=1)), *outputs)
    (graph,) = pydot.graph_from_dot_file(folder / "g.dot")
    assert result["nodes"] == names and len(graph.get_edges()) == len(result["edges"]) == 2
    assert [node.get_label() for node in graph.get_nodes()] == [
        r'"a\" -> \"b\\"',
        '"=1+1"',
        r'"$\\nosuch{$ &amp;lt;"',
    ]
    assert "'=1+1" in (folder / "g.csv").read_text() and (folder / "g.png").read_bytes().startswith(
        b"\x89PNG"
    )


def test_only_a_first_run_says_that_it_is_compiling(ecit_command, frame, tmp_path):
    words = [
        sys.executable,
        "-m",
        "ecit",
        "test",
        ecit_command.file(frame),
        "X",
        "Y",
        "--test=kcit",
        "--seed=0",
    ]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = (subprocess.run(words, env=environment, capture_output=True, text=True) for _ in range(2))
    assert first.stderr.count("compiling") == 1 and not second.stderr
    assert first.stdout == second.stdout and "p-value" in first.stdout


def test_the_rows_that_a_base_test_leaves_out_are_not_counted(ecit_command):
    data = forked(500)
    data.loc[:7, "X"] = 1e6 + np.arange(8)
    result = ecit_command.json("test", ecit_command.file(data), "X", "Y", "--given", "Z", "--test", "rcit")
    assert result["n"] == result["effective_rows"] == 492


def test_the_output_says_when_the_order_of_the_rows_changes_the_verdict(ecit_command):
    a, b = (
        np.convolve(noise, np.ones(20), "valid") for noise in np.random.default_rng(0).normal(size=(2, 600))
    )
    b += (0.15 - np.polyfit(a, b, 1)[0]) * a
    words = ("test", ecit_command.file(pd.DataFrame({"X": a, "Y": b})), "X", "Y")
    result, (_, out, _) = ecit_command.json(*words), ecit_command(*words)
    assert result["independent_pvalue"] < 0.05 < result["pvalue"] and result["effective_rows"] < 100
    assert re.search(
        f"changes the verdict.*{result['independent_pvalue']:.3g}.*--independent-rows.*--groups", out
    )
    assert "changes the verdict" not in ecit_command(*words, "--independent-rows")[1]
