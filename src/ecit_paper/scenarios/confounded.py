"""Our own generators: null models in which the effect of Z is hard to regress out, and a weak alternative.

Z and the noise terms a and b are standard normal. To add a family, add an entry to ``FAMILIES``.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit_paper.plan.model import Json
from ecit_paper.scenarios import Dataset, Generator, no_mechanism, xyz_names

Draw = Callable[[Array, Array, Array], tuple[Array, Array, Array]]
"""Given z, a and b, it returns x, y and the z that the test sees."""


class Family(NamedTuple):
    formula: str
    draw: Draw
    dz: int = 1


def _levels(z: Array, a: Array, b: Array) -> tuple[Array, Array, Array]:
    z = z.round().clip(-2, 2)
    return (z + a).round(), (z + b).round(), z


def _outliers(z: Array, a: Array, b: Array) -> tuple[Array, Array, Array]:
    return np.tanh(z) + 0.5 * a, np.sin(z) + 0.5 * b, np.r_[[1e8] * 3, z[3:]]


def _index(z: Array, a: Array, b: Array) -> tuple[Array, Array, Array]:
    m = z.sum(axis=1) / np.sqrt(z.shape[1])
    return np.tanh(m) + 0.3 * a, np.sin(m) + 0.3 * b, z


def _sharing(mean: Callable[[Array], Array], *, noise: float = 1) -> Draw:
    """Return the model in which X and Y are the same function of Z, plus independent noise."""
    return lambda z, a, b: (mean(z) + noise * a, mean(z) + noise * b, z)


def _collinear(z: Array, a: Array, b: Array) -> tuple[Array, Array, Array]:
    return z[:, 1] + a, z[:, 1] + b, np.c_[z[:, 0], z[:, 0] + 0.1 * z[:, 1]]


FAMILIES = {
    "sharp": Family(
        "X = sin 2Z + 0.1a, Y = Z² + 0.1b", lambda z, a, b: (np.sin(2 * z) + 0.1 * a, z**2 + 0.1 * b, z)
    ),
    "index": Family("three columns in Z, m = sum(Z) / √3, X = tanh m + 0.3a, Y = sin m + 0.3b", _index, dz=3),
    "index_5": Family(
        "five columns in Z, m = sum(Z) / √5, X = tanh m + 0.3a, Y = sin m + 0.3b", _index, dz=5
    ),
    "index_10": Family(
        "ten columns in Z, m = sum(Z) / √10, X = tanh m + 0.3a, Y = sin m + 0.3b", _index, dz=10
    ),
    "square": Family("X = Z² + a, Y = Z² + b", _sharing(lambda z: z**2)),
    "linear": Family("X = Z + a, Y = Z + b", _sharing(lambda z: z)),
    "scale": Family("X = exp(Z) a, Y = exp(Z) b", lambda z, a, b: (np.exp(z) * a, np.exp(z) * b, z)),
    "rounded": Family(
        "X = round(Z + a), Y = round(Z + b)", lambda z, a, b: ((z + a).round(), (z + b).round(), z)
    ),
    "levels": Family("as rounded, with Z itself rounded to one of -2 to 2", _levels),
    "outliers": Family("X = tanh Z + 0.5a, Y = sin Z + 0.5b; then three values of Z become 1e8", _outliers),
    "tight": Family("X = Z + 0.01a, Y = Z + 0.01b", _sharing(lambda z: z, noise=0.01)),
    "wiggly": Family("X = sin 20Z + 0.3a, Y = sin 20Z + 0.3b", _sharing(lambda z: np.sin(20 * z), noise=0.3)),
    "step": Family(
        "m = 1 if Z > 0.3 and otherwise 0, X = m + 0.2a, Y = m + 0.2b", _sharing(lambda z: z > 0.3, noise=0.2)
    ),
    "collinear": Family("the test is given Z₁ and Z₁ + 0.1Z₂; X = Z₂ + a, Y = Z₂ + b", _collinear, dz=2),
    "interaction": Family(
        "three columns in Z, m = the product of their signs, X = m + a, Y = m + b",
        _sharing(lambda z: np.sign(z).prod(axis=1)),
        dz=3,
    ),
    "ball": Family(
        "six columns in Z, m = 2 if Z₁² + Z₂² + Z₃² < 2.4 and otherwise 0, X = m + 0.5a, Y = m + 0.5b",
        _sharing(lambda z: 2.0 * (np.square(z[:, :3]).sum(axis=1) < 2.4), noise=0.5),
        dz=6,
    ),
    "stairs": Family(
        "three columns in Z, m = floor(Z₁ + Z₂² / 2), X = m + 0.2a, Y = m + 0.2b",
        _sharing(lambda z: np.floor(z[:, 0] + z[:, 1] ** 2 / 2), noise=0.2),
        dz=3,
    ),
    "wavy_product": Family(
        "four columns in Z, m = sin 3Z₁Z₂, X = m + 0.5a, Y = m + 0.5b",
        _sharing(lambda z: np.sin(3 * z[:, 0] * z[:, 1]), noise=0.5),
        dz=4,
    ),
    "rare": Family(
        "X = 1 if 0.3Z + a > 1.8, as in 4% of rows, and otherwise 0; Y likewise with b",
        lambda z, a, b: ((0.3 * z + a > 1.8).astype(float), (0.3 * z + b > 1.8).astype(float), z),
    ),
}


def _null(parameters: Json, mechanism: Json, rng: np.random.Generator) -> Dataset:
    n, family = parameters["n"], FAMILIES[parameters["family"]]
    z = rng.standard_normal(n if family.dz == 1 else (n, family.dz))
    return Dataset(np.column_stack(family.draw(z, *rng.standard_normal((2, n)))), xyz_names(family.dz))


def _weak(parameters: Json, mechanism: Json, rng: np.random.Generator) -> Dataset:
    """The effect is proportional to 1 / sqrt(n), so an efficient test has the same power at every n."""
    z, a, b = rng.standard_normal((3, parameters["n"]))
    x = np.tanh(z) + a
    return Dataset(np.column_stack([x, np.sin(z) + 3 * x / np.sqrt(len(z)) + b, z]), xyz_names(dz=1))


NULLS = Generator(
    "pairs",
    version="1",
    defaults={"n": None, "family": None},
    mechanism=no_mechanism,
    expand=_null,
    only="H0",
    choices={"family": FAMILIES},
)
WEAK = Generator("pairs", version="1", defaults={"n": None}, mechanism=no_mechanism, expand=_weak, only="H1")
