"""Scripts written against the released ``ecit`` command still run, and read the same JSON."""

import json
import shutil

import pandas as pd
import pytest
from release import RELEASED, REVISED_TESTS, SURFACE

import ecit
from ecit.cli import main

RECORDED = json.loads((RELEASED / "commands/arguments.json").read_text())
COMPUTED_KEYS = {
    *("pvalue", "statistic", "rejected", "subset_pvalues", "split_pvalues"),
    *("parts", "choices", "edges", "warnings"),
}
UPGRADES = {"discover": " --method pc --level 0.05 --no-calibrate", "test_ensemble": " --no-calibrate"}
"""What the changelog says to add, for the earlier defaults."""
CLEAR_PVALUE = 1e-3
SHARED_FLAGS = "--json --test fisherz --level 0.01 --seed 4 --jobs 1 --alpha 2 --repeats 3 --drop-missing"
SHARED_FIELDS = {"test": "e-fisherz", "level": 0.01, "seed": 4, "alpha": 2, "repeats": 3, "subsets": 2}
COMMANDS = {"test": "a d --given c", "discover": "--columns a c d --no-progress"}
READING_FLAGS = {
    "odd.txt": "--delimiter ; --decimal , --encoding utf-16 --header-line 2 --subsets 2",
    "book.xlsx": "--sheet second --subset-size 100",
}
SEARCH_FLAGS = (
    "--depth 1 --tier a b --tier c d --forbid d c --require a b"
    " --dot graph.dot --csv graph.csv --picture graph.svg"
)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    shutil.copy(RELEASED / "commands/table.csv", tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(line.split())
        output = capsys.readouterr()
        assert status == 0, output.err
        return json.loads(output.out)

    return run


def approximately(value):
    if isinstance(value, dict):
        return {key: approximately(item) for key, item in value.items()}
    if isinstance(value, list):
        return [approximately(item) for item in value]
    return pytest.approx(value, rel=1e-4) if isinstance(value, float) else value


def skeleton(result):
    return {frozenset((edge["from"], edge["to"])): edge["max_pvalue"] for edge in result["edges"]}


def clear_edges(result):
    return {pair for pair, pvalue in skeleton(result).items() if pvalue < CLEAR_PVALUE}


@pytest.mark.parametrize("name", RECORDED)
def test_json_keeps_its_keys_and_values(run, name):
    """A revised test may give other numbers, and a search may orient its edges otherwise.

    A search seeds each query from its columns' content, where the release used their positions. So the ensemble's
    shuffles differ, and with them an edge near the level. Its p-value is now that of the test given the drawn
    parents, so such an edge may look clear.
    """
    old, new = (
        json.loads((RELEASED / f"commands/{name}.json").read_text()),
        run(RECORDED[name] + UPGRADES.get(name, "")),
    )
    is_revised = old["test"].removeprefix("e-") in REVISED_TESTS
    for key, value in old.items():
        assert type(new[key]) is type(value), key
        if is_revised and key in COMPUTED_KEYS:
            continue
        if key == "edges":
            assert clear_edges(new) >= clear_edges(old) != set()
            assert all(value[0].keys() <= edge.keys() for edge in new[key])
        elif isinstance(value, dict):
            assert {part: new[key][part] for part in value} == approximately(value), key
        else:
            assert new[key] == approximately(value), key


@pytest.mark.parametrize("file", READING_FLAGS)
@pytest.mark.parametrize("command", COMMANDS)
def test_shared_flags(run, tmp_path, command, file):
    table = pd.read_csv("table.csv")
    table.loc[0, "a"] = None
    text = "A title\n" + table.to_csv(sep=";", decimal=",", index=False)
    (tmp_path / "odd.txt").write_text(text, encoding="utf-16")
    with pd.ExcelWriter("book.xlsx") as book:
        table.head(30).to_excel(book, sheet_name="first", index=False)
        table.to_excel(book, sheet_name="second", index=False)
    result = run(f"{command} {file} {COMMANDS[command]} {SHARED_FLAGS} {READING_FLAGS[file]}")
    assert (SHARED_FIELDS | {"n": 239, "dropped": 1}).items() <= result.items()


@pytest.mark.parametrize("method", ["pc", "fci"])
def test_search_flags(run, tmp_path, method):
    result = run(f"discover table.csv --method {method} {SEARCH_FLAGS} {SHARED_FLAGS} --subsets 2")
    assert (result["method"], result["depth"]) == (method, 1)
    assert set(skeleton(result)) == {frozenset(pair) for pair in ("ab", "ac", "bc", "cd")}
    edges = pd.read_csv("graph.csv")
    assert len(edges) == len(result["edges"])
    assert {"from", "to", "type", "max_pvalue"} <= set(edges)
    assert "digraph" in (tmp_path / "graph.dot").read_text()
    assert "<svg" in (tmp_path / "graph.svg").read_text()


def test_version_flag(capsys):
    with pytest.raises(SystemExit, match="0"):
        raise SystemExit(main(["--version"]))
    assert capsys.readouterr().out == f"ecit {ecit.__version__}\n"


def test_each_released_flag_is_tried_above():
    lines = ["--version --method", SHARED_FLAGS, SEARCH_FLAGS, *COMMANDS.values(), *READING_FLAGS.values()]
    assert {flag for flags in SURFACE["flags"].values() for flag in flags} <= set(" ".join(lines).split())
