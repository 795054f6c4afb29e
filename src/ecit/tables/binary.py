"""Reading workbooks, Parquet, Stata and SAS files. The packages for the first two come with the extra ``files``."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from ecit.checks.arguments import extra, one_of
from ecit.checks.columns import cells_of
from ecit.tables.names import tidy_name
from ecit.tables.rows import Row
from ecit.tables.table import Table

_TRANSPORT_ZERO = 16.0**-65
"""pandas reads a 0 in a SAS transport file as this number."""
_BAD_WORKBOOK = "the file is damaged, or is a zip archive but not a whole xlsx workbook"


def _cell_text(value: Any) -> str:
    """Write a cell as text. A number gets an exponent, so that its point is never taken for a thousands separator."""
    if value is None:
        return ""
    return f"{value:.17e}" if isinstance(value, float) else str(value)


@contextmanager
def _reporting_damage(problem: str) -> Iterator[None]:
    """Report any error as damage to the file, since unzipping and parsing such a file can raise almost anything."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split()) or type(error).__name__
        raise ValueError(f"{problem} ({detail})") from None


def _has_data(worksheet: Any) -> bool:
    return any(value is not None for row in worksheet.iter_rows(values_only=True) for value in row)


def workbook_rows(raw: bytes, sheet: str | None) -> Iterator[Row]:
    """Yield the rows of the named sheet, or of the only one that has data."""
    openpyxl = extra("openpyxl", name="files", purpose="reading xlsx")
    # openpyxl warns only of styles and extensions, which hold no data. It silently skips a corrupt sheet.
    with _reporting_damage(_BAD_WORKBOOK), warnings.catch_warnings(action="ignore"):
        if part := zipfile.ZipFile(io.BytesIO(raw)).testzip():
            raise zipfile.BadZipFile(f"its part {part!r} is corrupt")
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        for worksheet in book.worksheets:
            worksheet.reset_dimensions()  # Some programs store a wrong size.
        filled = [worksheet.title for worksheet in book.worksheets if _has_data(worksheet)]
    if sheet is not None:
        one_of("sheet", sheet, filled)
    elif len(filled) > 1:
        raise ValueError(f"the workbook has several sheets ({', '.join(filled)}); choose one with --sheet")
    with _reporting_damage(_BAD_WORKBOOK):
        rows = book[sheet or filled[0]].iter_rows(values_only=True) if filled else []
        for line, row in enumerate(rows, start=1):
            yield Row(line, [_cell_text(value) for value in row])


def _table(columns: list[tuple[Any, pd.Series]], rows: int, index_levels: int = 0) -> Table:
    names, cells = [tidy_name(str(name)) for name, _ in columns], [cells_of(column) for _, column in columns]
    return Table(names, cells, np.arange(1, rows + 1), index_levels=index_levels)


def parquet_table(raw: bytes) -> Table:
    """Each named level of the index is a column too, unless it only repeats the column of its name."""
    extra("pyarrow", name="files", purpose="reading Parquet")
    with _reporting_damage("the Parquet file is damaged"):
        frame = pd.read_parquet(io.BytesIO(raw))
    index, frame = frame.index, frame.reset_index(drop=True)
    levels = [
        (name, pd.Series(index.get_level_values(j))) for j, name in enumerate(index.names) if name is not None
    ]
    levels = [(name, values) for name, values in levels if not values.equals(frame.get(name))]
    return _table([*levels, *frame.items()], len(frame), index_levels=len(levels))


def stata_table(raw: bytes) -> Table:
    """Value labels have no order. A column in which only some values have one is read as text is."""
    with _reporting_damage("the Stata file cannot be read"):
        frame = pd.read_stata(io.BytesIO(raw), order_categoricals=False)
    for name in frame.select_dtypes("category"):
        if not all(isinstance(label, str) for label in frame[name].cat.categories):
            frame[name] = frame[name].astype(object)
    return _table(list(frame.items()), len(frame))


def sas_table(raw: bytes, *, is_transport: bool, encoding: str | None) -> Table:
    with _reporting_damage("the SAS file cannot be read"):
        kind, usual = ("xport", "latin-1") if is_transport else ("sas7bdat", "infer")
        frame = pd.read_sas(io.BytesIO(raw), format=kind, encoding=encoding or usual)  # type: ignore[call-overload]
    return _table(list(frame.replace(_TRANSPORT_ZERO, 0.0).items()), len(frame))
