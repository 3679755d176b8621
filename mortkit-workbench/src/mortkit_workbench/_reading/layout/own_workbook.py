"""A workbook that mortkit wrote. Its last sheet names the sheets of data, which are tidy tables.

The summary, the tests and the other sheets are results and not data, so they are passed over
without a word, as are the columns that follow from the rest, such as Tx and the intervals.
"""

from mortkit import MortkitError, Observations
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.formats.workbooks import Book
from mortkit_workbench._reading.layout.drafts import Draft
from mortkit_workbench._reading.layout.tidy import is_tidy, tidy_populations

SOURCES_SHEET = "Sources and notes"
# The first cell of that sheet, and of each of its rows that names a sheet of data.
WORKBOOK_MARK = "mortkit workbook"
DATA_SHEET = "Data sheet"


def own_drafts(book: Book) -> list[Draft] | None:
    """None if the workbook is not ours, or if its sheets of data have since been changed."""
    sources = book.sheet(SOURCES_SHEET) if SOURCES_SHEET in book.tabs else None
    if not isinstance(sources, Sheet) or sources.width < 2 or sources.row(0)[0] != WORKBOOK_MARK:
        return None
    listed = zip(sources.column(0), sources.column(1), strict=True)
    tabs = [tab for kind, tab in listed if kind == DATA_SHEET]
    if not tabs and "Lives" not in book.tabs:
        raise MortkitError(
            f"{book.name} holds mortkit's results, but no life table and no data. A workbook "
            "from table, graduate, exposure or read can be read back."
        )
    populations: list[Observations] = []
    for tab in tabs:
        sheet = book.sheet(tab) if tab in book.tabs else None
        if not (isinstance(sheet, Sheet) and is_tidy(sheet)):
            return None
        populations += tidy_populations(sheet, quoted=False)
    # The law says how a table was made, and is no key unless nothing else tells two tables apart.
    groups = [{key: v for key, v in one.group.items() if key != "law"} for one in populations]
    drafts = [Draft.of(book.name, one) for one in populations]
    if len({repr(group) for group in groups}) == len(groups):
        for draft, group in zip(drafts, groups, strict=True):
            draft.group = group
    return drafts or None
