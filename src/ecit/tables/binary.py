"""Reading workbooks and Parquet files. The packages for both come with the extra ``files``."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from ecit.checks import diagnose
from ecit.checks.arguments import extra, one_of
from ecit.checks.labels import is_category
from ecit.tables.names import tidy_name
from ecit.tables.rows import Row
from ecit.tables.table import Table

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


def _index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Make each named level of the index a column, unless a column has its name already."""
    index, frame = frame.index, frame.reset_index(drop=True)
    for level, name in reversed(list(enumerate(index.names))):
        values = pd.Series(index.get_level_values(level))
        if name is None:
            continue
        if name not in frame.columns:
            frame.insert(0, name, values)
        elif not values.equals(frame[name]):
            diagnose.warn(
                f"{name!r} names both the index and a column that differs from it; the column is read"
            )
    return frame


def parquet_table(raw: bytes) -> Table:
    extra("pyarrow", name="files", purpose="reading Parquet")
    with _reporting_damage("the Parquet file is damaged"):
        frame = pd.read_parquet(io.BytesIO(raw))
    frame = _index_as_columns(frame)
    return Table(
        names=[tidy_name(str(name)) for name in frame.columns],
        columns=[column.array if is_category(column) else column.to_numpy() for _, column in frame.items()],
        lines=np.arange(1, len(frame) + 1),
    )
