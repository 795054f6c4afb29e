"""Which gaps between a stored trial and a fresh one are put down to rounding."""

from pathlib import Path

import numpy as np
import pytest
from causallearn.utils.KCI.KCI import KCI_CInd
from project import ROOT

from ecit_paper.execute import store
from ecit_paper.methods.splits import subset_pvalues
from ecit_paper.plan.model import Cell
from ecit_paper.reference import agreement
from ecit_paper.reference.manifest import RESULTS
from ecit_paper.scenarios import generate


def stored_cell(key):
    return Cell.from_json(store.read(next(Path(ROOT, RESULTS, "raw", key).glob("*.npz")))[0]["cell"])


@pytest.mark.parametrize("stored, verdict", [(0.5, "equal"), (0.501, "sensitive"), (0.51, "mismatch")])
def test_a_rare_flip_excuses_a_gap_of_its_own_size(monkeypatch, stored, verdict):
    cell = stored_cell("kcit-k20-9119c1ff977d")
    mechanism = agreement.mechanism_of(cell, 0, "H0")
    exact = generate.expand(cell.scenario, mechanism).values[0, 0]

    def flips_once_in_twenty(cell, mechanisms, expand=generate.expand):
        nudge = expand(cell.scenario, mechanisms[0]).values[0, 0] / exact - 1
        return {"pvalues": np.array([[0.501 if nudge > 1.645e-13 else 0.5]])}

    monkeypatch.setattr(agreement, "run_trials", flips_once_in_twenty)
    assert agreement.check(cell, mechanism, np.array([stored]))[0] == verdict


@pytest.mark.parametrize(
    "key, gap, verdict",
    [
        ("kcit-k4-304d79c7e446", 2 / 4096, "sensitive"),
        ("kcit-k4-304d79c7e446", 8 / 4096, "mismatch"),
        ("kcit-k20-9119c1ff977d", 2 / 4096, "mismatch"),
    ],
)
def test_only_a_calibrated_pvalue_may_be_a_step_off(monkeypatch, key, gap, verdict):
    monkeypatch.setattr(agreement, "run_trials", lambda *_: {"pvalues": np.array([[0.5]])})
    assert agreement.check(stored_cell(key), {}, np.array([0.5 + gap]))[0] == verdict


def test_a_subset_that_can_stall_the_eigensolver_has_causal_learns_pvalue():
    cell, where = stored_cell("kcit-k20-9119c1ff977d"), {"trial": 267, "hypothesis": "H0"}
    mechanism, subsets = agreement.mechanism_of(cell, **where), []

    def note(x, y, z, rng):
        subsets.append((x, y, z))
        return 0.0, 0.5

    data = generate.expand(cell.scenario, mechanism)
    subset_pvalues(note, *data.xyz, cell.method, np.random.default_rng(cell.test_seed(**where)))
    expected = KCI_CInd(est_width="median").compute_pvalue(*subsets[7])[0]
    records = store.read(Path(ROOT, RESULTS, "raw", cell.key, "0-1000.npz"))[1]
    stored = records["pvalues"][(records["trial"] == 267) & (records["hypothesis"] == "H0")][0]
    verdict, fresh = agreement.check(cell, mechanism, stored)
    assert verdict == "equal" and fresh[7] == pytest.approx(expected, abs=1e-3)
