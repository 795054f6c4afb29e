"""Laws for noise and for Z, and the link functions. A new law is one entry of ``LAWS``."""

import re
from collections.abc import Callable

import numpy as np

from ecit._types import Array

Law = Callable[[np.random.Generator, tuple[int, ...]], Array]

LAWS: dict[str, Law] = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "laplace": lambda rng, size: rng.laplace(size=size),
    "cauchy": lambda rng, size: rng.standard_cauchy(size),
    "pooled": lambda rng, size: draw(rng.choice(["t2", "cauchy", "laplace"]), rng, size),  # one a dataset
}

FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "identity": lambda v: v,
    "square": lambda v: v * v,
    "cube": lambda v: v * v * v,
    "tanh": np.tanh,
    "cos": np.cos,
}


def degrees_of_freedom(name: str) -> float | None:
    """The df of a Student law named like ``t3`` or ``t2.5``."""
    match = re.fullmatch(r"t(\d+(?:\.\d+)?)", name)
    return float(match[1]) if match else None


def draw(name: str, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
    df = degrees_of_freedom(name)
    return LAWS[name](rng, size) if df is None else rng.standard_t(df, size)
