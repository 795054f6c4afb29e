"""The basis functions through which a column enters a score as a parent."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from ecit._types import Array

Terms = tuple[tuple[int, int], ...]
"""A column's parents, in ascending order. Each comes with the position of its last basis function that is used."""

MOST_LABELS = 12
"""A column with more labels than this is taken for an identifier of groups. The score gives it no parents."""
RIDGE = 1e-7
_HIGHEST_DEGREE = 8
_LARGEST_KURTOSIS = 4.0
"""A column with heavier tails than this is replaced by its normal scores. A normal column has 3."""
_MOST_GROUP_MEANS = 30
_EM_STEPS, _BATCH_VALUES = 25, 4_000_000


def _orthonormal(functions: Array) -> Array:
    """Make each column uncorrelated with those before it, with mean 0 and variance 1."""
    q, r = np.linalg.qr(functions - functions.mean(axis=0))
    return q[:, abs(r.diagonal()) > RIDGE * abs(r[0, 0])] * math.sqrt(len(q))


def _basis(column: Array, *, is_categorical: bool) -> Array:
    """Return indicators for labels. For numbers, return a line and then polynomials of rising degree."""
    levels, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
    if is_categorical:
        return _orthonormal((codes[:, None] == np.arange(len(levels) - 1)).astype(float))
    ranks = ((counts.cumsum() - counts / 2) / len(column))[codes]
    line = (column - levels[0]) / np.ptp(levels)
    if np.mean((line - line.mean()) ** 4) > _LARGEST_KURTOSIS * line.var() ** 2:
        line = special.ndtri(ranks)
        line = (line - line.min()) / np.ptp(line)
    # Ranks give detail where the rows are dense, and the values give it in the tails.
    polynomials = np.polynomial.legendre.legvander(ranks + line - 1, min(_HIGHEST_DEGREE, len(levels) - 1))
    return _orthonormal(np.column_stack([line, polynomials[:, 2:]]))


def _group_means(column: Array, lines: Array) -> Array:
    """Return a narrow basis for an identifier: the main directions in which the other columns' group means differ.

    Those columns have the same fit on this basis as on an indicator for each group, unless it had to be cut short.
    """
    _, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
    means = np.array([np.bincount(codes, weights=line) / counts for line in lines]).T[codes]
    directions, sizes, _ = np.linalg.svd(means - means.mean(axis=0), full_matrices=False)
    return directions[:, sizes > RIDGE * sizes[0]][:, :_MOST_GROUP_MEANS] * math.sqrt(len(column))


def level_counts(values: Array) -> Array:
    return np.array([len(np.unique(column[~np.isnan(column)])) for column in values.T])


def identifiers(values: Array, categorical: Sequence[bool]) -> list[int]:
    """List the columns that have so many labels that they name groups of rows."""
    labelled = np.flatnonzero(categorical)
    return labelled[level_counts(values[:, labelled]) > MOST_LABELS].tolist()


def bases_of(values: Array, categorical: Sequence[bool]) -> list[Array]:
    """Return each column's basis functions as the rows of an array. They are 0 where the column is blank."""

    def padded(j: int, basis: Array) -> Array:
        functions = np.zeros((basis.shape[1], len(values)))
        functions[:, present[j]] = basis.T
        return functions

    present, groups = ~np.isnan(values.T), identifiers(values, categorical)
    bases = {
        j: padded(j, _basis(values[present[j], j], is_categorical=flag))
        for j, flag in enumerate(categorical)
        if j not in groups
    }
    lines = [line for j, basis in bases.items() for line in (basis if categorical[j] else basis[:1])]
    for j in groups:
        one_label = values[:, j] == np.nanmin(values[:, j])  # This keeps the basis from being empty.
        others = np.array([*lines, one_label])[:, present[j]]
        bases[j] = padded(j, _group_means(values[present[j], j], others))
    return [bases[j] for j in range(len(categorical))]


def fill_blanks(values: Array, blank: Array) -> Array:
    """Replace each blank, in place, by its expected value under a normal distribution that the EM algorithm fits.

    Return the mean covariance of the blanks about those values. Scores on different rows could not be compared
    across orders, so all scores come from this one estimate, to which every present value contributes.
    """
    counts, uncertainty = blank.sum(axis=1), np.zeros((values.shape[1],) * 2)
    for _ in range(_EM_STEPS if counts.any() else 0):
        values -= values.mean(axis=0)
        precision = np.linalg.inv(uncertainty + (values.T @ values + np.eye(len(uncertainty))) / len(values))
        uncertainty[:] = 0
        for count in np.unique(counts[counts > 0]):
            rows = np.flatnonzero(counts == count)
            for batch in np.array_split(rows, 1 + len(rows) * count**2 // _BATCH_VALUES):
                places = np.nonzero(blank[batch])[1].reshape(len(batch), count)
                block = places[:, :, None], places[:, None, :]
                covariances = np.linalg.inv(precision[block])
                pulls = np.take_along_axis(values[batch] @ precision, places, axis=1)
                values[batch[:, None], places] -= (covariances @ pulls[..., None])[..., 0]
                np.add.at(uncertainty, block, covariances / len(values))
    return uncertainty
