"""Any source as sheets of text cells, with nothing interpreted."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from mortkit import MortkitError
from mortkit_workbench._reading import limits
from mortkit_workbench._reading.formats.document import Document
from mortkit_workbench._reading.formats.encodings import open_text
from mortkit_workbench._reading.formats.frames import frame_sheet, is_frame, stored_frames
from mortkit_workbench._reading.formats.separated_text import text_sheet
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.formats.sources import documents
from mortkit_workbench._reading.formats.workbooks import Book, open_workbook
from mortkit_workbench._reading.formats.xtbml import TableSet, parse_xml
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.refusals import NoMortality

_HTML = pattern(r"(?is)<(?:.*<)?(?:!doctype html|html|head|body|table)\b")


def read_sheets(
    source: Any, *, sheets: Sequence[str] = (), encoding: str | None = None
) -> Iterator[Sheet]:
    """Each sheet of a path, "-", an open file, an archive or a frame; a text file is one."""
    for table in read_tables(source, sheets, encoding):
        if isinstance(table, TableSet):
            raise NoMortality(f"{table.name} is a table of rates in XTbML, not rows and columns.")
        yield table


def read_tables(
    source: Any, sheets: Sequence[str], encoding: str | None
) -> Iterator[Sheet | TableSet]:
    if is_frame(source):
        yield frame_sheet(source, "the frame")
        return
    for document in documents(source):
        if book := open_book(document):
            yield from map(book.sheet, book.sheet_names(sheets))
        else:
            yield text_table(document, encoding)


def open_book(document: Document) -> Book | None:
    """A workbook, or a file of frames; None for text."""
    if document.is_workbook:
        return open_workbook(document)
    frames = {sheet.tab: sheet for sheet in stored_frames(document) or ()}
    return Book(document.name, list(frames), frames.__getitem__) if frames else None


def text_table(document: Document, encoding: str | None) -> Sheet | TableSet:
    name = document.name
    try:
        text = open_text(document, encoding)
        start = text.read(4096).lstrip()
        text.seek(0)
        if len(re.findall(r"[\x00-\x08\x0e-\x19]", start)) > len(start) / 50 + 1:
            raise NoMortality(f"{name} is not text, a workbook or an archive that can be read.")
        if _HTML.match(start) and "<XTbML" not in start:
            raise NoMortality(_web_page(name, text.read(1 << 20)))
        if re.match(r"<[?!a-zA-Z]", start) and ">" in start:
            return parse_xml(name, text.read(limits.MOST_XML_BYTES + 1))
        if re.match(r'\{\s*"|\[\s*[\[{]', start):
            from mortkit_workbench._reading.formats.json_tables import json_sheet

            return json_sheet(name, text.read())
        return text_sheet(name, text)
    except UnicodeError as error:
        raise MortkitError(f"{name} cannot be decoded ({error}). Give its true encoding.") from None


def _web_page(name: str, text: str) -> str:
    if re.search(r"(?i)password|log ?in|sign ?in", text):
        return f"{name} is a saved login page (HTML), not data. Sign in and download the file anew."
    return f"{name} is a web page (HTML), not a data file. Download the table as CSV or a workbook."
