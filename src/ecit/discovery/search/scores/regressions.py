"""The score for a table with numbers: each column is regressed on a sum of curves, one for each parent."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special
from scipy.linalg import lapack

from ecit._types import Array
from ecit.discovery.search.scores.bases import RIDGE, Terms, bases_of, fill_blanks, identifiers, level_counts

_FIRST_PENALTY, _FURTHER_PENALTY = 2.0, 0.4
"""The penalties for an edge's first parameter and for each further one, as multiples of BIC's log(rows)."""
_MOST_ORDINAL_VALUES = 15
"""A column of numbers with at most this many values, such as a rating scale, has no continuous noise."""
_LARGEST_EXPONENT = 700
_LOGISTIC_RIDGE, _NEWTON_STEPS, _NEWTON_TOLERANCE = 1e-3, 12, 0.1


def _negentropy(residuals: Array) -> float:
    """Estimate how far the entropy lies below that of a normal distribution with the same variance.

    Hyvärinen's approximation uses one even and one odd moment. It overstates large values, so a logarithm damps it.
    It finds only a third of the negentropy of a uniform distribution, which is common in randomised experiments. So a
    generalised normal distribution with the exponent 16, which is nearly uniform, gives a second estimate, and the
    larger one is returned. On the light tunnel, the exponent 6 did equally well.
    """
    u = (residuals - residuals.mean()) / (residuals.std() + RIDGE)
    even = np.mean(np.log(np.cosh(u.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)))) - 0.37457
    odd = np.mean(u * np.exp(-u * u / 2))
    by_moments = math.log1p(2 * (79.047 * even**2 + 7.4129 * odd**2)) / 2
    eighth_powers = np.square(np.square(u * u))
    log_scale = math.log(16 * np.mean(eighth_powers * eighth_powers) + RIDGE) / 16
    flat_entropy = log_scale + math.log(2 * math.gamma(17 / 16)) + 1 / 16
    return max(by_moments, math.log(2 * math.pi * math.e) / 2 - flat_entropy)


def _logistic_gain(design: Array, codes: Array) -> float:
    """Return twice the log-likelihood that logistic regression on the design gains over the labels' frequencies.

    Each label is regressed against the later ones, so that only binary fits are needed.
    """
    gain = 0.0
    for label in np.unique(codes)[:-1]:
        terms = np.vstack([design, np.ones(len(codes))])[:, codes >= label]
        signs = np.where(codes[codes >= label] == label, 1.0, -1.0)
        slopes, ridge = np.zeros(len(terms)), _LOGISTIC_RIDGE * np.eye(len(terms))
        for _ in range(_NEWTON_STEPS):
            misses = special.expit(-signs * (slopes @ terms))
            gradient = terms @ (signs * misses) - ridge @ slopes
            step = np.linalg.solve((terms * (misses * (1 - misses))) @ terms.T + ridge, gradient)
            slopes += step
            if step @ gradient < _NEWTON_TOLERANCE:
                break
        fraction = np.mean(signs > 0)
        entropy = len(signs) * (special.entr(fraction) + special.entr(1 - fraction))
        gain += 2 * max(entropy + special.log_expit(signs * (slopes @ terms)).sum(), 0)
    return gain


class Regressions:
    """A score from least-squares fits, which are all computed from one covariance matrix of the basis functions.

    A column of labels is fitted through its indicators, on lines only.
    """

    def __init__(self, values: Array, categorical: Sequence[bool]) -> None:
        self._present, self._categorical = ~np.isnan(values.T), np.array(categorical)
        self._values, self._rows = values.T, len(values)
        levels = level_counts(values)
        self._is_ordinal = ~self._categorical & (levels <= _MOST_ORDINAL_VALUES)
        self._identifiers, bases = identifiers(values, categorical), bases_of(values, categorical)
        self._functions = np.vstack(bases)
        self._widths = np.array([len(basis) for basis in bases])
        starts = self._widths.cumsum() - self._widths
        self._starts: list[int] = starts.tolist()
        self._fewest = np.where(self._categorical, self._widths, 1)
        self._unseen_parameters = np.where(self._categorical, levels - 1 - self._widths, 0)
        steps = np.arange(self._widths.max())
        # The place -1 is a row and column of zeros. It pads the narrower bases, so that all are scored at once.
        self._places = np.where(steps < self._widths[:, None], starts[:, None] + steps, -1)
        lines = self._places[steps < self._fewest[:, None]]
        filled = self._functions[lines].T.copy()
        uncertainty = fill_blanks(filled, ~self._present.repeat(self._fewest, axis=0).T)
        self._functions[lines] = filled.T
        self.lines = self._functions[starts]
        self._covariances = np.pad(self._functions @ self._functions.T / self._rows, (0, 1))
        self._covariances[np.ix_(lines, lines)] += uncertainty
        self._blocks = self._covariances[self._places[:, :, None], self._places[:, None, :]]
        self._blocks += np.eye(len(steps)) * np.where(self._places < 0, 1, RIDGE)[:, None]
        self._covariances += np.diag(np.append(np.full(len(self._functions), RIDGE), 0))
        shared_rows = (self._present.astype(float) @ self._present.T).clip(min=1)
        # Among many columns, some fit by chance. So an edge costs at least log(rows) + 2 log(columns), as in the
        # extended BIC.
        unit = max(math.log(self._rows), math.log(self._rows) / 2 + math.log(len(bases)))
        # The fit counts every row, so the penalty grows as the rows that have both columns become fewer.
        self._penalties = unit * self._rows / shared_rows

    def _used(self, terms: Terms) -> list[int]:
        return [self._starts[parent] + step for parent, last in terms for step in range(last + 1)]

    def _targets(self, child: int) -> list[int]:
        return self._places[child, : self._fewest[child]].tolist()

    def gains(self, child: int, terms: Terms, candidates: list[int]) -> Array:
        """Compare each candidate's generalised variance given the parents with that given the child too.

        The logarithm of their ratio, times the number of rows, is twice the gain in log-likelihood.
        """
        used, targets = self._used(terms), self._targets(child)
        places = self._places[candidates, : self._widths[candidates].max()]
        if child in self._identifiers:
            return np.full(places.shape, -np.inf)
        known = np.array(used + targets)
        rows = self._covariances.take(known, axis=0)
        whitening = lapack.dtrtri(lapack.dpotrf(rows.take(known, axis=1), lower=True)[0], lower=True)[0]
        whitened = (whitening @ rows.take(places.ravel(), axis=1)).T.reshape(*places.shape, -1)
        by_parents, by_child = whitened[..., : len(used)], whitened[..., len(used) :]
        before = self._blocks[candidates, : places.shape[1], : places.shape[1]] - by_parents @ by_parents.mT
        pivots = np.linalg.cholesky([before, before - by_child @ by_child.mT]).diagonal(axis1=2, axis2=3)
        fit = 2 * self._rows * np.log(pivots[0] / pivots[1]).cumsum(axis=1)

        sizes, fewest = np.arange(1, places.shape[1] + 1), self._fewest[candidates, None]
        parameters = (sizes + self._unseen_parameters[candidates, None]) * len(targets)
        penalty = _FIRST_PENALTY + _FURTHER_PENALTY * (parameters - 1)
        allowed = sizes == fewest if self._categorical[child] else (sizes >= fewest) & (places >= 0)
        allowed &= 2 * (len(rows) + sizes) < self._rows
        return np.where(allowed, fit - penalty * self._penalties[child, candidates, None], -np.inf)

    def correction(self, child: int, terms: Terms) -> float:
        """Correct the normal likelihood, which is good enough to choose parents but not to compare orders.

        Labels get their logistic likelihood instead. Numbers get credit for residuals that are not normal, without
        which skewed or bounded noise makes the curves fit better from an effect to its cause. Ordinal columns get no
        credit, because the shape of their residuals comes from rounding, and rewarding it gives false edges.
        """
        complete = self._present[[child, *dict(terms)]].all(axis=0)
        used, targets = self._used(terms), self._targets(child)
        if complete.sum() <= 2 * len(used + targets) or child in self._identifiers or self._is_ordinal[child]:
            return 0.0
        design, values = self._functions[used], self._functions[targets]
        if not complete.all():
            design, values = design[:, complete], values[:, complete]
        rows = self._covariances[used]
        slopes = np.linalg.solve(rows[:, used], rows[:, targets]).T
        residuals = values - slopes @ design
        if self._categorical[child]:
            ridge = RIDGE * np.eye(len(targets))
            before = np.linalg.slogdet(np.cov(values) + ridge)[1]
            # The last term is the effect of the ridge on the parents, which `gains` also includes.
            after = np.linalg.slogdet(np.cov(residuals) + ridge + RIDGE * slopes @ slopes.T)[1]
            return _logistic_gain(design, self._values[child, complete]) - complete.sum() * (before - after)
        return max(2 * residuals.size * _negentropy(residuals) - _FIRST_PENALTY * math.log(self._rows), 0.0)
