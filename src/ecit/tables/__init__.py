"""Reading a file into a DataFrame, in two steps: `read_table`, then `Table.frame`. May import checks."""

from collections.abc import Sequence
from pathlib import Path

from ecit._files import read_bytes
from ecit.tables import binary, layout, text
from ecit.tables.table import Table

__all__ = ["Table", "read_table"]

_PARQUET = b"PAR1"
_ZIP = b"PK\x03\x04"
_UNREADABLE = {b"\xd0\xcf\x11\xe0": "an old .xls or a locked workbook", b"\x1f\x8b": "compressed with gzip"}


def read_table(
    path: str | Path,
    columns: Sequence[str] = (),
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
) -> Table:
    """Read delimited text, Parquet or xlsx, which are recognised by their content.

    Parameters
    ----------
    path : str or Path
        The file.
    columns : sequence of str
        The names that will be used; by default, all. They help to find the header, and other columns may be
        cut short.
    encoding, delimiter : str, optional
        These apply to a text file. Each is detected by default. The delimiter is one character, or ``"tab"``.
    header_line : int, optional
        The line that names the columns, counted from 1. It is detected by default.
    sheet : str, optional
        The worksheet of a workbook that has several.

    Returns
    -------
    Table
        The names and the cells. `Table.frame` makes a DataFrame of them.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "doses.csv")
    ...     _ = path.write_text("dose;weight\\n1,5;70\\n2,5;82\\n")
    ...     table = read_table(path)
    >>> table.frame(table.data_columns()).to_dict("list")
    {'dose': [1.5, 2.5], 'weight': [70.0, 82.0]}
    """
    raw = read_bytes(path)
    for signature, kind in _UNREADABLE.items():
        if raw.startswith(signature):
            raise ValueError(f"the file is {kind}; save it as CSV or xlsx")
    if raw.startswith(_PARQUET):
        return binary.parquet_table(raw)
    if raw.startswith(_ZIP):
        rows, delimiter = binary.workbook_rows(raw, sheet), None
    else:
        rows, delimiter = text.delimited(raw, encoding=encoding, delimiter=delimiter)
    return layout.table_from_rows(rows, wanted=columns, header_line=header_line, delimiter=delimiter)
