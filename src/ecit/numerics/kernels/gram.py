"""Entries of Gaussian Gram matrices, from blocks that are already divided by the kernel's width."""

import numpy as np

from ecit._types import Array
from ecit.numerics.compiled.elementary import exp
from ecit.numerics.compiled.options import helper, lean
from ecit.numerics.compiled.simd import fused, load, store, zeros
from ecit.numerics.dense import panels
from ecit.numerics.dense.panels import WIDTH


@helper
def kernel_row(block: Array, source: Array, centre: int, row: Array) -> None:
    """Compute row[i] = exp(-|block[:, i] - source[:, centre]|^2 / 2)."""
    for i in range(row.size):
        row[i] = 0.0
    for d in range(len(block)):
        column, middle = block[d], source[d, centre]
        for i in range(row.size):
            row[i] += (column[i] - middle) * (column[i] - middle)
    for i in range(row.size):
        row[i] = exp(-0.5 * row[i])


@lean
def kernel_rows(block: Array, source: Array, centres: Array, out: Array) -> None:
    for k in range(centres.size):
        kernel_row(block, source, centres[k], out[k])


def padded_block(block: Array) -> Array:
    """Pad the block with rows of zeros, so that it fills whole panels."""
    out = np.zeros((len(block), panels.padded(block.shape[1])))
    out[:, : block.shape[1]] = block
    return out


@lean
def fill_gram(block: Array, rows: int, ridge: float, out: Array) -> None:
    """Fill square panels with the Gram matrix plus a ridge, on and above the diagonal blocks.

    ``block`` is padded, and its first ``rows`` rows are real. The matrix is padded with the identity.
    """
    size, flat = block.shape[1], out.flat
    for j in range(len(out)):
        first, height = j * size * WIDTH, (j + 1) * WIDTH
        for k in range(height):
            squares = zeros(out)
            for d in range(len(block)):
                gaps = load(block, d * size + j * WIDTH) - block[d, k]
                squares = fused(gaps, gaps, squares)
            store(out, first + k * WIDTH, squares)
        for i in range(np.uint64(first), np.uint64(first + height * WIDTH)):
            flat[i] = exp(-0.5 * flat[i])
        for c in range(WIDTH):
            out[j, j * WIDTH + c, c] += ridge
    for i in range(rows, size):
        for k in range(size):
            out[-1, k, i % WIDTH] = k == i
        for c in range(i % WIDTH):
            out[-1, i, c] = 0.0


def upper_gram(block: Array, ridge: float) -> Array:
    """Return the panels of `fill_gram` for a block that is not padded."""
    rows = block.shape[1]
    out = panels.empty(rows, rows)
    fill_gram(padded_block(block), rows, ridge, out)
    return out


def centred_gram(block: Array, ridge: float) -> Array:
    """Return the doubly centred Gram matrix plus a ridge, as full square panels that are padded with the identity."""
    rows = block.shape[1]
    gram = upper_gram(block, 0.0)
    panels.mirror(gram)
    means = np.einsum("jkc->jc", gram[:, :rows]).ravel() / rows
    means[:rows] -= means[:rows].mean() / 2
    gram[:, :rows] -= means.reshape(-1, 1, WIDTH)
    gram[:, :rows] -= np.repeat(means[:rows, None], WIDTH, axis=1)
    gram[-1, :rows, (rows - 1) % WIDTH + 1 :] = 0
    panels.diagonal(gram)[...] += ridge
    return gram
