"""Reading a column of dates or times, which the tests use as a number of days.

One format must fit the whole column. If several do and the dates cannot choose between them, the column is refused.
"""

import datetime
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ecit._types import Array

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FIELDS = {
    "YEAR": r"(?P<year>\d{4})",
    "RECENT": r"(?P<year>(1[6-9]|20)\d\d)",
    "YY": r"(?P<year>\d\d)",
    "NAME": rf"(?P<month>({'|'.join(_MONTHS)})(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?)\.?",
    "MONTH": r"(?P<month>\d\d?)",
    "MM": r"(?P<month>0\d|1[0-2])",
    "QUARTER": r"Q(?P<quarter>[1-4])",
    "DAY": r"(?P<day>\d\d?)",
    "TIME": r"([ T:](?P<time>.*))?",
}
_FORMATS = [
    re.compile(re.sub("|".join(_FIELDS), lambda field: _FIELDS[field[0]], template), re.IGNORECASE)
    for template in (
        *("YEAR[-/.]MONTH[-/.]DAYTIME", "DAY[-/.]MONTH[-/.]YEARTIME", "MONTH[-/]DAY[-/]YEARTIME"),
        *("YY[-/]MONTH[-/]DAYTIME", r"DAY([-/]|\.(?=\d\d))MONTH[-/.]YYTIME", "MONTH[-/]DAY[-/]YYTIME"),
        *("YEAR[- /]NAME[- /]DAYTIME", "DAY[- /]?NAME[- /]?YEARTIME", "NAME DAY,? YEARTIME"),
        *("YY-NAME-DAYTIME", "DAY[- /]?NAME[- /]?YYTIME", "NAME DAY, YYTIME"),
        *("RECENT[-/M]MM", "MM[-/]RECENT", "RECENT[- ]NAME", "NAME[- /]YEAR", "NAME[-/]YY"),
        *("RECENT[- ]?QUARTER", "QUARTER[- ]RECENT"),
    )
]
_DURATION = re.compile(r"\d+:[0-5]\d:[0-5]\d(\.\d+)?")
_CENTURY, _LONGEST_MONTH = 100, 31
_LONGEST_PAUSE = 10
"""Years of two digits may belong to different centuries if more years than this pass without a date."""
_FIRST_DAYS, _LAST_DAYS = range(1, 6), range(28, 32)
_DAY = np.timedelta64(1, "D")


class _UnclearCentury(Exception):
    """The dates fit a format, but their years of two digits can be put in order in more than one way."""


def is_date(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in (*_FORMATS, _DURATION))


def _date(match: re.Match[str] | None, years: Iterable[int] = range(2000, 2100)) -> datetime.date | None:
    """Return the date, if there is one. A year of two digits is the first of ``years`` that ends in them."""
    if not match:
        return None
    fields = match.groupdict()
    year, month = int(fields["year"]), fields.get("month") or str(3 * int(fields["quarter"]) - 2)
    if len(fields["year"]) == 2:
        year = next(full for full in years if full % _CENTURY == year)
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    try:
        date = datetime.date(year, number, int(fields.get("day", 1)))
    except ValueError:
        return None
    return None if year == datetime.MAXYEAR else date  # Databases write the year 9999 for "unknown".


def _dates(matches: Sequence[Any]) -> list[Any]:
    """Return the dates. Years of two digits are in order if they form one stretch of at most half a century."""
    if len(matches[0]["year"]) > 2:
        return list(map(_date, matches))
    years = np.unique([int(match["year"]) for match in matches])
    pauses = np.diff(years, prepend=years[-1] - _CENTURY)
    if pauses.max() <= _CENTURY // 2 or np.count_nonzero(pauses > _LONGEST_PAUSE) > 1:
        raise _UnclearCentury
    # Only the differences between dates matter, so the stretch may be put a century off.
    first = int(years[pauses.argmax()])
    first += 1900 if first >= _CENTURY // 2 else 2000
    dates: list[Any] = [_date(match, range(first, first + _CENTURY)) for match in matches]
    if "day" not in matches[0].groupdict() and years.min() >= 1 and years.max() <= _LONGEST_MONTH:
        # Mar-15 may be a day of an unknown year, unless the column is a series that has every month.
        months = np.unique(np.array(dates, "M8[M]")).astype(int)
        if np.ptp(months) >= len(months):
            raise _UnclearCentury
    return dates


def _plausibility(matches: Sequence[Any]) -> int:
    """Rate a format by its days of the month. Real dates reach both ends of a month, or all fall on one day of it."""
    days = {int(match.groupdict().get("day", 1)) for match in matches}
    return 2 if min(days) in _FIRST_DAYS and max(days) in _LAST_DAYS else int(len(days) == 1)


def _misfit(text: str, name: str, detail: str = "") -> ValueError:
    return ValueError(
        f"{name} holds dates or times, but {text!r} is not one{detail}; correct it, name it in --missing, or name "
        "the column in --categorical (missing= and categorical= in Python)"
    )


def _in_iso_format(texts: Sequence[str], name: str) -> list[str]:
    fitting = [
        [pattern.fullmatch(text) for text in texts]
        for pattern in _FORMATS
        if any(map(pattern.fullmatch, texts))
    ]
    misfits = [[j for j, match in enumerate(matches) if not _date(match)] for matches in fitting]
    if fewest := min(misfits, key=len, default=[0]):
        usual = next((text for j, text in enumerate(texts) if j not in fewest), None)
        raise _misfit(texts[fewest[0]], name, f" in the format of {usual!r}" if usual and fitting else "")
    valid: list[Any] = [matches for matches, bad in zip(fitting, misfits, strict=True) if not bad]
    best = max(map(_plausibility, valid))
    problem = "in which the day or the month or the year may come first"
    try:
        readings = {tuple(_dates(matches)) for matches in valid if _plausibility(matches) == best}
    except _UnclearCentury:
        readings, problem = set(), "which leave the century unclear"
    if len(readings) != 1:
        raise ValueError(
            f"{name} holds dates such as {texts[0]!r}, {problem}; write them as year-month-day with four digits for "
            "the year, name the column in --categorical (categorical= in Python), or leave it out"
        )
    times = (match.groupdict().get("time") or "" for match in valid[0])
    return [f"{date} {time}".strip() for date, time in zip(readings.pop(), times, strict=True)]


def parse(texts: Sequence[str], codes: Array, name: str) -> Any:
    """Return each row's date or duration. ``codes`` gives each row's place in ``texts``, or NaN for a blank."""
    import pandas as pd

    times: Any
    if 2 * sum(bool(_DURATION.fullmatch(text)) for text in texts) > len(texts):
        times = pd.to_timedelta([text if _DURATION.fullmatch(text) else "NaT" for text in texts])
    else:
        spellings = _in_iso_format(texts, name)
        times = pd.to_datetime(spellings, format="mixed", utc=True, errors="coerce").tz_localize(None)
    if times.hasnans:
        raise _misfit(texts[times.isna().argmax()], name)
    return times.insert(len(times), pd.NaT).to_numpy()[np.nan_to_num(codes, nan=-1).astype(int)]


def earliest(times: Any) -> Any:
    return np.fmin.reduce(times)


def days(times: Any) -> Array:
    """Convert datetime64 or timedelta64 values to the days since the earliest of them. NaT becomes NaN."""
    if np.datetime_data(times.dtype)[0] in "YM" and times.dtype.kind == "M":
        times = times.astype("M8[D]")
    return (times - earliest(times)) / _DAY


def cycles(elapsed: Array, start: np.datetime64) -> dict[str, Array]:
    """Return the dates' place in the year, in the week and in the day, from the days ``elapsed`` since ``start``.

    A cycle is left out if the dates do not pass through it more than once, or keep to one place in it.
    """
    is_blank = np.isnan(elapsed)
    times = start.astype("M8[s]") + (np.nan_to_num(elapsed) * 86_400).round().astype("m8[s]")
    years, months, dates = (times.astype(f"M8[{unit}]") for unit in "YMD")

    def is_finer(fine: Array, coarse: Array) -> bool:
        return len(np.unique(fine)) > len(np.unique(coarse))

    season = (dates - years) / _DAY if is_finer(dates, months) else (months - years).astype(float)
    found = {"year": (season, 1.5 * 365)}
    if is_finer(dates, (dates.astype(int) + 3) // 7) and is_finer(dates, months):
        found["week"] = ((dates.astype(int) + 3) % 7, 1.5 * 7)  # NumPy counts from a Thursday.
    if is_finer(times, dates):
        found["day"] = ((times - dates) / _DAY, 1.5)
    return {
        cycle: np.where(is_blank, np.nan, place)
        for cycle, (place, shortest) in found.items()
        if np.nanmax(elapsed) >= shortest and np.ptp(place) > 0
    }
