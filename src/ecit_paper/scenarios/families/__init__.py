"""Families with a null and an alternative, on which ci_test is judged. May import plan and scenarios.

To add a family, add one entry to ``plain.FAMILIES``.
"""

from dataclasses import replace

import numpy as np

from ecit_paper.plan.model import Json
from ecit_paper.scenarios import Dataset, Generator, no_mechanism, xyz_names
from ecit_paper.scenarios.families import literature, plain
from ecit_paper.scenarios.families.family import Draws

FAMILIES = plain.FAMILIES | literature.FAMILIES
EFFECT_ROWS = 400
"""A family states its effect at this many rows. The effect shrinks with √n, so power is comparable across n."""


def _expand(parameters: Json, mechanism: Json, rng: np.random.Generator) -> Dataset:
    n, family = parameters["n"], FAMILIES[parameters["family"]]
    effect = family.effect * np.sqrt(EFFECT_ROWS / n) if mechanism["hypothesis"] == "H1" else 0.0
    z, (a, b) = rng.standard_normal((n, family.dz)), rng.standard_normal((2, n))
    columns = family.draw(Draws(z, a, b, effect, rng))
    return Dataset(np.column_stack(columns).astype(float), xyz_names(family.dz))


GENERATOR = Generator(
    "pairs",
    version="1",
    defaults={"n": None, "family": None},
    mechanism=no_mechanism,
    expand=_expand,
    choices={"family": FAMILIES},
)
NULLS = replace(GENERATOR, only="H0")
