"""The record that defines a family, and the random numbers from which it makes a dataset."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecit._types import Array

Xyz = tuple[Array, Array, Array]


class Draws(NamedTuple):
    z: Array
    """It has the shape (rows, dz). It is standard normal, as are the noises a and b."""
    a: Array
    b: Array
    effect: float
    """This is e in the formulas. It is 0 under H0."""
    rng: np.random.Generator

    @property
    def y_noise(self) -> Array:
        """Y's noise, b + ea. Under H1 it is correlated with X's noise."""
        return self.b + self.effect * self.a


class Family(NamedTuple):
    formula: str
    draw: Callable[[Draws], Xyz]
    dz: int
    effect: float
    """The size of the effect under H1, at 400 rows."""
    source: str = "ours"


def confounded_by(confounder: Callable[[Array], Array], *, noise: float) -> Callable[[Draws], Xyz]:
    """X and Y are each the same function of z, plus noise on the given scale."""

    def draw(draws: Draws) -> Xyz:
        mean = confounder(draws.z)
        return mean + noise * draws.a, mean + noise * draws.y_noise, draws.z

    return draw
