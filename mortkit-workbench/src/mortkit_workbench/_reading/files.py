"""From one source to drafts, by whichever reader suits each of its files and sheets."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import attrs

from mortkit import MortkitError
from mortkit_workbench._reading import limits
from mortkit_workbench._reading.formats.documents import Document, documents
from mortkit_workbench._reading.formats.encodings import looks_garbled, open_text
from mortkit_workbench._reading.formats.separated_text import text_sheet
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.formats.workbooks import Workbook, frame_sheet, is_frame
from mortkit_workbench._reading.formats.xtbml import is_export, parse_export, parse_xml
from mortkit_workbench._reading.layout.actuarial_tables import actuarial_drafts
from mortkit_workbench._reading.layout.drafts import Draft
from mortkit_workbench._reading.layout.table import read_sheet
from mortkit_workbench._reading.layout.titles import read_context
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.refusals import NoAges, NoMortality, Unrecognised
from mortkit_workbench._reading.selection import Selection

_GARBLED = "Some text looks garbled: give the --encoding, such as cp1251 or cp949."
_HTML = re.compile(r"(?is)<(?:.*<)?(?:!doctype html|html|head|body|table)\b")


@attrs.define
class File:
    name: str
    drafts: list[Draft] = attrs.field(factory=list)
    is_workbook: bool = False
    skipped_sheets: list[str] = attrs.field(factory=list)
    doubts: list[str] = attrs.field(factory=list)
    # Why a member of an archive was passed over.
    refusal: NoMortality | None = None


def read_source(source: Any, options: Options, selection: Selection) -> Iterator[File]:
    if is_frame(source):
        yield File("the frame", _read_sheet(frame_sheet(source, "the frame"), options))
        return
    refusals, any_read = [], False
    for document in documents(source):
        try:
            if document.is_workbook:
                file = _read_workbook(document, options, selection)
            else:
                file = _read_text(document, options)
            any_read = True
        except NoMortality as refusal:
            if not document.among_others:
                raise
            refusals.append(refusal)
            file = File(document.name, refusal=refusal)
        yield file
    if not any_read:
        raise MortkitError(" ".join(map(str, refusals[:3])))


def _read_sheet(sheet: Sheet, options: Options) -> list[Draft]:
    if sheet.width == 1 and sheet.height > 3:
        # A spreadsheet that expects another separator puts each whole line in one cell.
        with suppress(MortkitError):
            lines = (f"{' '.join(cell.splitlines())}\n" for cell in sheet.column(0))
            sheet = text_sheet(sheet.name, lines, sheet.tab)
    return actuarial_drafts(parse_export(sheet)) if is_export(sheet) else read_sheet(sheet, options)


def _read_text(document: Document, options: Options) -> File:
    try:
        file = File(document.name, _text_drafts(document, options))
    except MortkitError as error:
        if looks_garbled(str(error)):
            raise type(error)(f"{error} {_GARBLED}") from None
        raise
    labels = {str(value) for draft in file.drafts for value in draft.group.values()}
    file.doubts += [f"{file.name}: {_GARBLED}"] * any(map(looks_garbled, labels))
    return file


def _text_drafts(document: Document, options: Options) -> list[Draft]:
    name = document.name
    try:
        text = open_text(document, options.encoding)
        start = text.read(4096).lstrip()
        text.seek(0)
        if len(re.findall(r"[\x00-\x08\x0e-\x19]", start)) > len(start) / 50 + 1:
            raise NoMortality(f"{name} is not text, a workbook or an archive that can be read.")

        if _HTML.match(start) and "<XTbML" not in start:
            raise NoMortality(_web_page(name, text.read(1 << 20)))
        if re.match(r"<[?!a-zA-Z]", start) and ">" in start:
            return actuarial_drafts(parse_xml(name, text.read(limits.MOST_XML_BYTES + 1)))
        if re.match(r'\{\s*"|\[\s*[\[{]', start):
            raise NoMortality(f"{name} is JSON. Save the table as CSV, or read it into a frame.")
        return _read_sheet(text_sheet(name, text), options)
    except UnicodeError as error:
        raise MortkitError(f"{name} cannot be decoded ({error}). Give its --encoding.") from None


def _web_page(name: str, text: str) -> str:
    if re.search(r"(?i)password|log ?in|sign ?in", text):
        return f"{name} is a saved login page (HTML), not data. Sign in and download the file anew."
    return f"{name} is a web page (HTML), not a data file. Download the table as CSV or a workbook."


def _read_workbook(document: Document, options: Options, selection: Selection) -> File:
    book = Workbook(document)
    file = File(document.name, is_workbook=True)
    sheets = book.sheet_names(options.sheets)
    refusals, faults = [], []
    for tab in sheets:
        try:
            file.drafts += _read_sheet(book.sheet(tab), options)
        except MortkitError as error:
            if options.sheets or len(sheets) == 1:
                raise
            file.skipped_sheets.append(tab)
            if isinstance(error, NoMortality):
                refusals.append(error)
            elif not _is_unwanted(tab, selection):
                faults.append(error)
    if faults and len(faults) > len(sheets) - len(file.skipped_sheets):
        raise MortkitError(f"{faults[0]} To read other sheets, name them with --sheet.")
    if not file.drafts and refusals:
        # A cover sheet has no ages; the sheet that has some says more about the workbook.
        raise min(refusals, key=lambda refusal: isinstance(refusal, NoAges))
    unread = [*faults, *(refusal for refusal in refusals if isinstance(refusal, Unrecognised))]
    file.doubts += [f"Skipped: {error}" for error in unread[:3]]
    return file


def _is_unwanted(sheet: str, selection: Selection) -> bool:
    named = read_context([], sheet, "").heading
    known = {"sheet": sheet, "year": named.year, "sex": named.sex}
    return selection.rules_out({key: value for key, value in known.items() if value})
