"""From one source to drafts, by whichever reader suits each of its files and sheets."""

import shlex
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import attrs

from mortkit import MortkitError
from mortkit_workbench._reading.formats.cells import open_book, text_table
from mortkit_workbench._reading.formats.document import Document
from mortkit_workbench._reading.formats.encodings import looks_garbled
from mortkit_workbench._reading.formats.frames import frame_sheet, is_frame
from mortkit_workbench._reading.formats.separated_text import text_sheet
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.formats.sources import documents
from mortkit_workbench._reading.formats.workbooks import Book
from mortkit_workbench._reading.formats.xtbml import TableSet, is_export, parse_export
from mortkit_workbench._reading.layout.actuarial_tables import actuarial_drafts
from mortkit_workbench._reading.layout.age_column import runs_by_age
from mortkit_workbench._reading.layout.drafts import Draft, unify_keys
from mortkit_workbench._reading.layout.table import read_sheet
from mortkit_workbench._reading.layout.tidy import is_tidy, tidy_populations
from mortkit_workbench._reading.layout.titles import read_context
from mortkit_workbench._reading.left_out import LeftOut, reason_of
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.refusals import NoAges, NoMortality, Unrecognised
from mortkit_workbench._reading.selection import Selection

_GARBLED = "Some text looks garbled: give its encoding, such as --encoding cp1251."


@attrs.define(eq=False, repr=False)
class File:
    name: str
    drafts: list[Draft] = attrs.field(factory=list)
    # Sheets with a row for each life, and their credit if they are bundled.
    lives: list[Sheet] = attrs.field(factory=list)
    credit: str | None = None
    is_workbook: bool = False
    skipped_sheets: list[str] = attrs.field(factory=list)
    left_out: list[LeftOut] = attrs.field(factory=list)
    doubts: list[str] = attrs.field(factory=list)
    # Why a member of an archive was passed over.
    refusal: NoMortality | None = None


def read_source(source: Any, options: Options, selection: Selection) -> Iterator[File]:
    if is_frame(source):
        yield _add_table(File("the frame"), frame_sheet(source, "the frame"), options)
        return
    refusals, any_read = [], False
    for document in documents(source):
        try:
            book = open_book(document)
            file = _read_book(book, options, selection) if book else _read_text(document, options)
            any_read = True
        except NoMortality as refusal:
            if not document.among_others:
                raise
            refusals.append(refusal)
            file = File(document.name, refusal=refusal)
            file.left_out.append(LeftOut(file.name, "the file", reason_of(refusal, file.name)))
        yield file
    if not any_read:
        raise MortkitError(" ".join(map(str, refusals[:3])))


def _add_table(file: File, table: Sheet | TableSet, options: Options) -> File:
    if (
        isinstance(table, Sheet)
        and table.width == 1
        and table.height > 3
        and options.first_age is None
    ):
        # A spreadsheet that expects another separator puts each whole line in one cell.
        with suppress(MortkitError):
            lines = (f"{' '.join(cell.splitlines())}\n" for cell in table.column(0))
            table = text_sheet(table.name, lines, table.tab)
    if isinstance(table, TableSet):
        file.drafts += actuarial_drafts(table)
    elif is_export(table):
        file.drafts += actuarial_drafts(parse_export(table))
    elif is_tidy(table) and not options.columns:
        file.drafts += [Draft.of(table.label, one) for one in tidy_populations(table)]
        file.left_out += table.left_out
    else:
        _add_sheet(file, table, options)
    return file


def _add_sheet(file: File, sheet: Sheet, options: Options) -> None:
    stated = options.one_header_each()
    # A column of ages is no sign of a row for each life, unless nothing else can be made of it.
    telling = {role: header for role, header in stated.items() if role != "age"}
    if (not telling and runs_by_age(sheet)) or not _holds_records(sheet, telling):
        try:
            file.drafts += read_sheet(sheet, options)
            file.left_out += sheet.left_out
            return
        except NoMortality:
            if "age" not in stated or sheet.height < 2 or not _holds_records(sheet, stated):
                raise
    file.lives.append(sheet)


def _holds_records(sheet: Sheet, columns: dict[str, str]) -> bool:
    # Imported late, since it builds on this package, and most tables never need it.
    from mortkit_workbench._reading.records.headers import find_layout

    return find_layout(sheet, columns) is not None


def _read_text(document: Document, options: Options) -> File:
    try:
        file = _add_table(File(document.name), text_table(document, options.encoding), options)
    except MortkitError as error:
        if looks_garbled(str(error)):
            raise type(error)(f"{error} {_GARBLED}") from None
        raise
    labels = {str(value) for draft in file.drafts for value in draft.group.values()}
    file.doubts += [f"{file.name}: {_GARBLED}"] * any(map(looks_garbled, labels))
    return file


def _read_book(book: Book, options: Options, selection: Selection) -> File:
    file = File(book.name, is_workbook=True)
    sheets = book.sheet_names(options.sheets)
    for tab in book.hidden if not options.sheets else ():
        if tab not in sheets:
            reason = f"hidden; to read it, give --sheet {shlex.quote(tab)}"
            file.left_out.append(LeftOut(book.name, f"sheet {tab!r}", reason))
    refusals, faults = [], []
    for tab in sheets:
        try:
            _add_table(file, book.sheet(tab), options)
        except MortkitError as error:
            if options.sheets or len(sheets) == 1:
                raise
            file.skipped_sheets.append(tab)
            reason = reason_of(error, f"{book.name}, sheet {tab}")
            file.left_out.append(LeftOut(book.name, f"sheet {tab!r}", reason))
            if isinstance(error, NoMortality):
                refusals.append(error)
            elif not _is_unwanted(tab, selection):
                faults.append(error)
    if faults and len(faults) > len(sheets) - len(file.skipped_sheets):
        sound = [tab for tab in sheets if tab not in file.skipped_sheets]
        advice = (
            f" Or read another sheet, as with --sheet {shlex.quote(sound[0])}." if sound else ""
        )
        raise MortkitError(f"{faults[0]}{advice}")
    if not (file.drafts or file.lives) and refusals:
        # A cover sheet has no ages; the sheet that has some says more about the workbook.
        raise min(refusals, key=lambda refusal: isinstance(refusal, NoAges))
    unread = [*faults, *(refusal for refusal in refusals if isinstance(refusal, Unrecognised))]
    file.doubts += [f"Skipped: {error}" for error in unread[:3]]
    unify_keys(file.drafts)
    return file


def _is_unwanted(sheet: str, selection: Selection) -> bool:
    named = read_context([], sheet, "").heading
    known = {"sheet": sheet, "year": named.year, "sex": named.sex}
    return selection.rules_out({key: value for key, value in known.items() if value})
