"""The base test of docs/extending.md, added as that page says: one new module, and no other change."""

import json
import re
import sys
from dataclasses import MISSING, fields

import numpy as np
import pandas as pd
import pytest
from project import ROOT, computed, experiment
from samples import fork

import ecit
from ecit import base
from ecit.cli import main
from ecit_paper.draw import labels, style
from ecit_paper.plan import grid

(SOURCE,) = re.findall(
    r"# src/ecit/base/spearman.py\n(.*?)```", (ROOT / "docs/extending.md").read_text(), re.S
)


@pytest.fixture(autouse=True)
def declared(tmp_path, monkeypatch):
    (tmp_path / "spearman.py").write_text(SOURCE)
    monkeypatch.setattr(base, "__path__", [*base.__path__, str(tmp_path)])
    monkeypatch.chdir(tmp_path)
    base.names.cache_clear()
    yield base.get("spearman")
    base.names.cache_clear()
    del sys.modules["ecit.base.spearman"]


def test_no_declaration_has_a_silent_default():
    own = [field for field in fields(base.LibraryTest) if field.name in base.LibraryTest.__annotations__]
    assert own and all(field.default is field.default_factory is MISSING for field in own)


def test_the_library_and_the_command_find_it(declared, capsys):
    data = fork(300, effect=0.2)
    expected = pytest.approx(declared.core(*data, None, degree=3)[1])
    assert ecit.ensemble_test(*data, base="spearman", n_subsets=1).pvalue == expected
    pd.DataFrame(np.hstack(data), columns=list("xyz")).to_csv("data.csv", index=False)
    assert main(["test", "data.csv", "x", "y", "--given", "z", "--test", "spearman", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["pvalue"] == expected


def test_its_limits_apply(monkeypatch):
    x, y, z = fork(50, dz=4)
    with pytest.raises(ecit.UntestableError, match="spearman needs 60 rows"):
        ecit.ensemble_test(x, y, z, base="spearman")
    with pytest.raises(ValueError, match="spearman takes at most 2 in z"):
        ecit.ensemble_test(x, y, np.resize(list("abc"), 50), base="spearman")
    monkeypatch.setenv("ECIT_MAX_GB", "1e-6")
    with pytest.raises(MemoryError):
        ecit.ensemble_test(x, y, base="spearman")


def test_an_experiment_runs_it_with_its_cost_and_its_look(declared, tmp_path):
    mine = experiment(
        n=200, subset_size=100, tests=["spearman"], options={"spearman": {"degree": 2}}, trials=5
    )
    (alone,) = (work for work in grid.work([mine]).values() if work.cell.method.subsets == 1)
    assert alone.seconds_per_trial == pytest.approx(2 * declared.seconds(200, 1))
    summary = computed(mine, tmp_path)
    assert set(summary.variant) == {"original", "ensemble"} and not summary.failures.any()
    assert labels.value("test", "spearman") == "Spearman"
    assert style.look("spearman") == {"color": declared.colour, "marker": declared.marker}
