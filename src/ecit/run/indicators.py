"""Encoding categorical columns for tests that accept only numbers, with an indicator for each label but the first."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ecit import base
from ecit._types import Array
from ecit.checks import diagnose, labels
from ecit.checks.validate import Block, Sample

_ROWS_PER_LABEL = 5
"""A test needs at least this many rows for each label, on average."""


def _obstacle(
    test: str | Callable[..., Any], *, count: int, rows: int, is_tested: bool, numbered: bool
) -> str:
    """Return the reason why the test cannot accept this many labels, or an empty string if it can."""
    if callable(test):
        if numbered:
            return "your base test may expect one column"
    else:
        declared = base.get(test)
        if count > (most := declared.most_tested_labels if is_tested else declared.most_given_labels):
            return f"{test} takes at most {most} in {'x or y' if is_tested else 'z'}"
    if count * _ROWS_PER_LABEL > rows:
        return f"{rows} rows in each test are too few for them"
    return ""


def _expanded(block: Block, test: str | Callable[..., Any], *, rows: int, is_tested: bool) -> Block:
    if not any(block.categorical):
        return block
    columns: list[Array] = []
    names: list[str] = []
    for j, name in enumerate(block.names):
        parts = [block.values[:, j]]
        count = len(np.unique(parts[0])) if block.categorical[j] else 0
        if count > 2:
            obstacle = _obstacle(
                test, count=count, rows=rows, is_tested=is_tested, numbered=block.numbered[j]
            )
            problem = f"{name} has {count} labels, and {obstacle}"
            if not obstacle:
                codes = labels.coded(parts[0]).values
                parts = [(codes == code).astype(float) for code in range(1, count)]
            elif block.numbered[j]:
                diagnose.warn(f"{problem}, so they are read as ordered numbers; ci_test takes them as labels")
            else:
                raise ValueError(f"{problem}; use ci_test, which takes any labels")
        columns += parts
        names += [name] * len(parts)
    return Block(np.column_stack(columns), names, flat=block.flat and len(columns) == 1)


def as_indicators(sample: Sample, test: str | Callable[..., Any], *, rows: int) -> Sample:
    """Return the sample with numeric columns only, for a test that gets this many of its rows at a time."""
    return Sample(
        _expanded(sample.x, test, rows=rows, is_tested=True),
        _expanded(sample.y, test, rows=rows, is_tested=True),
        _expanded(sample.z, test, rows=rows, is_tested=False),
    )
