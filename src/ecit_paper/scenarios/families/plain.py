"""Families of our own: many columns, interactions, categories, and effects that a correlation misses."""

import numpy as np

from ecit_paper.scenarios.families.family import Draws, Family, Xyz, confounded_by

_LEVELS, _SITES, _ROWS_A_GROUP = 5, 30, 5
_HALF_NOISE = "X = m + 0.5a, Y = m + 0.5(b + ea)"
_UNIT_NOISE = "X = m + a, Y = m + b + ea"


def _sparse(dz: int) -> Family:
    draw = confounded_by(lambda z: np.cos(2 * z[:, 0]) + abs(z[:, 1]), noise=0.5)
    return Family(f"m = cos 2Z₁ + abs(Z₂), {_HALF_NOISE}", draw, dz=dz, effect=0.25)


def _linear(dz: int) -> Family:
    draw = confounded_by(lambda z: z.sum(axis=1) / np.sqrt(dz), noise=1)
    return Family(f"m = sum(Z) / √{dz}, {_UNIT_NOISE}", draw, dz=dz, effect=0.16)


def _radial(draws: Draws) -> Xyz:
    distance = np.sqrt((draws.z**2).sum(axis=1))
    return distance + 0.5 * draws.a, np.log(distance) + 0.5 * draws.y_noise, draws.z


def _cell_means(draws: Draws) -> Xyz:
    levels = draws.rng.integers(_LEVELS, size=draws.z.shape)
    mean = draws.rng.standard_normal((_LEVELS,) * draws.z.shape[1])[*levels.T]
    return mean + draws.a, mean + draws.y_noise, levels


def _grouped(draws: Draws, *, groups: int) -> Xyz:
    codes, continuous = draws.rng.integers(groups, size=len(draws.z)), draws.z[:, 1]
    mean = draws.rng.standard_normal(groups)[codes] + continuous
    return mean + draws.a, mean + draws.y_noise, np.column_stack([codes, continuous])


def _sign_flip(draws: Draws) -> Xyz:
    return draws.a, draws.b + draws.effect * np.sign(draws.z.prod(axis=1)) * draws.a, draws.z


def _spread(draws: Draws) -> Xyz:
    mean = draws.z[:, 0]
    return mean + draws.a, mean + np.exp(draws.effect * draws.a) * draws.b, draws.z


def _parity(draws: Draws) -> Xyz:
    x, coin, bits = ((values > 0).astype(int) for values in (draws.a, draws.b, draws.z))
    follows_parity = draws.rng.random(len(x)) < draws.effect
    return x, np.where(follows_parity, (x + bits.sum(axis=1)) % 2, coin), bits


FAMILIES = {
    "additive_wave": Family(
        f"m = sin 2πZ₁, {_HALF_NOISE}",
        confounded_by(lambda z: np.sin(2 * np.pi * z[:, 0]), noise=0.5),
        dz=7,
        effect=0.25,
    ),
    "sparse_20": _sparse(dz=20),
    "sparse_50": _sparse(dz=50),
    "product": Family(
        f"m = Z₃Z₈, {_HALF_NOISE}", confounded_by(lambda z: z[:, 2] * z[:, 7], noise=0.5), dz=10, effect=0.25
    ),
    "modulated_wave": Family(
        f"m = (1 + Z₂) sin πZ₁, {_HALF_NOISE}",
        confounded_by(lambda z: (1 + z[:, 1]) * np.sin(np.pi * z[:, 0]), noise=0.5),
        dz=7,
        effect=0.25,
    ),
    "radial": Family(
        "r = the length of Z, X = r + 0.5a, Y = log r + 0.5(b + ea)", _radial, dz=4, effect=0.25
    ),
    "linear_5": _linear(dz=5),
    "linear_30": _linear(dz=30),
    "cell_means": Family(
        f"each column has five equally likely levels, m is a normal draw for each cell, {_UNIT_NOISE}",
        _cell_means,
        dz=3,
        effect=0.25,
    ),
    "group_code": Family(
        f"Z₁ numbers 30 sites in no order, m = a normal draw for each site + Z₂, {_UNIT_NOISE}",
        lambda draws: _grouped(draws, groups=_SITES),
        dz=2,
        effect=0.25,
    ),
    "sign_flip": Family("X = a, Y = b + ea sign(Z₁Z₂)", _sign_flip, dz=2, effect=0.4),
    "spread": Family("X = Z + a, Y = Z + exp(ea) b", _spread, dz=1, effect=0.2),
    "parity": Family(
        "X and Z are fair coins; Y is the parity of them all with probability e, and otherwise another coin",
        _parity,
        dz=3,
        effect=0.4,
    ),
    "many_groups": Family(
        f"Z₁ numbers n / 5 groups in no order, m = a normal draw for each group + Z₂, {_UNIT_NOISE}",
        lambda draws: _grouped(draws, groups=len(draws.z) // _ROWS_A_GROUP),
        dz=2,
        effect=0.25,
    ),
}
