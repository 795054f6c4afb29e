"""Reading an adjacency matrix with names. A 1 is an edge from its row's node to its column's."""

from ecit.discovery.graphs.diagram import Diagram
from ecit.tables.names import folded_name
from ecit.tables.numbers import is_readable, is_truth, looks_numeric, number
from ecit.tables.rows import Row


def _is_entries(cells: list[str]) -> bool:
    return all(map(is_readable, cells)) and any(looks_numeric(cell) or is_truth(cell) for cell in cells)


def _trimmed(cells: list[str], width: int) -> list[str]:
    """Return this many cells, unless one beyond them is filled."""
    return cells if any(cells[width:]) else [*cells, *[""] * width][:width]


def read_matrix(rows: list[Row]) -> Diagram | None:
    """Return None if the rows are not a square of numbers under a row of names. The rows may have names too."""
    rows = rows[next((j for j, row in enumerate(rows) if len(row.filled()) > 1), 0) :]  # Skip any title.
    if len(rows) < 3:
        return None
    header, *body = rows
    size, headings = len(body), list(header.filled().values())
    if len(headings) == len(rows) and header.cells[0] and all(_is_entries(row.cells) for row in rows):
        raise ValueError("the adjacency matrix has no names; put the nodes' names in a first row")
    if len(headings) not in (size, size + 1):
        return None
    # The rows' names may stand in any column that has no entries, or else in the first.
    place = next((j for j in range(size + 1) if not all(is_readable(row.cell(j)) for row in body)), None)
    if place is None and (len(headings) > size or not header.cell(0) or all(row.cell(size) for row in body)):
        place = 0
    names = [name for j, name in header.filled().items() if j != place or len(headings) == size]
    entries = [_trimmed([cell for j, cell in enumerate(row.cells) if j != place], size) for row in body]
    if not _is_entries([cell for cells in entries for cell in cells]) or (
        place is None and _is_entries(names)
    ):
        return None
    folded = {folded_name(name): name for name in names}
    causes = names
    if place is not None:
        cells = [row.cell(place) for row in body]
        causes = [cell if cell in names else folded.get(folded_name(cell), cell) for cell in cells]
    if sorted(causes) != sorted(names):
        if _is_entries(names) or len(headings) > size:
            return None
        if causes not in ([str(first + j) for j in range(size)] for first in (0, 1)):
            raise ValueError("the adjacency matrix must have the same names for its rows as for its columns")
        causes = names  # R and pandas number the rows that have no names.
    diagram = Diagram(nodes=set(names))
    if len(diagram.nodes) < size or any(len(cells) != size for cells in entries):
        raise ValueError("the adjacency matrix must have one row and one column for each name")
    for row, cause, cells in zip(body, causes, entries, strict=True):
        for effect, cell in zip(names, cells, strict=True):
            if (entry := number(cell or "0", mark="," if "," in cell else ".")) not in (0, 1):
                raise ValueError(
                    f"line {row.line}: the adjacency matrix has {cell!r}, and programs disagree on the direction of "
                    "weights and marks; write 1 where the row's node causes the column's, and 0 elsewhere"
                )
            if entry:
                diagram.join(cause, effect)
    return diagram
