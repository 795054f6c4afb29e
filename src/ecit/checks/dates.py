"""Reading a column of dates or times, which the tests use as a number of days."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecit._types import Array

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(?:\d{4}|(?<!\.)\d\d)\b")
DATE = re.compile(
    rf"(\d{{4}}[-/]\d\d?[-/]\d\d?|\d{{4}}\.\d\d?\.\d\d?|\d\d?[-/]\d\d?[-/]\d{{2,4}}|\d\d?\.\d\d?\.\d{{4}}"
    rf"|\d\d?:\d\d:\d\d|\d\d?[- ]?{_MONTH}[- ]?\d{{2,4}}|{_MONTH} \d\d?, \d{{4}})([ T.].*)?"
    rf"|(1[6-9]|20)\d\d(-(0\d|1[0-2])|[- ]?Q[1-4]| {_MONTH})|{_MONTH}[- ]\d{{4}}",
    re.IGNORECASE,
)
_DURATION = re.compile(r"\d\d?:\d\d:\d\d(\.\d+)?")
_QUARTER = re.compile(r"(?<=^\d{4})[- ]?Q([1-4])$", re.IGNORECASE)
_MONTHS = 12


def _is_day_first(texts: Sequence[str], name: str) -> bool:
    """Decide whether 01/02/2024 is in February. Refuse a column in which the answer is unclear and would matter."""
    matches = [match for text in texts if (match := _YEAR_LAST.match(text))]
    firsts, seconds = ({int(match[group]) for match in matches} for group in (1, 3))
    if not matches or max(seconds) > _MONTHS:
        return False
    if max(firsts) > _MONTHS or matches[0][2] == ".":
        return True
    if min(len(firsts), len(seconds)) == 1:  # Both readings put the dates in the same order.
        return len(firsts) == 1
    raise ValueError(
        f"{name} holds dates such as {matches[0][0]!r}, in which either the day or the month may come first; "
        "write them as year-month-day, or leave the column out"
    )


def parse(texts: Sequence[str], codes: Array, name: str) -> Any:
    """Return each row's date as a datetime64. ``codes`` gives each row's place in ``texts``, or NaN for a blank."""
    import pandas as pd

    spellings = [_QUARTER.sub(lambda found: f"-{3 * int(found[1]) - 2:02}-01", text) for text in texts]
    if all(map(_DURATION.fullmatch, texts)):  # A duration may exceed 24 hours.
        spellings = [str(pd.Timestamp(0) + pd.Timedelta(text)) for text in texts]
    dates = pd.to_datetime(
        spellings, format="mixed", dayfirst=_is_day_first(texts, name), utc=True, errors="coerce"
    )
    if dates.hasnans:
        raise ValueError(
            f"{name} holds dates or times, but {texts[dates.isna().argmax()]!r} is not one; correct it, declare the "
            "column categorical, or leave it out"
        )
    return np.append(dates.tz_localize(None), np.datetime64("NaT"))[np.nan_to_num(codes, nan=-1).astype(int)]


def days(times: Any) -> Array:
    """Convert datetime64 or timedelta64 values to the days since the earliest of them. NaT becomes NaN."""
    return (times - np.fmin.reduce(times)) / np.timedelta64(1, "D")
