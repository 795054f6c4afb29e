"""Reading a file into a DataFrame, in two steps: `read_table`, then `Table.frame`. May import checks."""

import re
from collections.abc import Sequence
from pathlib import Path

from ecit._files import read_bytes
from ecit.tables import binary, layout, text
from ecit.tables.table import Table

__all__ = ["Table", "read_table"]

_PARQUET = b"PAR1"
_ZIP = b"PK\x03\x04"
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
"""Before Stata 13, a file opens with its format's number, its byte order and a 1."""
_SAS = bytes(12) + b"\xc2\xea\x81\x60"
_SAS_TRANSPORT = b"HEADER RECORD*******LIBRARY"
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an old .xls or a locked workbook",
    rb"\x1f\x8b": "compressed with gzip",
    rb"\$FL[23]@\(#\)|(?s:.{0,200})SPSS PORT FILE": "in SPSS's format",
    rb"HEADER RECORD\*{7}LIBV": "a SAS transport file of version 8",
    rb"ARROW1\0\0": "in the Feather format",
    rb"\x89HDF": "in the HDF5 format",
    rb"SQLite format 3\0": "an SQLite database",
}


def read_table(
    path: str | Path,
    columns: Sequence[str] = (),
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
) -> Table:
    """Read delimited text, Parquet, xlsx, Stata or SAS, which are recognised by their content.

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
        if re.match(signature, raw):
            raise ValueError(f"the file is {kind}; save it as CSV or xlsx")
    if raw.startswith(_PARQUET):
        return binary.parquet_table(raw)
    if _STATA.match(raw):
        return binary.stata_table(raw)
    if raw.startswith((_SAS, _SAS_TRANSPORT)):
        return binary.sas_table(raw, is_transport=raw.startswith(_SAS_TRANSPORT), encoding=encoding)
    if raw.startswith(_ZIP):
        rows, delimiter = binary.workbook_rows(raw, sheet), None
    else:
        rows, delimiter = text.delimited(raw, encoding=encoding, delimiter=delimiter)
    return layout.table_from_rows(rows, wanted=columns, header_line=header_line, delimiter=delimiter)
