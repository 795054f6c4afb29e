"""The simulation settings of two other studies, with their authors' effects at every number of rows.

In all of them Z has seven columns. These and the noises a and b are independent and standard normal.

The PCM study is Lundborg, Kim, Shah and Samworth, arXiv:2211.02039. Its settings for random forests are left out,
because Y's variance depends on X in their null, so X and Y are not conditionally independent. The GKCM study is "The
Generalised Kernel Covariance Measure", arXiv:2604.03721. Its fourth null is the PCM study's, so both use ``pcm_null``.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy import cos, exp, pi, sin, tanh

from ecit._types import Array
from ecit_paper.plan.model import Json
from ecit_paper.scenarios import Dataset, Generator, no_mechanism, xyz_names

_PCM = "sim_gam_comparison.R in ARLundborg/pcm_code"
_GKCM = "files/problems.R in lucabergen/GKCM"
_DZ = 7

Columns = dict[int, Array]
"""The columns of Z, numbered from 1 as in the formulas."""


class Setting(NamedTuple):
    formula: str
    x: Callable[[Columns, Array], Array]
    """A function of Z and X's noise."""
    y: Callable[[Columns, Array, Array], Array]
    """A function of Z, X and Y's noise."""
    source: str
    skewed: bool = False
    """Whether X's noise is standard exponential minus 1."""


def _wave(column: Array) -> Array:
    return sin(2 * pi * column)


NULLS = {
    "pcm_null": Setting(
        "X = sin 2πZ₁ + 0.1a, Y = sin 2πZ₁ + b",
        lambda z, a: _wave(z[1]) + 0.1 * a,
        lambda z, x, b: _wave(z[1]) + b,
        _PCM,
    ),
    "gkcm_null_1": Setting(
        "X = 0.4Z₁ + 0.5Z₂ + 0.6Z₃ - 0.7Z₄ + Z₇ + a, Y = 0.6Z₁ - 0.2Z₂ + 0.3Z₄ + 0.9Z₅ - 0.5Z₆ + b",
        lambda z, a: 0.4 * z[1] + 0.5 * z[2] + 0.6 * z[3] - 0.7 * z[4] + z[7] + a,
        lambda z, x, b: 0.6 * z[1] - 0.2 * z[2] + 0.3 * z[4] + 0.9 * z[5] - 0.5 * z[6] + b,
        _GKCM,
    ),
    "gkcm_null_2": Setting(
        "X = tanh(0.5Z₁ - 0.9Z₂ + Z₃ + a), Y = exp(-0.8Z₄Z₅ + 0.6Z₆Z₇ + b)",
        lambda z, a: tanh(0.5 * z[1] - 0.9 * z[2] + z[3] + a),
        lambda z, x, b: exp(-0.8 * z[4] * z[5] + 0.6 * z[6] * z[7] + b),
        _GKCM,
    ),
    "gkcm_null_3": Setting(
        "X = 0.5Z₁ - 0.9Z₂ + 0.4Z₃² + Z₄Z₅a, Y = -0.8Z₄ + Z₅² + exp Z₆ + b sin 2πZ₇",
        lambda z, a: 0.5 * z[1] - 0.9 * z[2] + 0.4 * z[3] ** 2 + z[4] * z[5] * a,
        lambda z, x, b: -0.8 * z[4] + z[5] ** 2 + exp(z[6]) + b * _wave(z[7]),
        _GKCM,
    ),
}
ALTERNATIVES = {
    "pcm_1": Setting(
        "X = sin 2πZ₁ + a, Y = sin 2πZ₁ + 0.2X² + b",
        lambda z, a: _wave(z[1]) + a,
        lambda z, x, b: _wave(z[1]) + 0.2 * x**2 + b,
        _PCM,
    ),
    "pcm_2": Setting(
        "u + 1 is standard exponential, X = (1 - u) sin 2πZ₁, Y = sin 2πZ₁ + 0.4X² + b",
        lambda z, u: (1 - u) * _wave(z[1]),
        lambda z, x, b: _wave(z[1]) + 0.4 * x**2 + b,
        _PCM,
        skewed=True,
    ),
    "pcm_3": Setting(
        "X = sin 2πZ₁ + a, Y = sin 2πZ₁ + 0.4X²Z₂ + b",
        lambda z, a: _wave(z[1]) + a,
        lambda z, x, b: _wave(z[1]) + 0.4 * x**2 * z[2] + b,
        _PCM,
    ),
    "gkcm_1": Setting(
        "X = 0.7Z₁ + Z₂ + a, Y = 0.4Z₃ - 0.2Z₄ - 0.1X + b",
        lambda z, a: 0.7 * z[1] + z[2] + a,
        lambda z, x, b: 0.4 * z[3] - 0.2 * z[4] - 0.1 * x + b,
        _GKCM,
    ),
    "gkcm_2": Setting(
        "X = sin Z₁ + a, Y = tanh Z₂ + 0.2X²Z₃ + b",
        lambda z, a: sin(z[1]) + a,
        lambda z, x, b: tanh(z[2]) + 0.2 * x**2 * z[3] + b,
        _GKCM,
    ),
    "gkcm_3": Setting(
        "X = 0.2Z₂³ + tanh Z₄ + a, Y = sin πZ₁ - 0.4Z₂² + b cos 0.2πX",
        lambda z, a: 0.2 * z[2] ** 3 + tanh(z[4]) + a,
        lambda z, x, b: sin(pi * z[1]) - 0.4 * z[2] ** 2 + b * cos(0.2 * pi * x),
        _GKCM,
    ),
}
FAMILIES = NULLS | ALTERNATIVES


def _expand(parameters: Json, mechanism: Json, rng: np.random.Generator) -> Dataset:
    n, setting = parameters["n"], FAMILIES[parameters["family"]]
    z = rng.standard_normal((n, _DZ))
    columns = dict(enumerate(z.T, start=1))
    x = setting.x(columns, rng.exponential(size=(n,)) - 1 if setting.skewed else rng.standard_normal((n,)))
    y = setting.y(columns, x, rng.standard_normal((n,)))
    return Dataset(np.column_stack([x, y, z]), xyz_names(_DZ))


def _generator(settings: dict[str, Setting], hypothesis: Literal["H0", "H1"]) -> Generator:
    return Generator(
        "pairs",
        version="1",
        defaults={"n": None, "family": None},
        mechanism=no_mechanism,
        expand=_expand,
        only=hypothesis,
        choices={"family": settings},
    )


NULL_GENERATOR, ALTERNATIVE_GENERATOR = _generator(NULLS, "H0"), _generator(ALTERNATIVES, "H1")
