"""The recommended test, declared as a base test. The method is in `ecit.residual`."""

import numpy as np

from ecit._types import Array
from ecit.base import LibraryTest
from ecit.residual import Column, Given, compare
from ecit.residual.regression.growth import MOST_TERMS, MOST_VALUES
from ecit.residual.regression.ridge import most_centres
from ecit.residual.regression.scan import MOST_SCANNED_VALUES


def core(x: Array, y: Array, z: Array, rng: np.random.Generator) -> tuple[float, float]:
    result = compare(Given(Column.all_of(z), len(z)), (Column.all_of(x), Column.all_of(y)))
    return result.statistic, result.pvalue


def _memory(rows: int, dz: int) -> float:
    """With several columns in z, the test also holds the scanned functions, the selected terms and the ridge basis."""
    if dz <= 1:
        return 900 * rows
    scanned = min(MOST_SCANNED_VALUES, 96 * dz * rows)
    selected, smooth = min(MOST_TERMS * rows, MOST_VALUES), 7 * most_centres(max(rows, 1)) * rows
    return rows * (700 + 150 * dz) + 8 * (scanned + selected + smooth)


TEST = LibraryTest(
    core,
    version=6,
    label="ci_test",
    colour="#222222",
    marker="P",
    seconds=lambda rows, dz, **_: 3e-3 + (1.5e-6 if dz < 2 else 1.2e-5) * rows,
    memory=_memory,
    fewest_rows=lambda dz: 0,
    most_tested_labels=np.inf,
    most_given_labels=np.inf,
)
