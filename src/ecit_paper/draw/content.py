"""The content of a table, independent of the format in which it is written."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    text: str
    emphasis: str = ""
    formula: str = ""
    """The text as a LaTeX formula. Only our own formulas have one."""
    mark: str = ""
    """A sign after the text, which a note explains."""
    row: int | None = None
    """The index of the summary's row that it shows."""

    @property
    def marked_text(self) -> str:
        return self.text + self.mark


@dataclass(frozen=True)
class Table:
    title: str
    header: list[tuple[str, ...]]
    """The headings of each column, from the outermost in."""
    rows: list[list[Entry]]
    notes: list[str]
    stub: int = 1
    """The number of leading columns that name the row. They are aligned left, and the others right."""
    label_suffix: str = ""
    """A suffix that distinguishes its LaTeX label from that of another run's table of the same name."""
    number: str = ""
    """Its number in the paper, such as "Table 2", if it has one."""
