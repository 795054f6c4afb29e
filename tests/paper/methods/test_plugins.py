"""Plug-ins as their authors meet them: failures, helpers, keys, combiners and commands."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from project import computed, resolved
from release import RELEASED

from ecit_paper.execute import failures, run
from ecit_paper.methods import catalogue, registry
from ecit_paper.plan import grid
from ecit_paper.scenarios import generate, laws
from ecit_paper.scenarios.registry import GENERATORS


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = [
        registry.TESTS,
        registry.COMMANDS,
        registry.COMBINERS,
        registry.SPLITTERS,
        registry.PLUGIN_VERSIONS,
    ]
    saved = [(table, dict(table)) for table in [*tables, laws.LAWS, GENERATORS]]
    yield
    for table, content in saved:
        table.clear()
        table.update(content)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def planned(source, **changes):
    write("plug/mine.py", source)
    settings = {"n": 100, "tests": ["mine"], "subset_size": 50, "trials": 3} | changes
    return resolved(plugins=["plug/mine.py"], only=["trial"], experiments={"trial": settings})["trial"][0]


def with_body(body):
    return f"import sys\ndef test(x, y, z, rng):\n    {body}\nTESTS = {{'mine': test}}\n"


def records(experiment):
    return [
        run.run(work.cell, generate.mechanisms(work.cell.scenario, range(work.trials)))
        for work in grid.work([experiment]).values()
    ]


@pytest.mark.parametrize("design", [{}, {"generator": "graphs", "nodes": 3}], ids=["pairs", "pc"])
@pytest.mark.parametrize(
    "body, cause",
    [
        ("raise KeyError('oops')", "KeyError: 'oops'"),
        ("open('absent')", "FileNotFoundError"),
        ("sys.exit(0)", r"sys.exit\(0\)"),
        ("return None", "returned None"),
        ("return float('nan')", "not between 0 and 1"),
        ("return 2", "not between 0 and 1"),
    ],
)
def test_a_test_that_never_works_is_refused(body, cause, design):
    with pytest.raises(ValueError, match=rf"test mine failed.*{cause}.*data seed \d+"):
        failures.probe([planned(with_body(body), **design)], Path("results"))


def test_a_test_that_works_in_one_scenario_goes_on():
    experiment = planned(with_body("return 0.5 / (len(x) == 200)"), n=[100, 200])
    failures.probe([experiment], Path("results"))
    summary = computed(experiment, Path("results")).query("variant == 'original'")
    assert summary.groupby("n").failures.max().to_dict() == {100: 3, 200: 0}


@pytest.mark.parametrize(
    "source, changes, cause",
    [
        ("LAWS = {'bad': lambda rng, size: 1 / 0}", {"noise": "bad"}, "law bad.*line 1: Zero.*seed"),
        ("LAWS = {'bad': lambda rng, size: 1.0}", {"noise": "bad"}, "law bad.*shape"),
        ("GENERATORS = {'bad': lambda rng, **_: None}", {"generator": "bad"}, "generator bad.*seed"),
        ("COMBINERS = {'bad': lambda p: 7}", {"combiner": "bad"}, "combiner bad.*not a p-value"),
        (
            "SPLITTERS = {'bad': lambda data, count, rng: [[0, 1]]}",
            {"split": "bad"},
            "split bad.*1 subsets, not 2",
        ),
        (
            "SPLITTERS = {'bad': lambda data, count, rng: [[0], [100]]}",
            {"split": "bad"},
            "split bad.*from 0 to 99",
        ),
        ("SPLITTERS = {'blocks': min}", {}, "built-in"),
        ("COMBINERS = {'fisher': min}", {}, "built-in"),
        ("\nimport absent", {}, "mine.py, line 2: ModuleNotFoundError"),
        ("\n\ndef (", {}, "mine.py, line 3: SyntaxError"),
    ],
)
def test_other_broken_plugins_are_named(source, changes, cause):
    with pytest.raises(ValueError, match=cause):
        failures.probe([planned(source, tests=["fisherz"], **changes)], Path("results"))


def test_each_folder_has_its_own_helpers():
    for name, value in {"first": 0.25, "second": 0.75}.items():
        write(f"{name}/tools/__init__.py", "from .inner import VALUE")
        write(f"{name}/tools/inner.py", "from constants import VALUE")
        write(f"{name}/constants.py", f"VALUE = {value}")
        write(f"{name}/mine.py", with_body("import tools; return tools.VALUE").replace("mine", name))
    sources = {"plugins": ["first/mine.py", "second/mine.py"]}
    catalogue.load(sources)
    assert [catalogue.test(name).core(*[None] * 4)[1] for name in ("first", "second") * 2] == [0.25, 0.75] * 2
    before = dict(registry.PLUGIN_VERSIONS)
    write("first/constants.py", "VALUE = 0.35")
    catalogue.load(sources)
    assert catalogue.test("first").core(*[None] * 4)[1] == 0.35
    assert [key for key in before if before[key] != registry.PLUGIN_VERSIONS[key]] == [("TESTS", "first")]


SHARED = '''"""Words."""
import numpy as np
from helper import level, width
SCALE = 2
SHIFT = {}
SHIFT["by"] = 10
GAIN = 1
def tune():
    global GAIN
    GAIN = 11
_ = tune()
def law(rng, size):
    test = rng.uniform(size=size)  # a comment
    return GAIN * SCALE * width() * test + SHIFT["by"]
def test(x, y, z, rng):
    return level() + 0.125
LAWS = {"wide": law}
TESTS = {"mine": test}
'''
HELPER = "def level():\n    return 0.5\ndef width():\n    return 30\n"


@pytest.mark.parametrize(
    "old, new, stale",
    [
        ("a comment", "another", set()),
        ("Words.", "Others.", set()),
        ("SCALE = 2", "\nSCALE = (2)", set()),
        ("0.125", "0.25", {"mine"}),
        ("return 0.5", "return 0.6", {"mine"}),
        ("SCALE = 2", "SCALE = 3", {"wide"}),
        ("= 10", "= 20", {"wide"}),
        ("= 11", "= 12", {"wide"}),
        ("return 30", "return 40", {"wide"}),
        ("GAIN = 1\n", "GAIN = 1\nnp.geterr()\n", {"mine", "wide"}),
    ],
)
def test_an_edit_changes_only_the_entries_that_reach_it(old, new, stale):
    def versions(source, helper):
        write("mine.py", source)
        write("helper.py", helper)
        catalogue.load({"plugins": ["mine.py"]})
        return {name: version for (_, name), version in registry.PLUGIN_VERSIONS.items()}

    before, after = versions(SHARED, HELPER), versions(SHARED.replace(old, new), HELPER.replace(old, new))
    assert {name for name in before if before[name] != after[name]} == stale


def test_released_cells_are_found_until_their_code_changes():
    shutil.copytree(RELEASED / "project", ".", dirs_exist_ok=True)
    shutil.rmtree("results/reference")
    shutil.rmtree("results/tiny/settings")

    def found():
        groups = resolved(**yaml.safe_load(Path("tiny.yaml").read_text()))
        return [Path("results/tiny/raw", key).exists() for key in grid.work(groups["hooks"] + groups["law"])]

    source = Path("hooks.py").read_text()
    assert found() == [True, True]
    write("hooks.py", source + "# a comment\n")
    assert found() == [True, True]
    write("hooks.py", source.replace("-2, 2", "-3, 3"))
    assert found() == [True, False]


TIPPETT = "COMBINERS = {'least': lambda p: 1 - (1 - p.min()) ** len(p)}"


def test_a_combiner_matches_the_built_in_one_that_it_copies():
    experiment = planned(TIPPETT, tests=["fisherz"], combiner=["least", "tippett"], trials=20, level=0.4)
    values = computed(experiment, Path("results")).groupby("combiner").value.apply(list)
    assert values["least"] == values["tippett"]


@pytest.mark.parametrize("generator, stale_cells", [("post_nonlinear", 0), ("graphs", 1)])
def test_editing_a_combiner_reruns_only_pc(generator, stale_cells):
    before, after = (
        planned(source, tests=["fisherz"], combiner="least", generator=generator)
        for source in (TIPPETT, TIPPETT.replace("min", "max"))
    )
    assert before.to_json() != after.to_json()
    assert len(grid.work([after]).keys() - grid.work([before]).keys()) == stale_cells
    assert all((part["error"] == "").all() for part in records(after))


COMMAND = (
    f"TESTS = {{'mine': {{'command': [{sys.executable!r}, 'a script.py'], 'options': {{'column': 'x'}}}}}}"
)
SCRIPT = """import csv, sys
print("call", file=open("calls", "a"))
with open(sys.argv[2], "w") as answers:
    print("id,pvalue,error", file=answers)
    for request in reversed(list(csv.DictReader(open(sys.argv[1])))):
        value = float(next(csv.DictReader(open(request["data"])))[request["column"]])
        answer = f"{(value + int(request['seed'])) % 1}," if value > 0 else ",negative"
        print(request["id"], answer, sep=",", file=answers)
"""


def test_a_command_meets_the_same_data_and_seeds_as_a_function():
    write("plug/a script.py", SCRIPT)
    by_command = records(planned(COMMAND, trials=10))
    body = "assert x[0, 0] > 0; return (x[0, 0] + rng.integers(2**31 - 1)) % 1"
    for theirs, ours in zip(by_command, records(planned(with_body(body), trials=10)), strict=True):
        np.testing.assert_array_equal(theirs["pvalues"], ours["pvalues"])
        assert {error[:8] for error in theirs["error"]} == {"", "negative"}
        assert (theirs["seconds"] > 0).all()
    assert Path("plug/calls").read_text().count("call") == len(by_command) == 2


def test_a_commands_script_is_in_its_key():
    write("plug/a script.py", SCRIPT)
    before = grid.work([planned(COMMAND)]).keys()
    write("plug/a script.py", SCRIPT.replace("> 0", "> 1"))
    assert before.isdisjoint(grid.work([planned(COMMAND)]))


@pytest.mark.parametrize(
    "source, script, changes, cause",
    [
        ("TESTS = {'mine': {'command': ['no-such-program']}}", "", {}, "no-such-program cannot be started"),
        ("TESTS = {'mine': {'command': 'Rscript a.R'}}", "", {}, "list of strings"),
        (COMMAND, "raise SystemExit('no package')", {}, "status 1\nno package"),
        (COMMAND, "", {}, "no file of answers"),
        (COMMAND, SCRIPT.replace("id,pvalue", "id,p"), {}, "columns id and pvalue"),
        (COMMAND, SCRIPT.replace('request["id"]', "1"), {}, "each id from 1 to 2"),
        (COMMAND, SCRIPT.replace("value > 0", "False"), {}, "every trial.*negative.*seed"),
        (COMMAND, SCRIPT, {"generator": "graphs"}, "mine is a command"),
    ],
)
def test_a_broken_command_is_explained(source, script, changes, cause):
    write("plug/a script.py", script)
    with pytest.raises(ValueError, match=cause):
        failures.probe([planned(source, **changes)], Path("results"))
