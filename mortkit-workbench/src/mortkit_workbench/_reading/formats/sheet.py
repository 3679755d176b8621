"""A sheet of text cells, whatever it came from."""

import datetime
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from mortkit import Array
from mortkit_workbench._reading import limits
from mortkit_workbench._reading.left_out import LeftOut

RUN = 512
_JOINT = "\0"
_BEFORE_TAB = ", sheet "

# The number of rows, RUN in all but the last, and each column's cells joined.
Run = tuple[int, list[str]]


def sheet_label(file: str, tab: str) -> str:
    return f"{file}{_BEFORE_TAB}{tab}" if tab else file


def file_of(label: str) -> str:
    return label.partition(_BEFORE_TAB)[0]


class Sheet:
    """Cells by row and column, counted from 0.

    Each column of each run of rows is held as one string: a string for every cell would take
    ten times the size of the file.
    """

    def __init__(
        self,
        name: str,
        runs: Iterable[Run],
        *,
        tab: str = "",
        comma_separated: bool = False,
        origin: Callable[[int, int], str] | None = None,
    ) -> None:
        self.name, self.tab, self.comma_separated = name, tab, comma_separated
        self.label = sheet_label(name, tab)
        self.height = self.width = 0
        # Columns that a workbook shows as percentages, and that hold fractions.
        self.percent_columns: set[int] = set()
        # Columns put before the file's own, which the user does not count.
        self.added_columns = 0
        # Columns that are known to hold labels, though they may be numbers.
        self.label_columns: set[int] = set()
        # What a typed format says of a column, by its header, as Stata's variable labels do.
        self.descriptions: dict[str, str] = {}
        # Filled by whoever reads the sheet.
        self.left_out: list[LeftOut] = []
        # The columns of records, which are kept from one reading of the sheet to the next.
        self.kept: dict[Any, Any] = {}
        self._origin = origin
        self._head: list[list[str]] = []
        self._runs: list[list[str]] = []
        self._unpacked: tuple[int, list[tuple[str, ...]]] = (-1, [])
        for height, columns in runs:
            self.height += height
            self.width = max(self.width, len(columns))
            if self.width > limits.MOST_COLUMNS:
                limits.refuse_size(self.label, f"{limits.MOST_COLUMNS:,} columns")
            if self.width * self.height > limits.MOST_CELLS:
                limits.refuse_size(self.label, f"{limits.MOST_CELLS:,} cells")
            self._runs.append(columns)

    def row(self, index: int) -> list[str]:
        run, offset = divmod(int(index), RUN)
        if self._unpacked[0] != run:
            columns = (joined.split(_JOINT) for joined in self._runs[run])
            self._unpacked = (run, list(zip(*columns, strict=True)) or [()] * RUN)
        cells = self._unpacked[1][offset]
        return [*cells, *[""] * (self.width - len(cells))]

    def head(self, rows: int) -> list[list[str]]:
        self._head += map(self.row, range(len(self._head), min(rows, self.height)))
        return self._head[:rows]

    def column(self, index: int, rows: Array | None = None) -> list[str]:
        """The whole column, or its cells in the given rising rows."""
        first, last = (0, self.height - 1) if rows is None else (int(rows[0]), int(rows[-1]))
        cells: list[str] = []
        for run in range(first // RUN, last // RUN + 1):
            columns = self._runs[run]
            cells += columns[index].split(_JOINT) if index < len(columns) else [""] * RUN
        skipped = first // RUN * RUN
        if rows is None or len(rows) == last - first + 1:
            return cells[first - skipped : last + 1 - skipped]
        return [cells[row] for row in (rows - skipped).tolist()]

    def lines(self, index: int, rows: Array) -> str:
        """As `column`, with a line for each cell. Far quicker where the rows are unbroken."""
        first, last = int(rows[0]), int(rows[-1])
        runs = self._runs[first // RUN : last // RUN + 1]
        if rows.size <= last - first or any(index >= len(run) for run in runs):
            return "\n".join(self.column(index, rows))
        text = _JOINT.join(run[index] for run in runs).split(_JOINT, first % RUN)[-1]
        after = min(self.height - 1 - last, RUN - 1 - last % RUN)
        return text.rsplit(_JOINT, after)[0].replace(_JOINT, "\n")

    def filled_rows(self, first: int) -> Array:
        """Those from `first` on that have any cell."""
        filled = np.zeros(len(self._runs) * RUN, dtype=bool)
        for run, columns in enumerate(self._runs):
            own = filled[run * RUN : min(run * RUN + RUN, self.height)]
            for joined in columns:
                if _JOINT * 2 not in f"{_JOINT}{joined}{_JOINT}":
                    own[:] = True
                    break
                own |= np.fromiter(map(bool, joined.split(_JOINT)), bool, own.size)
        return np.flatnonzero(filled[first:]) + first

    def marked_cells(self, index: int, rows: Array) -> Iterator[str]:
        """As `column`, but lazily, and passing over stretches that have no point and no comma."""
        for start in range(0, rows.size, RUN):
            some = rows[start : start + RUN]
            runs = self._runs[some[0] // RUN : some[-1] // RUN + 1]
            if any(mark in run[index] for run in runs if index < len(run) for mark in ".,"):
                yield from self.column(index, some)

    def leave_out(self, what: str, reason: str) -> None:
        self.left_out.append(LeftOut(self.label, what, reason))

    def rewritten(
        self, rows: Iterable[Sequence[str]], origin: Callable[[int, int], str]
    ) -> "Sheet":
        """The same table in another arrangement. `origin` gives a new cell's place in this one."""
        new = Sheet(
            self.name,
            runs_of(rows),
            tab=self.tab,
            comma_separated=self.comma_separated,
            origin=origin,
        )
        new.left_out = self.left_out
        return new

    def place(self, row: int, column: int) -> str:
        """Where a cell is, as its owner would count."""
        if self._origin:
            return self._origin(int(row), column)
        return f"{self.label}, row {row + 1}, column {column + 1}"


def runs_of(rows: Iterable[Sequence[str]]) -> Iterator[Run]:
    remaining = iter(rows)
    while run := list(islice(remaining, RUN)):
        # One row past the limit is enough for the sheet to refuse.
        columns = islice(zip_longest(*run, fillvalue=""), limits.MOST_COLUMNS + 1)
        yield len(run), list(map(_join, columns))


def runs_of_values(rows: Iterable[Iterable[Any]]) -> Iterator[Run]:
    """As `runs_of`, for the values of a workbook, a frame or JSON."""
    return runs_of([v if type(v) is str else _cell_text(v) for v in row] for row in rows)


def spaced_run(lines: Sequence[str], width: int) -> Run | None:
    """Whole lines cut at spaces in one go, if each has `width` cells."""
    text = "".join(lines)
    cells = text.replace("\n", f" {_JOINT} ").split()
    ends = cells[width :: width + 1]
    if _JOINT in text or not len(ends) == ends.count(_JOINT) == len(lines) or cells[-1] != _JOINT:
        return None
    return len(lines), [_JOINT.join(cells[j :: width + 1]) for j in range(width)]


def plain_run(lines: Sequence[str], separator: str) -> Run | None:
    """Whole lines cut in one go, if each has as many cells, and any quotes enclose whole cells."""
    text, step = "".join(lines), lines[0].count(separator) + 2
    if _JOINT in text or separator == " " or step > limits.MOST_COLUMNS:
        return None
    cells = text.replace("\n", f"{separator}\n{separator}").split(separator)
    if cells[step - 1 :: step] != ["\n"] * len(lines) or len(cells) != step * len(lines) + 1:
        return None
    columns = [_JOINT.join(cells[j:-1:step]) for j in range(step - 1)]
    for j, joined in enumerate(columns):
        if '"' in joined:
            ends, bare = f"{_JOINT}{joined}{_JOINT}", joined.translate({ord('"'): None})
            opened, closed = ends.count(_JOINT + '"'), ends.count('"' + _JOINT)
            if not 2 * opened == 2 * closed == len(joined) - len(bare):
                return None
            columns[j] = joined = bare
        if " " in joined or "\t" in joined or not joined.isascii():
            columns[j] = _join(joined.split(_JOINT))
    return len(lines), columns


def _join(cells: Sequence[str]) -> str:
    joined = _JOINT.join(map(str.strip, cells))
    if joined.count(_JOINT) >= len(cells):
        return _JOINT.join(cell.replace(_JOINT, "\ufffd").strip() for cell in cells)
    return joined


def _cell_text(value: Any) -> str:
    """The value as text that has one meaning."""
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(days=1)
    if not isinstance(value, float | Decimal):
        return "" if value is None else str(value)
    text = repr(float(value))
    if text[-2:] == ".0":
        return text[:-2] if value else "0"
    if text == "nan":
        return ""
    # 1.234 could be a thousands separator; 1.2340 cannot.
    return f"{text}0" if text[-4:-3] == "." else text
