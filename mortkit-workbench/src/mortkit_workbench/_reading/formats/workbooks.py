"""Sheets from Excel and OpenDocument workbooks, and from pandas and polars frames."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

from mortkit import MortkitError
from mortkit_workbench._reading import limits
from mortkit_workbench._reading.formats.documents import Document, read_member
from mortkit_workbench._reading.formats.sheet import Sheet, cell_text, runs_of
from mortkit_workbench._reading.labels.headings import is_age_header
from mortkit_workbench._reading.labels.words import fold


class Workbook:
    def __init__(self, document: Document) -> None:
        from python_calamine import CalamineWorkbook

        self._name = document.name
        with self._errors():
            if document.data.startswith(b"PK"):
                _check_extent(document)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(document.data))

    def sheet_names(self, wanted: Sequence[str]) -> list[str]:
        """All the sheets, or those wanted: by name, or else by number from 1."""
        names = list(self._book.sheet_names)
        known = {str(number): name for number, name in enumerate(names, start=1)}
        known |= {fold(name): name for name in names}
        for sheet in wanted:
            if fold(sheet) not in known:
                raise MortkitError(
                    f"{self._name} has no sheet {sheet!r}. --sheet takes {', '.join(names)}."
                )
        return list(dict.fromkeys(known[fold(sheet)] for sheet in wanted)) or names

    def sheet(self, tab: str) -> Sheet:
        with self._errors():
            rows = self._book.get_sheet_by_name(tab).to_python(skip_empty_area=False)
        return Sheet(self._name, runs_of(list(map(cell_text, row)) for row in rows), tab=tab)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (MortkitError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in the Rust library is not an Exception
            raise MortkitError(
                f"{self._name} cannot be opened as a workbook ({error}). Save it anew, or as CSV."
            ) from None


def _check_extent(document: Document) -> None:
    """One cell in the far corner would have the library allocate the whole sheet."""
    with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        for member in archive.infolist():
            # Reading every part here catches one that is larger than it declares.
            xml = read_member(archive, member)
            is_opendocument = member.filename.endswith("content.xml")
            cells = _opendocument_extent(xml) if is_opendocument else _excel_extent(xml)
            if cells > limits.MOST_SHEET_CELLS:
                limits.refuse_size(document.name, f"{limits.MOST_SHEET_CELLS:,} cells in a sheet")


def _excel_extent(xml: bytes) -> int:
    filled = re.findall(rb' r="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>', xml)
    letters = max({column for column, _ in filled}, key=lambda c: (len(c), c), default=b"")
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    return int(columns) * max((int(row) for _, row in filled), default=0)


def _opendocument_extent(xml: bytes) -> int:
    largest = row = column = repeats = widest = 0
    for tag in re.finditer(rb"<table:(table|table-row|table-cell)( [^<>]*)?>", xml):
        kind, attributes = tag[1], tag[2] or b""
        repeated = re.search(rb'-repeated="(\d{1,18})"', attributes)
        repeats = int(repeated[1]) if repeated else 1
        if kind == b"table":
            row = widest = 0
        elif kind == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value-type" in attributes:
                widest = max(widest, column)
                largest = max(largest, row * widest)
    return largest


def is_frame(source: Any) -> bool:
    return hasattr(source, "iter_rows") or hasattr(source, "itertuples")


def frame_sheet(frame: Any, name: str) -> Sheet:
    if hasattr(frame, "iter_rows"):
        header, rows = [list(frame.columns)], frame.iter_rows()
    else:
        if any(level is not None for level in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        header = [list(frame.columns.get_level_values(i)) for i in range(frame.columns.nlevels)]
        # An unnamed index may be the ages, unless a column is.
        indexed = not any(is_age_header(str(cell)) for row in header for cell in row)
        indexed = indexed and frame.index.tolist() != list(range(len(frame)))
        corners = [[name or ""] * indexed for name in frame.columns.names]
        header = [corner + row for corner, row in zip(corners, header, strict=True)]
        rows = frame.itertuples(index=indexed, name=None)
    return Sheet(
        name,
        runs_of(list(map(cell_text, row)) for row in chain(header, rows)),
        origin=lambda row, column: f"{name}, row {row + 1 - len(header)}, column {column + 1}",
    )
