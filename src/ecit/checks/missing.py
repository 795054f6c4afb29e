"""The values that stand for a blank: those that the user declares, and those that the user must be asked about."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ecit._types import Array
from ecit.checks import diagnose, labels

MissingValues = str | float | Iterable[str | float] | None
"""The argument ``missing``: a value that stands for a blank, "none", or a list of these."""
NONE = "none"
_NINES = np.array(
    [
        sign * float("9" * digits + fraction)
        for sign in (-1, 1)
        for digits in range(1, 11)
        for fraction in ("", ".9", ".99", ".999")
    ]
)
_NINES = np.unique(np.r_[_NINES, _NINES.astype(np.float32)[abs(_NINES) < 1e4]])
_SIBLINGS = 3
"""Surveys use 996 to 998 beside 999, so values within this distance of such a code do not make it ordinary."""
_FRACTION_BEYOND = 0.02
"""A heavy tail may put this fraction of the other values beyond a code."""


def _number(value: Any) -> float | None:
    try:
        return float(value.replace("\u2212", "-") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        return None


@dataclass(frozen=True)
class Missing:
    """What the user has declared with ``missing``."""

    words: frozenset[str] = frozenset()
    numbers: tuple[float, ...] = ()
    is_complete: bool = False
    """Whether the user has said that no other value is a code for a blank."""

    @classmethod
    def of(cls, missing: MissingValues) -> "Missing":
        if missing is None:
            return cls()
        entries = (
            list(missing) if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
        )
        for entry in entries:
            if isinstance(entry, bool) or not isinstance(entry, str | Real):
                raise ValueError(f"missing takes numbers, texts or {NONE!r}, not {entry!r}")
        values = [entry for entry in entries if entry != NONE]
        numbers = tuple(number for number in map(_number, values) if number is not None)
        return cls(frozenset(map(labels.cell_text, values)), numbers, is_complete=len(values) < len(entries))

    def marks(self, column: Any) -> Array:
        """Mark the cells that hold a declared value."""
        cells = np.asarray(column)
        if not self.words or cells.dtype.kind in "bcmM":
            return np.zeros(len(cells), bool)
        if cells.dtype.kind in "fiu":
            return np.isin(cells, np.array(self.numbers, cells.dtype if cells.dtype.kind == "f" else float))
        reading = labels.coded(cells, missing=frozenset())
        codes = [
            j for j, text in enumerate(reading.labels) if text in self.words or _number(text) in self.numbers
        ]
        return np.isin(reading.values, codes)

    def blanked(self, column: Any, name: str) -> Any:
        """Return the array or the pandas category with a blank in place of each declared value."""
        if not (is_marked := self.marks(column)).any():
            return column
        if labels.is_category(column):
            import pandas as pd

            category = pd.Categorical(column)
            return category.remove_categories(category[is_marked].unique().tolist())
        if column.dtype.kind not in "fiu":
            return np.where(is_marked, None, column.astype(object))  # type: ignore[call-overload]
        for code in np.unique(column[is_marked]):
            if _is_among(code, column[~is_marked & np.isfinite(column)]):
                diagnose.warn(
                    f"{code:.10g} is declared missing, so it is a blank in {np.sum(column == code)} rows of {name} "
                    "too, where it lies among the ordinary values"
                )
        return np.where(is_marked, np.nan, column)


def _is_among(code: float, others: Array) -> bool:
    return bool(min(np.sum(others < code), np.sum(others > code)) > _FRACTION_BEYOND * len(others))


def _is_far(code: float, values: Array) -> bool:
    """Decide whether a code stands apart from the other values, by its sign or by a wide gap."""
    is_code = abs(values - code) <= (_SIBLINGS if abs(code) >= 99 else 0)
    # Longer codes do not count as other values either, since a column may have several.
    others = values[~is_code & ~(np.isin(values, _NINES) & (abs(values) > abs(code)))]
    levels = np.unique(others)
    if len(levels) < 2 or _is_among(code, others):
        return False
    if code < 0 <= levels[0]:
        return True
    centre = np.median(others)
    distance = (code - centre) * np.sign(code)
    gap = min(abs(levels - value).min() for value in np.unique(values[is_code]))
    steps = np.diff(levels[abs(levels - centre) < distance])
    return bool(0 < distance < 3 * gap and gap >= 2 * steps.max(initial=np.diff(levels).min()))


def refuse_nines(values: Array, name: str) -> None:
    """Refuse a column of numbers in which a code such as -999 or 99.9 repeats, far from the other values."""
    codes, counts = np.unique(values[np.isin(values, _NINES)], return_counts=True)
    found = {
        f"{code:.7g}" if code % 1 else f"{code:.0f}": count
        for code, count in zip(codes, counts, strict=True)
        if count > 1 and _is_far(code, values[np.isfinite(values)])
    }
    if found:
        raise ValueError(
            f"{name} has {' and '.join(f'{code} in {count} rows' for code, count in found.items())}, far from its "
            f"other values. If that is a code for a blank, pass --missing {' '.join(found)}; if it is a measurement, "
            f"--missing {NONE} (missing= in Python)"
        )
