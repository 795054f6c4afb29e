"""Measurements from the light tunnel of the Causal Chambers, whose causal graph is known.

The source is Gamella, Peters and Bühlmann, "Causal chambers as a real-world physical testbed for AI methodology",
Nature Machine Intelligence (2025), doi:10.1038/s42256-024-00964-x. The table (CC BY 4.0) has 10,000 rows of their data
set ``lt_interventions_standard_v1``. It is not shipped: `fetch` gets it. The edges are those of their graph.

The inputs were randomised. So an input is independent of a sensor that it does not affect, given any other inputs, and
each edge is a true effect. Two sensors may share noise, so no pair of sensors is used as a null.
"""

import io
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ecit._files import read_bytes
from ecit_paper.plan.model import Json
from ecit_paper.scenarios import Dataset, Generator
from ecit_paper.scenarios.download import checked, download

if TYPE_CHECKING:
    import pandas as pd

PATH = Path("resources/light_tunnel/uniform_reference.csv")
URL = (
    "https://raw.githubusercontent.com/lkania/Causal-Regularization/"
    "4bcfdaec3246dbed90f19b22012a5f274b09d3b7/experiments/chamber/data/uniform_reference.csv"
)
SHA256 = "dabfabf99e7919941a761335c813063b243f35e0302eb53cfdf69d7c9368719f"
ROWS = 10_000

_COLOURS, _POLARISERS = ("red", "green", "blue"), ("pol_1", "pol_2")
CAUSES = {
    "current": _COLOURS,
    **dict.fromkeys(("ir_1", "vis_1"), (*_COLOURS, "l_11", "l_12")),
    **dict.fromkeys(("ir_2", "vis_2"), (*_COLOURS, "l_21", "l_22")),
    **dict.fromkeys(("ir_3", "vis_3"), (*_COLOURS, *_POLARISERS, "l_31", "l_32")),
    "angle_1": ("pol_1",),
    "angle_2": ("pol_2",),
}
"""The inputs that affect each sensor."""
INPUTS = list(dict.fromkeys(cause for causes in CAUSES.values() for cause in causes))
COLUMNS = [*INPUTS, *CAUSES]
EDGES = [(cause, sensor) for sensor, causes in CAUSES.items() for cause in causes]
NULLS = [(name, sensor) for sensor, causes in CAUSES.items() for name in INPUTS if name not in causes]


def fetch(folder: Path | None = None) -> None:
    """Put the table at `PATH`. It is copied from the folder if one is named, and downloaded otherwise."""
    download((folder / PATH.name).resolve().as_uri() if folder else URL, SHA256, PATH)


@cache
def table(folder: Path | None = None) -> "pd.DataFrame":
    """Return the graph's 20 columns from the named folder, or else from `PATH` after downloading it if needed."""
    import pandas as pd

    if folder is None and not PATH.exists():
        fetch()
    path = folder / PATH.name if folder else PATH
    return pd.read_csv(io.BytesIO(checked(read_bytes(path), SHA256, path)))[COLUMNS]


def _mechanism(parameters: Json, trial: int, hypothesis: str, rng: np.random.Generator) -> Json:
    """Trials cycle through the nulls and the edges. Z holds other inputs, starting with the sensor's own causes."""
    pairs = EDGES if hypothesis == "H1" else NULLS
    x, y = pairs[trial % len(pairs)]
    others = [name for name in dict.fromkeys([*CAUSES[y], *INPUTS]) if name != x]
    if parameters["n"] > ROWS or parameters["dz"] > len(others):
        raise ValueError(f"the light tunnel allows at most n = {ROWS} and dz = {len(others)}")
    return {"columns": [x, y, *others[: parameters["dz"]]]}


def _expand(parameters: Json, mechanism: Json, rng: np.random.Generator) -> Dataset:
    """Draw a random sample of the rows, in the order in which they were measured."""
    rows = np.sort(rng.choice(ROWS, parameters["n"], replace=False))
    return Dataset(table()[mechanism["columns"]].to_numpy(float)[rows], mechanism["columns"])


def _missing() -> str:
    return "" if PATH.exists() else "the light tunnel's table is absent (the target light_tunnel fetches it)"


GENERATOR = Generator(
    "pairs",
    version="1",
    defaults={"n": None, "dz": 3},
    mechanism=_mechanism,
    expand=_expand,
    missing=_missing,
)
