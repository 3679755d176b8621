"""Sheets from Excel and OpenDocument workbooks."""

import io
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mortkit import Observations
from mortkit_workbench._reading.formats.document import Document
from mortkit_workbench._reading.formats.sheet import Sheet, runs_of_values
from mortkit_workbench._reading.formats.xtbml import TableSet
from mortkit_workbench._reading.labels.words import fold
from mortkit_workbench._reading.left_out import listed
from mortkit_workbench._reading.refusals import refusal

# Cells, the tables of the Society of Actuaries, or populations that a format has made itself.
Table = Sheet | TableSet | list[Observations]


class Book(NamedTuple):
    """A file's sheets, each loaded when asked for by name. A text file has one, with no name."""

    name: str
    tabs: list[str]
    sheet: Callable[[str], Table]
    hidden: Sequence[str] = ()
    # One of an archive's several files.
    among_others: bool = False
    # What is to be said of a bundled data set.
    credit: str | None = None
    # The distribution whose format read it, if that is not the workbench.
    plugin: str | None = None

    def sheet_names(self, wanted: Sequence[str]) -> list[str]:
        """The sheets that are not hidden, or those wanted: by name, or else by number from 1."""
        if self.tabs == [""]:
            return self.tabs
        known = {str(number): tab for number, tab in enumerate(self.tabs, start=1)}
        known |= {fold(tab): tab for tab in self.tabs}
        for tab in wanted:
            if fold(tab) not in known:
                template = "{file} has no sheet {sheet!r}. Its sheets are {tabs}."
                fields = {"file": self.name, "sheet": tab, "tabs": ", ".join(self.tabs)}
                raise refusal("no-such-sheet", template, **fields)
        chosen = list(dict.fromkeys(known[fold(tab)] for tab in wanted))
        return chosen or [tab for tab in self.tabs if tab not in self.hidden] or self.tabs


def open_workbook(document: Document) -> Book:
    from python_calamine import CalamineWorkbook

    from mortkit_workbench._reading.formats.workbook_xml import inspect_workbook

    found = inspect_workbook(document)
    book = CalamineWorkbook.from_filelike(io.BytesIO(found.data))
    hidden = [about.name for about in book.sheets_metadata if "Hidden" in str(about.visible)]

    def load(tab: str) -> Sheet:
        rows = book.get_sheet_by_name(tab).to_python(skip_empty_area=False)
        sheet = Sheet(document.name, runs_of_values(rows), tab=tab)
        sheet.percent_columns = found.percent_columns.get(tab, set())
        if strays := found.strays.get(tab):
            sheet.leave_out(listed("cell", strays), "far from the table")
        return sheet

    return Book(document.name, list(book.sheet_names), load, hidden)
