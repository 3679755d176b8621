"""From the books of one source to drafts, by whichever reader suits each of their sheets."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import suppress

import attrs

from mortkit import Advice, MortkitError, Note
from mortkit_workbench._reading.formats.encodings import garbled
from mortkit_workbench._reading.formats.separated_text import text_sheet
from mortkit_workbench._reading.formats.sheet import Sheet, sheet_label
from mortkit_workbench._reading.formats.workbooks import Book, Table
from mortkit_workbench._reading.formats.xtbml import TableSet, is_export, parse_export
from mortkit_workbench._reading.layout.actuarial_tables import actuarial_drafts
from mortkit_workbench._reading.layout.drafts import Draft, unify_keys
from mortkit_workbench._reading.layout.own_workbook import own_drafts
from mortkit_workbench._reading.layout.table import read_sheet
from mortkit_workbench._reading.layout.tidy import is_tidy, tidy_populations
from mortkit_workbench._reading.layout.titles import read_context
from mortkit_workbench._reading.left_out import LeftOut, reason_of
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.questions import closed, reopened
from mortkit_workbench._reading.records.columns import Column
from mortkit_workbench._reading.records.headers import columns_of_lives, header_of_lives
from mortkit_workbench._reading.refusals import NoAges, NoMortality, Unrecognised
from mortkit_workbench._reading.selection import Selection

# A file of one line with more cells than this is no header without its rows.
_LONGEST_HEADER = 40


@attrs.define(eq=False, repr=False)
class File:
    name: str
    options: Options
    drafts: list[Draft] = attrs.field(factory=list)
    # The columns of each sheet with a row for each life, and their credit if they are bundled.
    lives: list[list[Column]] = attrs.field(factory=list)
    credit: str | None = None
    left_out: list[LeftOut] = attrs.field(factory=list)
    doubts: list[Note] = attrs.field(factory=list)
    # Why a member of an archive was passed over.
    refusal: NoMortality | None = None


def read_books(books: Sequence[Book], options: Options) -> Iterator[File]:
    refusals = []
    for book in books:
        try:
            yield _read_book(book, options)
        except NoMortality as refusal:
            if not book.among_others:
                raise
            refusals.append(refusal)
            unused = LeftOut(book.name, "the file", reason_of(refusal, book.name))
            yield File(book.name, options, left_out=[unused], refusal=refusal)
    if len(refusals) == len(books):
        raise MortkitError(_most_telling(refusals).note)


def _most_telling(refusals: Sequence[NoMortality]) -> NoMortality:
    """A cover sheet has no ages; the sheet that has some says more about the rest."""
    return min(
        refusals, key=lambda one: (not isinstance(one, Unrecognised), isinstance(one, NoAges))
    )


def _read_book(book: Book, options: Options) -> File:
    file = File(book.name, options, credit=book.credit)
    if not (options.sheet or options.column) and (own := own_drafts(book)):
        file.drafts += own
        return file
    tabs = book.sheet_names(options.sheet)
    for tab in book.hidden:
        if not options.sheet and tab not in tabs:
            template = "hidden; to read it, give {advice}"
            reason: str = Note("hidden-sheet", template, advice=Advice(sheet=tab))
            file.left_out.append(LeftOut(book.name, f"sheet {tab!r}", reason))
    errors: dict[str, MortkitError] = {}
    for tab in tabs:
        try:
            _add_checked_table(file, book.sheet(tab))
        except MortkitError as error:
            if options.sheet or len(tabs) == 1:
                raise
            errors[tab] = error
            reason = reason_of(error, sheet_label(book.name, tab))
            file.left_out.append(LeftOut(book.name, f"sheet {tab!r}", reason))
    _weigh_errors(file, errors, len(tabs) - len(errors))
    if len(tabs) > 1:
        unify_keys(file.drafts)
    return file


def _weigh_errors(file: File, errors: dict[str, MortkitError], sound: int) -> None:
    """One bad sheet stops no other. Where most are bad, the workbook has been misunderstood."""
    refusals = [error for error in errors.values() if isinstance(error, NoMortality)]
    faults = [tab for tab in errors if errors[tab] not in refusals and _is_wanted(tab, file)]
    if len(faults) > sound:
        raise MortkitError(errors[faults[0]].note)
    if refusals and not sound:
        raise _most_telling(refusals)
    unread = [*faults, *(tab for tab in errors if isinstance(errors[tab], Unrecognised))]
    for tab in unread[:3]:
        skipped = closed(errors[tab].note).after("Skipped: ")
        file.doubts.append(reopened(skipped, [Advice(sheet=tab)]))


def _is_wanted(tab: str, file: File) -> bool:
    named = read_context([], tab, "").heading
    known = {"sheet": tab, "year": named.year, "sex": named.sex}
    selection = Selection.of(file.options.where)
    return not selection.rules_out({key: value for key, value in known.items() if value})


def _add_checked_table(file: File, table: Table) -> None:
    """As `_add_table`, with a word about text that was decoded wrongly."""
    head = [cell for row in table.head(40) for cell in row] if isinstance(table, Sheet) else []
    first = len(file.drafts)
    try:
        _add_table(file, table)
    except MortkitError as error:
        if doubt := garbled(head):
            raise type(error)(closed(error.note, " {garbled}", garbled=doubt)) from None
        raise
    labels = {str(value) for draft in file.drafts[first:] for value in draft.group.values()}
    if doubt := garbled(sorted(labels) if file.drafts else head):
        file.doubts.append(doubt.after(f"{file.name}: "))


def _add_table(file: File, table: Table) -> None:
    if isinstance(table, Sheet):
        table = _prepared(table, file.options)
    if isinstance(table, list):
        file.drafts += [Draft.of(file.name, one, file.credit) for one in table]
    elif isinstance(table, TableSet):
        file.drafts += actuarial_drafts(table)
    elif is_export(table):
        file.drafts += actuarial_drafts(parse_export(table))
    elif is_tidy(table) and not file.options.column:
        file.drafts += [Draft.of(table.label, one) for one in tidy_populations(table)]
        file.left_out += table.left_out
    else:
        _add_sheet(file, table)


def _prepared(sheet: Sheet, options: Options) -> Sheet:
    """A copy for this reading, without the rows that the user wants skipped."""
    sheet = copy.copy(sheet)
    sheet.left_out = list(sheet.left_out)
    if sheet.width == 1 and sheet.height > 3 and options.first_age is None:
        # A spreadsheet that expects another separator puts each whole line in one cell.
        with suppress(MortkitError):
            lines = (f"{' '.join(cell.splitlines())}\n" for cell in sheet.column(0))
            sheet = text_sheet(sheet.name, lines, sheet.tab)
    if sheet.height == 1 and sheet.width > _LONGEST_HEADER:
        # A program's list of values, perhaps in brackets, becomes a column.
        line, place = sheet.row(0), sheet.place
        sheet = sheet.rewritten(([cell.strip("[] ")] for cell in line), lambda i, _: place(0, i))
    if not options.skip_row:
        return sheet
    for row in options.skip_row:
        if row > sheet.height:
            raise MortkitError(f"{sheet.label} has no row {row} to skip.")
        sheet.leave_out(f"row {row}", "skipped")
    rows = ([] if i + 1 in options.skip_row else sheet.row(i) for i in range(sheet.height))
    kept = sheet.rewritten(rows, sheet.place)
    kept.percent_columns = sheet.percent_columns
    return kept


def _add_sheet(file: File, sheet: Sheet) -> None:
    if (top := header_of_lives(sheet, file.options, surely=True)) is None:
        try:
            file.drafts += read_sheet(sheet, file.options)
            file.left_out += sheet.left_out
            return
        except MortkitError:
            if (top := header_of_lives(sheet, file.options, surely=False)) is None:
                raise
    file.lives.append(columns_of_lives(sheet, top, file.options.skip_row))
