"""Ranks, and smooth functions of them. Tied values share a rank."""

import math

import numpy as np

from ecit._types import Array

ROUNDING = 1e-12
"""In a standardised quantity, a variance below this is rounding error. It is also added to avoid 0 / 0."""


def codes(column: Array) -> Array:
    """Return the rank of each value among the distinct values, from 0."""
    return np.unique(column, return_inverse=True)[1]


def label_codes(column: Array) -> Array:
    """Number the labels from the commonest. Ties go by the first row, so that the names do not matter."""
    _, first_rows, inverse, counts = np.unique(
        column, return_index=True, return_inverse=True, return_counts=True
    )
    return np.lexsort((first_rows, -counts)).argsort()[inverse]


def joint_codes(columns: list[Array], rows: int) -> Array:
    """Number the distinct rows in lexical order, given the codes of their columns."""
    joint = columns[0] if columns else np.zeros(rows, np.intp)
    for column in columns[1:]:
        if joint.max() < rows - 1:
            joint = codes(joint * rows + column)
    return joint


def order(code: Array) -> Array:
    """Return a stable argsort. The keys are made distinct, so that NumPy can use its faster, unstable sort."""
    return (code * len(code) + np.arange(len(code))).argsort()


def uniform(code: Array) -> Array:
    """Return the mid-ranks, scaled to lie strictly between 0 and 1."""
    counts = np.bincount(code)
    return ((counts.cumsum() - counts / 2) / len(code))[code]


def cosines(u: Array, count: int) -> Array:
    """Return cos(j pi u) for j = 1 to count, by Chebyshev's recurrence."""
    out = np.empty((count + 1, *u.shape))
    out[0], out[1:2] = 1.0, np.cos(np.pi * u)
    twice = 2 * out[min(count, 1)]
    for j in range(2, count + 1):
        np.multiply(twice, out[j - 1], out=out[j])
        out[j] -= out[j - 2]
    return out[1:]


def uncorrelated(rows: Array) -> Array:
    """Orthogonalise the rows in place, to mean 0 and variance 1. A row that the earlier ones span is dropped."""
    rows -= rows.mean(axis=1, keepdims=True)
    kept = 0
    for row in rows:
        row -= (rows[:kept] @ row / row.size) @ rows[:kept]
        variance = row @ row / row.size
        if variance > ROUNDING:
            rows[kept], kept = row / math.sqrt(variance), kept + 1
    return rows[:kept]
