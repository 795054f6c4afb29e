"""The distributions of the noise and of Z, and the link functions. To add a distribution, add it to ``LAWS``."""

from collections.abc import Callable

import numpy as np

from ecit._types import Array
from ecit_paper.plan.names import degrees_of_freedom

Law = Callable[[np.random.Generator, tuple[int, ...]], Array]

LAWS: dict[str, Law] = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "laplace": lambda rng, size: rng.laplace(size=size),
    "cauchy": lambda rng, size: rng.standard_cauchy(size),
    # One of the three distributions is chosen for each dataset.
    "pooled": lambda rng, size: draw(rng.choice(["t2", "cauchy", "laplace"]), rng, size),
}

FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "identity": lambda v: v,
    "square": lambda v: v * v,
    "cube": lambda v: v * v * v,
    "tanh": np.tanh,
    "cos": np.cos,
}


def draw(name: str, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
    df = degrees_of_freedom(name)
    return LAWS[name](rng, size) if df is None else rng.standard_t(df, size)
