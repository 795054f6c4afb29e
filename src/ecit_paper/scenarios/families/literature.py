"""Families with damped waves, weighted effects and nonlinear links.

Only the families whose names end in ``_authors`` follow a paper's settings, which were checked against its code. The
others are ours. The prefix of such a name says only which test's kind of problem it poses.
The effect is 0.25 where Y's noise is linear in X's and both are seen through monotone links, and otherwise 0.4.
"""

from collections.abc import Callable

import numpy as np

from ecit._types import Array
from ecit_paper.scenarios.families.family import Draws, Family, Xyz, confounded_by

_PCM = "Lundborg, Kim, Shah and Samworth (2024): sim_gam_comparison.R in ARLundborg/pcm_code"
_PLAIN_EFFECT, _SUBTLE_EFFECT = 0.25, 0.4

_LINKS: list[Callable[[Array], Array]] = [
    np.positive,
    np.square,
    lambda values: values**3,
    np.tanh,
    lambda values: np.exp(-abs(values)),
]
_RANDOM_LINKS = "g and h are each drawn from t, t², t³, tanh t and exp(-abs(t))"
_RANDOM_BLENDS = "each of F, G, g and h is its own blend of t, t³ / 3 and tanh t, with uniform weights"


def _damped(values: Array, *, frequency: float) -> Array:
    return np.exp(-(values**2) / 2) * np.sin(frequency * values)


def _centred_square(noise: Array) -> Array:
    """Square standard normal noise, and scale the result to mean 0 and variance 1."""
    return (noise**2 - 1) / np.sqrt(2)


def _blend(values: Array, rng: np.random.Generator) -> Array:
    linear, cubic, bounded = rng.random(3)
    return linear * values + cubic * values**3 / 3 + bounded * np.tanh(values)


def _sum_and_difference(draws: Draws) -> Xyz:
    first, second = _damped(draws.z, frequency=1).T
    return first - second + 0.3 * draws.a, first + second + 0.3 * draws.y_noise, draws.z


def _multiplied_noise(draws: Draws) -> Xyz:
    scale = _damped(draws.z[:, 0], frequency=2)
    return scale * draws.a, scale * draws.y_noise, draws.z


def _varying_slope(draws: Draws) -> Xyz:
    z = draws.z[:, 0]
    return z + draws.a, z + draws.b + draws.effect * z * draws.a, draws.z


def _sign_of_sum(z: Array) -> Array:
    return np.sign(_damped(z[:, :2], frequency=2).sum(axis=1))


def _wave_and_square(draws: Draws) -> Xyz:
    wave = np.sin(2 * np.pi * draws.z[:, 0])
    return wave + 0.1 * draws.a, wave + draws.b + draws.effect * _centred_square(draws.a), draws.z


def _skewed_noise(draws: Draws) -> Xyz:
    wave, skewed = np.sin(2 * np.pi * draws.z[:, 0]), draws.rng.exponential(size=len(draws.z)) - 1
    return wave * (1 - skewed), wave + draws.b + draws.effect * wave * skewed, draws.z


def _square_by_column(draws: Draws) -> Xyz:
    wave, term = np.sin(2 * np.pi * draws.z[:, 0]), draws.z[:, 1] * _centred_square(draws.a)
    return wave + draws.a, wave + draws.b + draws.effect * term, draws.z


def _pcm_setting(
    draw_x: Callable[[Array, Draws], Array], *, by_column: bool = False
) -> Callable[[Draws], Xyz]:
    def draw(draws: Draws) -> Xyz:
        wave = np.sin(2 * np.pi * draws.z[:, 0])
        x = draw_x(wave, draws)
        return x, wave + draws.effect * x**2 * (draws.z[:, 1] if by_column else 1) + draws.b, draws.z

    return draw


def _linked_mean(draws: Draws) -> Xyz:
    mean = draws.z.mean(axis=1)
    x_link, y_link = (_LINKS[index] for index in draws.rng.integers(len(_LINKS), size=2))
    return x_link(mean + draws.a), y_link(mean + draws.y_noise), draws.z


def _blended(draws: Draws, *, confounders: int) -> Xyz:
    x, y = (
        _blend(sum(_blend(column, draws.rng) for column in draws.z.T[:confounders]) + noise, draws.rng)
        for noise in (draws.a, draws.y_noise)
    )
    return x, y, draws.z


def _rcit(dz: int) -> Family:
    formula = f"m = mean(Z), X = g(m + a), Y = h(m + b + ea); {_RANDOM_LINKS}"
    return Family(formula, _linked_mean, dz=dz, effect=_SUBTLE_EFFECT)


_OURS = {
    "gcm_damped_wave": Family(
        "m = exp(-Z² / 2) sin 4Z, X = m + 0.3a, Y = m + 0.3(b + ea)",
        confounded_by(lambda z: _damped(z[:, 0], frequency=4), noise=0.3),
        dz=1,
        effect=_PLAIN_EFFECT,
    ),
    "gcm_two_columns": Family(
        "f(t) = exp(-t² / 2) sin t, X = f(Z₁) - f(Z₂) + 0.3a, Y = f(Z₁) + f(Z₂) + 0.3(b + ea)",
        _sum_and_difference,
        dz=2,
        effect=_PLAIN_EFFECT,
    ),
    "gcm_multiplied": Family(
        "s = exp(-Z² / 2) sin 2Z, X = sa, Y = s(b + ea)",
        _multiplied_noise,
        dz=1,
        effect=_PLAIN_EFFECT,
    ),
    "wgcm_slope": Family("X = Z + a, Y = Z + b + eaZ", _varying_slope, dz=1, effect=_SUBTLE_EFFECT),
    "wgcm_sign": Family(
        "f(t) = exp(-t² / 2) sin 2t, m = sign(f(Z₁) + f(Z₂)), X = m + 0.3a, Y = m + 0.3(b + ea)",
        confounded_by(_sign_of_sum, noise=0.3),
        dz=10,
        effect=_PLAIN_EFFECT,
    ),
    "pcm_square": Family(
        "m = sin 2πZ₁, X = m + 0.1a, Y = m + b + e(a² - 1) / √2",
        _wave_and_square,
        dz=7,
        effect=_SUBTLE_EFFECT,
    ),
    "pcm_skewed": Family(
        "m = sin 2πZ₁, u + 1 is standard exponential, X = m(1 - u), Y = m + b + emu",
        _skewed_noise,
        dz=7,
        effect=_SUBTLE_EFFECT,
    ),
    "pcm_interaction": Family(
        "m = sin 2πZ₁, X = m + a, Y = m + b + eZ₂(a² - 1) / √2",
        _square_by_column,
        dz=7,
        effect=_SUBTLE_EFFECT,
    ),
    "rcit_3": _rcit(dz=3),
    "rcit_10": _rcit(dz=10),
    "kcit_one_cause": Family(
        f"X = g(F(Z₁) + a), Y = h(G(Z₁) + b + ea); {_RANDOM_BLENDS}",
        lambda draws: _blended(draws, confounders=1),
        dz=5,
        effect=_PLAIN_EFFECT,
    ),
    "kcit_all_causes": Family(
        f"X = g(ΣFᵢ(Zᵢ) + a), Y = h(ΣGᵢ(Zᵢ) + b + ea); {_RANDOM_BLENDS}",
        lambda draws: _blended(draws, confounders=5),
        dz=5,
        effect=_PLAIN_EFFECT,
    ),
}

_AS_PUBLISHED = {
    "pcm_square_authors": Family(
        "m = sin 2πZ₁, X = m + a, Y = m + eX² + b", _pcm_setting(lambda m, draws: m + draws.a), 7, 0.2, _PCM
    ),
    "pcm_skewed_authors": Family(
        "m = sin 2πZ₁, u + 1 is standard exponential, X = m(1 - u), Y = m + eX² + b",
        _pcm_setting(lambda m, draws: m * (2 - draws.rng.exponential(size=len(m)))),
        7,
        0.4,
        _PCM,
    ),
    "pcm_interaction_authors": Family(
        "m = sin 2πZ₁, X = m + a, Y = m + eX²Z₂ + b",
        _pcm_setting(lambda m, draws: m + draws.a, by_column=True),
        7,
        0.4,
        _PCM,
    ),
}
"""At 400 rows their effects are the authors'. ci_test was not tuned on them, but its design saw their results."""

FAMILIES = _OURS | _AS_PUBLISHED
