"""Any source as sheets of text cells, with nothing interpreted."""

from collections.abc import Iterator, Sequence
from typing import Any

from mortkit_workbench._reading.formats.documents import documents
from mortkit_workbench._reading.formats.encodings import open_text
from mortkit_workbench._reading.formats.separated_text import text_sheet
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.formats.workbooks import Workbook, frame_sheet, is_frame


def read_sheets(
    source: Any, *, sheets: Sequence[str] = (), encoding: str | None = None
) -> Iterator[Sheet]:
    """Each sheet of a path, "-", an open file, an archive or a frame; a text file is one."""
    if is_frame(source):
        yield frame_sheet(source, "the frame")
        return
    for document in documents(source):
        if document.is_workbook:
            book = Workbook(document)
            yield from map(book.sheet, book.sheet_names(sheets))
        else:
            yield text_sheet(document.name, open_text(document, encoding))
