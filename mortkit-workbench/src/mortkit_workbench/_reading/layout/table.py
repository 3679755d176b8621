"""The general table reader: from a sheet to the drafts of its populations.

It finds the ages, turning the sheet first if they run across. Each column of ages heads a panel, a
panel's rows fall into blocks under a header each, and a block's columns are given roles. Nothing is
scaled or judged yet.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from mortkit import Advice, Note
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.ages import parse_age
from mortkit_workbench._reading.labels.headings import (
    OTHER_SUBJECTS,
    is_age_end_header,
    is_age_header,
    is_time_header,
    measure_in,
    parse_heading,
)
from mortkit_workbench._reading.labels.numbers import is_number
from mortkit_workbench._reading.labels.words import spaced
from mortkit_workbench._reading.layout.age_column import ages_in, unit_of_ages
from mortkit_workbench._reading.layout.ages_down import with_ages_down
from mortkit_workbench._reading.layout.block_drafts import block_drafts
from mortkit_workbench._reading.layout.column_roles import assign_roles
from mortkit_workbench._reading.layout.drafts import Draft, join_continued
from mortkit_workbench._reading.layout.row_blocks import Panel, find_blocks, not_an_age
from mortkit_workbench._reading.left_out import reason_of
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.questions import unsettled
from mortkit_workbench._reading.refusals import NAME_THE_COLUMNS, NoAges, NoMortality

_ROWS_SEARCHED = 5000
# A longer file with no ages is a list of places or dates, and slow to try.
_MOST_COUNTED = 1000
_FRACTION = re.compile(r"0[.,]\d|\d[\d.]*[eE]-")
_COUNT_THE_ROWS = Note(
    "count-the-rows",
    "If its rows are ages in order, give the first, in the form {form}.",
    form=Advice(first_age="AGE"),
)


def read_sheet(sheet: Sheet, options: Options) -> list[Draft]:
    if not sheet.width:
        raise NoAges(f"{sheet.label} is empty.")
    table, ages, options = with_ages_down(sheet, options)
    drafts: list[Draft] = []
    skipped, tables = None, 0
    for panel in _panels(table, ages, options):
        blocks, labels = find_blocks(panel)
        context, tables = None, tables + len(blocks)
        for block in blocks:
            roles = assign_roles(panel, block, labels, options, context)
            context = roles.context
            try:
                drafts += block_drafts(roles, block)
            except NoMortality as refusal:
                skipped = skipped or refusal
                reason = reason_of(refusal, table.label)
                table.leave_out(f"the table at row {roles.rows[0] + 1}", reason)
    if not drafts:
        raise skipped or _no_ages(sheet)
    return join_continued(drafts) if tables > 1 else drafts


def _panels(sheet: Sheet, ages: Sequence[int], options: Options) -> Iterator[Panel]:
    """Tables side by side are alike, so each has as many columns before its ages as the first."""
    lead = ages[0] if ages else 0
    starts = [0] + [max(age - lead, before + 2) for before, age in pairwise(ages)]
    for age, start, stop in zip(ages, starts, [*starts[1:], sheet.width], strict=False):
        columns = range(min(start, age), max(stop, age + 1))
        yield Panel(sheet, columns, age, unit_of_ages(sheet, age, options), [])


def _no_ages(sheet: Sheet) -> NoMortality:
    rows = [[cell for cell in row if cell] for row in sheet.head(12) if any(row)]
    if not rows:
        return NoAges(f"{sheet.label} is empty.")
    named = {measure_in(spaced(cell[:200])) for row in rows[:4] for cell in row[:20]}
    subjects = [subject for subject in OTHER_SUBJECTS if subject in named]
    if "ex" in named and named.isdisjoint(("lx", "qx", "mx")):
        subjects.append("life expectancies")
    if subjects:
        return NoMortality(f"{sheet.label} holds {subjects[0]}, not mortality by age.")
    worded = [row for row in rows if len(row) > 1 and not is_number(row[0])]
    shown = ", ".join(max(worded or rows, key=len)[:8])[:100]
    head = sheet.head(40)
    for top, row in enumerate(head[:12]):
        for j in (
            j for j, cell in enumerate(row) if is_age_header(cell) and sum(map(bool, row)) > 1
        ):
            for index in range(top + 1, len(head)):
                cell = head[index][j]
                if any(map(str.isdigit, cell)) and not (parse_age(cell) or _FRACTION.match(cell)):
                    return NoAges(not_an_age(cell[:40]).after(f"{sheet.place(index, j)}: "))
    if len(rows) == 1:
        return NoAges(f"{sheet.label} has one line ({shown!r}) and no rows of data.")
    # Rows are counted as ages only beside what may be mortality, and the user confirms the first.
    known = any(parse_heading(cell).names_measure for row in rows[:4] for cell in row)
    known = known or all(map(is_number, rows[0]))
    below = [cell for row in rows[2:] for cell in row]
    known = known or sum(bool(_FRACTION.match(cell)) for cell in below) > 0.9 * len(below)
    counted = [Advice(first_age=0)] if known else []
    return NoAges(
        unsettled(
            "no-ages",
            "{file} has no column of ages among {headers!r}.",
            _places_of_ages(sheet) or (counted if sheet.height <= _MOST_COUNTED else []),
            otherwise=_COUNT_THE_ROWS if counted else NAME_THE_COLUMNS,
            file=sheet.label,
            headers=shown,
        )
    )


def _places_of_ages(sheet: Sheet) -> list[Advice]:
    """The columns, and the row, whose numbers rise as ages do."""
    head, rows = sheet.head(40), np.arange(min(sheet.height, _ROWS_SEARCHED))
    fewest = 2 if sheet.height < 5 else 3
    # In a long table, an age may last for many rows.
    columns = (dict.fromkeys(sheet.column(j, rows)) for j in range(min(sheet.width, 40)))
    starts = {j: _rising_ages(list(cells)[:40]) for j, cells in enumerate(columns)}
    found = [j for j in starts if len(starts[j]) >= fewest and not is_age_end_header(head[0][j])]
    places = []
    # Row numbers are the last resort.
    for j in [j for j in found if starts[j] != [1, 2, 3, 4, 5]] or found:
        header = head[0][j]
        column = {"age": header if header.isalpha() and head[0].count(header) == 1 else j + 1}
        timed = [Advice(column=column, age_unit=unit) for unit in ("days", "weeks", "years")]
        places += timed if is_time_header(header) else [Advice(column=column)]
    for row in head[:10]:
        digits = {j: m[0] for j, cell in enumerate(row) if (m := re.search(r"[\d.]*\d", cell[:30]))}
        if len({*digits.values()}) == len(digits) and len(_rising_ages([*digits.values()])) > 2:
            return [*places, Advice(column={"ages": f"{min(digits) + 1}-{max(digits) + 1}"})]
    return places


def _rising_ages(cells: Sequence[str]) -> list[float]:
    starts = list(dict.fromkeys(age.start for age in ages_in(cells)))[:5]
    return starts if all(0.5 <= b - a <= 20 for a, b in pairwise(starts)) else []
