"""Sheets from Excel and OpenDocument workbooks."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from mortkit import MortkitError
from mortkit_workbench._reading.formats.document import Document
from mortkit_workbench._reading.formats.sheet import Sheet, runs_of_values
from mortkit_workbench._reading.labels.words import fold
from mortkit_workbench._reading.left_out import listed


class Book(NamedTuple):
    """Several sheets, each loaded when it is asked for by name."""

    name: str
    tabs: list[str]
    sheet: Callable[[str], Sheet]
    hidden: Sequence[str] = ()

    def sheet_names(self, wanted: Sequence[str]) -> list[str]:
        """The sheets that are not hidden, or those wanted: by name, or else by number from 1."""
        known = {str(number): tab for number, tab in enumerate(self.tabs, start=1)}
        known |= {fold(tab): tab for tab in self.tabs}
        for tab in wanted:
            if fold(tab) not in known:
                raise MortkitError(
                    f"{self.name} has no sheet {tab!r}. --sheet takes {', '.join(self.tabs)}."
                )
        chosen = list(dict.fromkeys(known[fold(tab)] for tab in wanted))
        return chosen or [tab for tab in self.tabs if tab not in self.hidden] or self.tabs


def open_workbook(document: Document) -> Book:
    from python_calamine import CalamineWorkbook

    from mortkit_workbench._reading.formats.workbook_xml import inspect_workbook

    with _errors(document.name):
        found = inspect_workbook(document)
        book = CalamineWorkbook.from_filelike(io.BytesIO(found.data))
        hidden = [about.name for about in book.sheets_metadata if "Hidden" in str(about.visible)]

    def load(tab: str) -> Sheet:
        with _errors(document.name):
            rows = book.get_sheet_by_name(tab).to_python(skip_empty_area=False)
        sheet = Sheet(document.name, runs_of_values(rows), tab=tab)
        sheet.percent_columns = found.percent_columns.get(tab, set())
        if strays := found.strays.get(tab):
            sheet.leave_out(listed("cell", strays), "far from the table")
        return sheet

    return Book(document.name, list(book.sheet_names), load, hidden)


@contextmanager
def _errors(name: str) -> Iterator[None]:
    try:
        yield
    except (MortkitError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust library is not an Exception
        raise MortkitError(
            f"{name} cannot be opened as a workbook ({error}). Save it anew, or as CSV."
        ) from None
