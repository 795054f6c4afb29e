"""The tables that the benchmark of discovery searches, and the methods that it runs on each."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from typing import NamedTuple

import numpy as np
import pandas as pd

ROWS = 2000
_MEAN_DEGREE = 3
_CURVES = (np.tanh, lambda cause: np.sin(2 * cause), np.square, np.abs)


class Table(NamedTuple):
    frame: pd.DataFrame
    arrows: list[tuple[str, str]] | None = None
    """Those of the true DAG, if it is known."""


def _standardised(column: np.ndarray) -> np.ndarray:
    return (column - column.mean()) / column.std()


def nonlinear(columns: int, rows: int, seed: int) -> Table:
    """A random DAG, in which each cause adds a random curve of itself to normal noise. The columns are shuffled."""
    rng = np.random.default_rng(seed)
    values, arrows = rng.normal(size=(columns, rows)), []
    for effect in range(columns):
        for cause in np.flatnonzero(rng.random(effect) < _MEAN_DEGREE / (columns - 1)):
            curve = _CURVES[rng.integers(len(_CURVES))]
            values[effect] += (
                rng.choice([-1, 1]) * rng.uniform(0.5, 1.5) * _standardised(curve(values[cause]))
            )
            arrows.append((f"v{cause}", f"v{effect}"))
        values[effect] = _standardised(values[effect])
    return Table(pd.DataFrame({f"v{j}": values[j] for j in rng.permutation(columns)}), arrows)


class Unavailable(Exception):
    """A case's table is not on this machine."""


def sachs(seed: int) -> Table:
    """All 7466 rows. The project's own copy has only those that the paper uses."""
    try:
        package = metadata.distribution("cdt")
    except metadata.PackageNotFoundError:
        raise Unavailable("its table comes with cdt: pip install --no-deps cdt==0.6.0") from None
    return Table(pd.read_csv(package.locate_file("cdt/data/resources/cyto_full_data.csv")))


def network(name: str, seed: int) -> Table:
    """A sample of one of bnlearn's networks, from the copy that comes with pgmpy. It needs no download."""
    from pgmpy.utils import get_example_model

    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # its successor downloads them
        model = get_example_model(name)
    if hasattr(model, "states"):
        frame = model.simulate(ROWS, seed=seed, show_progress=False).astype(str)
    else:
        frame = model.simulate(ROWS, seed=seed)
    # A rare state may never be drawn. No method gets that column, and its edges count as missed.
    varying = sorted(frame.columns[frame.nunique() > 1])
    return Table(frame[np.random.default_rng(seed).permutation(varying)], list(model.edges()))


@dataclass(frozen=True)
class Case:
    table: Callable[[int], Table]
    """From a seed."""
    rivals: tuple[str, ...]
    depth: int | None = None
    target: float | None = None
    """The most that our time should be, as a multiple of that of PC with Fisher's z."""


CASES = {
    "tiny": Case(partial(nonlinear, 5, 300), ("pc_fisherz", "boss_bic")),
    "nonlinear20": Case(partial(nonlinear, 20, 1000), ("pc_fisherz", "pc_rcit", "pc_kci", "boss_bic")),
    "nonlinear50": Case(partial(nonlinear, 50, ROWS), ("pc_fisherz", "pc_rcit", "boss_bic"), target=10),
    "sachs": Case(sachs, ("pc_fisherz",), target=100),
    **{
        name: Case(partial(network, name), ("pc_fisherz", "boss_bic"), target=10)
        for name in ("ecoli70", "magic-niab")
    },
    **{
        name: Case(partial(network, name), ("pc_chisq", "boss_bdeu"))
        for name in ("child", "alarm", "insurance")
    },
    **{
        f"wide{columns}": Case(partial(nonlinear, columns, ROWS), (), depth=0) for columns in (100, 300, 1000)
    },
}
