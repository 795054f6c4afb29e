"""Seeded data for tests."""

from pathlib import Path

import numpy as np

FIXTURES = Path(__file__).parent / "fixtures"


def fork(n, seed=0, dz=1, effect=0.0):
    """x and y share the cause z, and are independent given it unless there is an effect."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(n, dz))
    mean = z.mean(axis=1, keepdims=True)
    x = np.tanh(mean) + 0.5 * rng.normal(size=(n, 1))
    return x, np.sin(mean) + effect * x + 0.5 * rng.normal(size=(n, 1)), z


def heavy(n, seed=0, dz=1):
    """A null with heavy tails."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(n, dz))
    x, y = z.mean(axis=1, keepdims=True) + rng.standard_t(2, size=(2, n, 1))
    return x ** (1 + seed % 3), np.cos(y) if seed % 2 else y, z
