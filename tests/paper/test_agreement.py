"""Which gaps between a stored trial and a fresh one are put down to rounding."""

from pathlib import Path

import numpy as np
import pytest
from project import ROOT

from ecit_paper.execute import store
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
