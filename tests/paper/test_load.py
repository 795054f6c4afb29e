"""Reading a run's results through ``load`` and the command ``show``."""

import io
import re

import pandas as pd
import pytest
from project import CALIBRATED, ROOT, computed, experiment

from ecit.base import fisherz
from ecit_paper import DATA, load, summarise
from ecit_paper.draw import style
from ecit_paper.draw.experiment import draw


def test_a_calibrated_ensemble_is_shown_and_drawn_under_its_own_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mine, results = experiment(**CALIBRATED, tests="fisherz"), tmp_path / "results/tiny"
    rows = computed(mine, results).drop_duplicates("variant")
    assert len({style.look_of_row(row)["color"] for _, row in rows.iterrows()}) == 3
    summarise.write(mine, results, results / "mine.csv")
    assert "test_seed,pvalue," in load.show("tiny", "mine", ["variant=calibrated"])
    draw([mine], results, tmp_path)
    assert "calibrated E-FisherZ" in (tmp_path / "mine.md").read_text()


def test_show_names_the_queries(monkeypatch):
    monkeypatch.chdir(ROOT)
    point = ["dataset=B", "queries=derived", "test=fisherz", "alpha="]
    records = pd.read_csv(io.StringIO(load.show("reference", "flow_cytometry", point)), comment="#")
    cells = pd.read_csv(DATA / "sachs/cells.csv")[:853]
    assert records.truth.value_counts().to_dict() == {"independent": 50, "dependent": 50}
    for row in records[::20].itertuples():
        x, y, *conditioning = re.findall(r"[\w/]+", row.query)
        blocks = (cells[names].to_numpy() for names in ([x], [y], conditioning))
        assert fisherz.core(*blocks, None)[1] == pytest.approx(row.pvalue)
