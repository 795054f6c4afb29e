"""Random graphs for PC: a chain joins the nodes in order, and each other edge is drawn independently.

The value of a node is its noise plus a function of each parent. The authors' code (``form: as_run``) never draws the
cosine as that function.
"""

import itertools

import numpy as np

from ecit_paper.plan.model import Json
from ecit_paper.scenarios import Dataset, Generator, laws


def _mechanism(parameters: Json, trial: int, hypothesis: str, rng: np.random.Generator) -> Json:
    names = [name for name in laws.FUNCTIONS if name != "cos" or parameters["form"] == "as_written"]
    edges = []
    for parent, child in itertools.combinations(range(parameters["nodes"]), 2):
        chance, function = rng.random(), names[rng.integers(len(names))]
        if child == parent + 1 or chance < parameters["edge_probability"]:
            edges.append([parent, child, function])
    return {"edges": edges}


def _expand(parameters: Json, mechanism: Json, rng: np.random.Generator) -> Dataset:
    values = laws.draw(parameters["noise"], rng, (parameters["nodes"], parameters["n"]))
    with np.errstate(over="ignore", invalid="ignore"):  # cubes of cubes can overflow; tests on them then fail
        for parent, child, function in mechanism["edges"]:
            values[child] += laws.FUNCTIONS[function](values[parent])
    return Dataset(values.T, [f"v{node + 1}" for node in range(len(values))])


GENERATOR = Generator(
    "graphs",
    version="1",
    defaults={"n": None, "noise": "normal", "nodes": 5, "edge_probability": 0.3, "form": "as_run"},
    mechanism=_mechanism,
    expand=_expand,
)
