"""Multinomial logistic regression. Its probabilities fit labels that z nearly separates, with very few terms."""

import numpy as np
from scipy.special import softmax

from ecit._types import Array
from ecit.residual.regression.scan import scanned_rows

_PENALTY = 0.05
"""This ridge penalty keeps the coefficients finite when z separates the labels. It was tuned on `species`."""
_MOST_NEWTON_STEPS = 12


def _probabilities(coefficients: Array, terms: Array) -> Array:
    return softmax(np.vstack([np.zeros(terms.shape[1]), coefficients @ terms]), axis=0)[1:]


def probabilities(terms: Array, indicators: Array) -> Array:
    """Fit the indicators of all labels but one on a constant and standardised terms. Each has one row for each.

    It uses Newton's method, and not scikit-learn, because it runs within a test that takes a few milliseconds.
    """
    terms = np.vstack([np.ones(terms.shape[1]), terms])
    rows = scanned_rows(terms.shape[1])
    design, observed = terms[:, rows], indicators[:, rows]
    coefficients = np.zeros((len(indicators), len(terms)))
    for _ in range(_MOST_NEWTON_STEPS):
        fitted = _probabilities(coefficients, design)
        gradient = ((observed - fitted) @ design.T - _PENALTY * coefficients).ravel()
        weighted = (fitted[:, None] * design).reshape(coefficients.size, -1)
        hessian = _PENALTY * np.eye(coefficients.size) - weighted @ weighted.T
        for start in range(0, coefficients.size, len(terms)):
            label = slice(start, start + len(terms))
            hessian[label, label] += weighted[label] @ design.T
        step = np.linalg.solve(hessian, gradient)
        coefficients += step.reshape(coefficients.shape)
        if step @ gradient < 0.01:  # The log-likelihood has stopped rising.
            break
    return _probabilities(coefficients, terms)
