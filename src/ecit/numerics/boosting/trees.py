"""Growing the boosted trees.

A gradient and a hessian share one 64-bit integer in fixed point, so sums are exact and do not depend on their order.
Each row stores the number of its node, and a node's histograms hold cumulative sums. A split sums only the rows of the
*light* child, which has the smaller total hessian. The *heavy* child is the parent minus the light child.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from ecit._types import Array
from ecit.numerics.boosting.histograms import BIN_BITS, BIN_MASK, BINS, BLOCK, best_cut, copy_sums, move_sums
from ecit.numerics.boosting.rows import LISTED_AT_ONCE, WORD, listed, move_rows, row_hash
from ecit.numerics.compiled.options import compiled, inlined, signed, unsigned

RATE = 0.02
"""The learning rate."""
_HESSIAN_MASK, _GRADIENT_SHIFT = 0xFFFFFFFF, 32
"""A packed sum has its hessian in the low half, and its gradient in the high one."""
_LARGEST_HASH = 0xFFFFFFFF
_LARGEST_SUM = 2**30
"""The fixed-point scale keeps a sum over all rows below this value, so that it fits in 32 bits."""
_LEAST_GAIN = 1e-6
"""A split must gain more than this, as in XGBoost."""


@inlined
def _gradients(odds: Array, labels: Array, key: int, subsample: float, unit: int, out: Array) -> None:
    """Write each training row's hessian and gradient to ``out``, or zeros if this tree does not sample the row.

    ``out`` has two 32-bit entries for each training row. ``unit`` is 1 in fixed point.
    """
    threshold = np.uint32(subsample * _LARGEST_HASH)
    for i in range(labels.size):
        scale = np.float32(unit) if row_hash(np.uint32(key), np.uint32(i)) <= threshold else np.float32(0)
        against = np.float32(1) / (np.float32(1) + odds[i])
        p = odds[i] * against
        out[2 * i], out[2 * i + 1] = np.int32(p * against * scale), np.int32((p - labels[i]) * scale)


@compiled
def add_trees(
    bins: Array,
    labels: Array,
    columns: Array,
    keys: Array,
    depth: int,
    subsample: float,
    odds: Array,
    leaf: Array,
    sums: Array,
    counts: Array,
) -> None:
    """Grow one tree for each of the ``keys``, which seeds its sample of rows, and update each row's ``odds``.

    ``bins`` has the shape (columns, padded rows). The first rows are for training, and have ``labels``. Each row of
    ``columns`` lists the columns that one tree may split. The other arguments are working space. ``leaf`` has an entry
    for each padded row. ``sums`` has the shape (depth + 2, width, BINS) and ``counts`` (BINS,), and both start at zero.
    This function is tested against XGBoost's margins.
    """
    known, width = labels.size, columns.shape[1]
    unit = 1 << int(math.log2(_LARGEST_SUM / known))
    packed, members = np.zeros(leaf.size, np.int64), np.empty(leaf.size + LISTED_AT_ONCE, np.uint32)
    moved, leaf_factors = np.empty(leaf.size // WORD, np.uint64), np.empty(max(known, BINS), np.float32)
    # The nodes form a stack. The heavy child replaces its parent, and the light child goes on top. In each of a
    # node's columns, the cumulative sums are valid for the bins low..high, and start from base.
    slots = len(sums)
    ranges, nodes = np.empty((3, slots, width), np.int64), np.empty((3, slots), np.int64)
    low, high, base, total, level, node_id = ranges[0], ranges[1], ranges[2], nodes[0], nodes[1], nodes[2]
    halves = packed.view(np.int32)
    for tree in range(len(keys)):
        _gradients(odds, labels, keys[tree], subsample, unit, halves)
        for k in range(width):  # Fill the root's histograms.
            column = unsigned(columns[tree, k])
            for i in range(known):
                counts[bins[column, i]] += packed[i]
            move_sums(counts, sums, k * BINS, (slots - 1) * width * BINS, 0, BINS - 1)
            low[0, k], high[0, k], base[0, k] = 0, BINS - 1, 0
        leaf[:] = 0
        top, node_count, total[0], level[0], node_id[0] = 0, 1, sums[0, 0, BINS - 1], 0, 0
        while top >= 0:
            node, child, best, chosen = unsigned(top), unsigned(top + 1), np.int32(-1), 0
            gradient, weight = float(total[node] >> _GRADIENT_SHIFT), total[node] & _HESSIAN_MASK
            # A tree on one column needs only the root's sums, and moves no rows.
            offset = top * width * BINS if width > 1 else 0
            may_split = level[node] < depth and weight >= 2 * unit
            for k in range(width if may_split else 0):
                key = best_cut(
                    sums, offset + k * BINS, low[node, k], high[node, k], base[node, k], total[node], unit
                )
                best, chosen = (key, k) if key >> BIN_BITS > best >> BIN_BITS else (best, chosen)
            score = np.int32(best & ~BIN_MASK).view(np.float32)
            if best < 0 or score <= gradient**2 / (weight + unit) + _LEAST_GAIN * unit:  # The node is a leaf.
                step, top = math.exp(-RATE * gradient / (weight + unit)), top - 1
                if width > 1:
                    leaf_factors[node_id[node]] = step
                else:
                    leaf_factors[low[node, 0] : high[node, 0] + 1] = step
                continue
            # Split the node. The light child takes the next slot.
            cut, column = BIN_MASK - (best & BIN_MASK), unsigned(columns[tree, chosen])
            left = sums[node if width > 1 else unsigned(0), chosen, cut] - base[node, chosen]
            light_left = 2 * (left & _HESSIAN_MASK) <= weight
            total[child] = left if light_left else total[node] - left
            total[node] -= total[child]
            level[node] = level[child] = level[node] + 1
            low[child, chosen], high[child, chosen] = low[node, chosen], high[node, chosen]
            base[child, chosen] = base[node, chosen]
            below, above = (child, node) if light_left else (node, child)
            high[below, chosen], low[above, chosen] = cut, cut + 1
            base[above, chosen] += left
            node_id[child], node_count, top = node_count, node_count + 1, top + 1
            if width == 1:
                continue
            move_rows(leaf, node_id[node], node_id[child], bins[column], cut, light_left, moved)
            if level[node] == depth:
                continue
            # Fill the children's histograms, for their own splits.
            trained = listed(moved, known, members)
            for k in range(width):
                heavy, light = offset + k * BINS, offset + (width + k) * BINS
                if k == chosen:
                    copy_sums(sums, light, heavy, low[child, k], high[child, k])
                    continue
                column, used_blocks = unsigned(columns[tree, k]), unsigned(0)
                for m in range(trained):
                    row_bin = bins[column, members[m]]
                    counts[row_bin] += packed[members[m]]
                    used_blocks |= unsigned(1) << unsigned(row_bin // BLOCK)  # min and max would branch.
                least = BLOCK * signed(trailing_zeros(used_blocks))
                most = BLOCK * (64 - signed(leading_zeros(used_blocks))) - 1
                low[child, k], high[child, k], base[child, k] = least, most, 0
                move_sums(counts, sums, light, heavy, least, max(most, high[node, k]))
        if width > 1:
            for i in range(odds.size):
                odds[i] *= leaf_factors[leaf[i]]
        else:
            column = unsigned(columns[tree, 0])
            for i in range(odds.size):
                odds[i] *= leaf_factors[bins[column, i]]
