"""The Flow-Cytometry data. Trials cycle through the independent queries and then the dependent queries."""

from functools import cache

import numpy as np

from ecit._types import Array
from ecit_paper import DATA
from ecit_paper.plan.model import Json
from ecit_paper.plan.names import SACHS_ROWS
from ecit_paper.scenarios import Dataset, Generator, queries


@cache
def _cells() -> Array:
    return np.loadtxt(DATA / "sachs" / "cells.csv", delimiter=",", skiprows=1)


def _mechanism(parameters: Json, trial: int, hypothesis: str, rng: np.random.Generator) -> Json:
    independent, dependent = queries.lists(parameters["queries"])
    chosen = [
        pool[i * len(pool) // count]
        for pool, count in ((independent, parameters["independent"]), (dependent, parameters["dependent"]))
        for i in range(count)
    ]
    return {"columns": list(chosen[trial % len(chosen)])}


def _expand(parameters: Json, mechanism: Json, rng: np.random.Generator) -> Dataset:
    columns = [queries.proteins().index(name) for name in mechanism["columns"]]
    return Dataset(_cells()[: SACHS_ROWS[parameters["dataset"]], columns], mechanism["columns"])


GENERATOR = Generator(
    "queries",
    version="1",
    defaults={"dataset": None, "queries": "derived", "independent": 50, "dependent": 50},
    mechanism=_mechanism,
    expand=_expand,
)
