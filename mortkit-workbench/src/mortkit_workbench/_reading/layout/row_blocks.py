"""Sorting the rows of a sheet into titles, headers, section labels, data and footnotes.

The cell in the column of ages decides a row's kind. A run of rows with ages is data, and the text
between two runs either is a new header or labels a section. A row with values and no age is always
named as left out, or else is an error.
"""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import attrs
import numpy as np

from mortkit import Advice, Array, MortkitError, Note
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.ages import (
    PART_OF_YEAR,
    TOTAL,
    UNKNOWN,
    Age,
    is_part_of_year,
    is_unit,
    parse_age,
    why_no_age,
)
from mortkit_workbench._reading.labels.headings import is_age_header, parse_heading
from mortkit_workbench._reading.labels.numbers import factorise, is_missing, is_number
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import period_of, sex_of
from mortkit_workbench._reading.left_out import listed
from mortkit_workbench._reading.questions import reopened, unsettled
from mortkit_workbench._reading.refusals import doubt

# An unplaced row belongs to a population, and to no age that can be told.
_AGE, _UNPLACED, _LEFT_OUT, _OTHER, _DETAIL = range(5)
_FIRST_ROWS = 60
# "Rates per 1,000" without quotes, whose comma has cut it into a label and a number.
_CUT_FOOTNOTE = pattern(r"\D+ 10{0,2},000\b")
_DATE = pattern(r"\d{4}-\d\d-\d\d.*|\d\d?[-. ][^\W\d]{3,4}\.?|[^\W\d]{3}-\d\d|\d\d?/\d\d?/\d+")


@attrs.define(eq=False, repr=False)
class Block:
    """The rows under one header."""

    # Titles and header, top first, as whole rows of the sheet.
    above: list[list[str]]
    rows: list[Array] = attrs.field(factory=list)
    # For each run of rows, the labels that stand on lines of their own before it.
    sections: list[list[str]] = attrs.field(factory=list)


class Panel(NamedTuple):
    """The columns that share a column of ages."""

    sheet: Sheet
    columns: range
    age: int
    # As `parse_age` takes it.
    unit: str | None
    doubts: list[Note]

    def age_of(self, label: str) -> Age | None:
        return parse_age(label, self.unit)

    def cells(self, row: Sequence[str]) -> dict[int, str]:
        """A row's cells that say something: a rule or a comment says nothing."""
        cells = {j: row[j] for j in self.columns if row[j]}
        return {} if all(re.fullmatch(r"[-_=+:`~ ]+", cell) for cell in cells.values()) else cells

    def beside_age(self, row: Sequence[str]) -> list[str]:
        return [cell for j, cell in self.cells(row).items() if j != self.age]

    def has_numbers(self, row: Sequence[str]) -> bool:
        """Whether there are values in a row, unless they are all years."""
        return any(is_number(cell) and not period_of(cell) for cell in self.beside_age(row))


def find_blocks(panel: Panel) -> tuple[list[Block], list[str]]:
    """The blocks, and the age label of every row of the sheet."""
    labels = _age_labels(panel)
    distinct, codes = factorise(labels)
    kinds = np.array(
        [_AGE if panel.age_of(x) else _LEFT_OUT if why_no_age(x) else _OTHER for x in distinct]
    )[codes]
    if not panel.unit:
        _skip_first_months(labels, kinds)
    _settle_edges(panel, kinds, labels)
    if not (kinds == _AGE).any():
        return [], labels
    _find_unplaced(panel, kinds, labels)
    name_unused(panel.sheet, "row", _unused_rows(panel, kinds, labels))
    data = np.flatnonzero(kinds <= _UNPLACED)
    blocks = [_first_block(panel, int(np.argmax((kinds <= _UNPLACED) | (kinds == _DETAIL))))]
    start, last_age = 0, np.flatnonzero(kinds == _AGE)[-1]
    others = np.flatnonzero(kinds == _OTHER)
    for stop, indices in groupby(others[others > data[0]], partial(bisect, data)):
        gap = list(indices)
        at_end = gap[0] > last_age
        rows = _text_rows(panel, gap, at_end=at_end)
        if at_end or not any(map(panel.cells, rows)):
            continue
        blocks[-1].rows.append(data[start:stop])
        start = stop
        if any(_is_header(panel, row) for row in rows):
            blocks.append(_block_under(panel, rows))
        else:
            blocks[-1].sections.append(_lines(panel, rows))
    blocks[-1].rows.append(data[start:])
    return blocks, labels


def _find_unplaced(panel: Panel, kinds: Array, labels: list[str]) -> None:
    """Rows of unknown age, and rows that carry the table on under labels that are not ages."""

    def numbered(index: int) -> set[int]:
        cells = panel.cells(panel.sheet.row(index))
        return {j for j, cell in cells.items() if j != panel.age and is_number(cell)}

    aged = np.flatnonzero(kinds == _AGE)
    last = int(aged[-1])
    for index in np.flatnonzero(kinds == _LEFT_OUT).tolist():
        reason = why_no_age(labels[index])
        if reason == UNKNOWN and panel.has_numbers(panel.sheet.row(index)):
            kinds[index] = _UNPLACED
        # A total may be all that a column holds.
        if reason == TOTAL and index == last + 1:
            further = numbered(index) - numbered(last)
            if not all(any(panel.sheet.column(j, aged)) for j in further):
                kinds[index] = _UNPLACED
    unread = []
    for index in range(last + 1, len(labels)):
        label = labels[index]
        if kinds[index] == _UNPLACED:
            continue
        said = (
            why_no_age(label) or any(map(str.isdigit, label)) or parse_heading(label).names_measure
        )
        if not label or said or not numbered(index) >= numbered(last) > set():
            break
        kinds[index] = _UNPLACED
        unread.append(repr(label[:30]))
    if unread:
        template = (
            "no age can be read in {rows}, so the table ends before. "
            "Write ages as 65, 65-69 or 85+."
        )
        panel.doubts.append(doubt("unread-ages", template, rows=listed("row", unread)))


def _unused_rows(panel: Panel, kinds: Array, labels: list[str]) -> Iterator[tuple[int, str, str]]:
    """Every row that has a number and no age, whatever rule set it aside."""
    for index in np.flatnonzero(kinds != _AGE).tolist():
        if kinds[index] == _DETAIL:
            yield index, labels[index], PART_OF_YEAR
        elif kinds[index] != _OTHER or panel.has_numbers(panel.sheet.row(index)):
            yield index, labels[index], why_no_age(labels[index]) or "no age"


def name_unused(sheet: Sheet, noun: str, unused: Iterable[tuple[int, str, str]]) -> None:
    """Name rows or columns as left out. Each comes with its position, label and reason."""
    by_reason: dict[str, list[str]] = {}
    for index, label, reason in unused:
        by_reason.setdefault(reason, []).append(repr(label[:30]) if label else str(index + 1))
    for reason, names in by_reason.items():
        sheet.leave_out(listed(noun, names), reason)


def _age_labels(panel: Panel) -> list[str]:
    """The column of ages, filled downwards where each age is written once for several rows."""
    labels = panel.sheet.column(panel.age)
    if labels.count("") < len(labels) / 3 or panel.age + 2 not in panel.columns:
        return labels
    beside = panel.sheet.column(panel.age + 1)
    filled, last, counts = [], "", Counter(beside)
    for label, key in zip(labels, beside, strict=True):
        last = label or last
        is_key = key and (period_of(key) or not is_number(key))
        known = panel.age_of(last) or why_no_age(last)
        filled.append(last if is_key and known and counts[key] > 2 else label)
    return filled


def _skip_first_months(labels: list[str], kinds: Array) -> None:
    """Some tables begin with days or months, and then start again at age 0 in years."""
    ages = [parse_age(label) for label in labels[:_FIRST_ROWS]]
    first = next((i for i, age in enumerate(ages) if age), 0)
    months = [i for i in range(first) if is_part_of_year(labels[i]) or is_unit(labels[i])]
    if months:
        start = months[0]
        births = [i for i, age in enumerate(ages[: start + 12]) if age and age.start == 0]
        kinds[start : max(births, default=start)] = _DETAIL


def _settle_edges(panel: Panel, kinds: Array, labels: list[str]) -> None:
    """Numbered footnotes and numbered columns look like ages, and a section may be called Total."""
    sheet = panel.sheet
    data = np.flatnonzero(kinds == _AGE)
    for index in data[:1]:
        numbers = [cell.strip("()") for cell in panel.cells(sheet.row(index)).values()]
        counted = [str(number + 1) for number in range(len(numbers))]
        again = data.size > 1 and (age := panel.age_of(labels[data[1]])) and age.start != 2
        if len(numbers) > 2 and numbers == counted and again:
            kinds[index] = _LEFT_OUT
    for edge in (data[::-1], data):
        for index in edge:
            rest = panel.beside_age(sheet.row(index))
            prose = [cell for cell in rest if cell.count(" ") > 1 and not is_missing(cell)]
            if not prose or len(rest) > 2 or any(map(is_number, rest)):
                break
            kinds[index] = _OTHER
    for index in np.flatnonzero(kinds == _LEFT_OUT):
        if len(panel.cells(sheet.row(int(index)))) == 1:
            kinds[index] = _OTHER


def _first_block(panel: Panel, first: int) -> Block:
    rows = [panel.sheet.row(index) for index in range(first)]
    headers = [i for i, row in enumerate(rows) if _is_header(panel, row)]
    headed = [i for i in headers if is_age_header(rows[i][panel.age])]
    start = (headed or headers or [first])[-1] + 1
    return _block_under(panel, rows[:start] + _text_rows(panel, range(start, first), at_end=False))


def _block_under(panel: Panel, rows: list[list[str]]) -> Block:
    """Lines of one cell between the header and the data label the first section."""
    split = len(rows)
    if any(_is_header(panel, row) for row in rows):
        while len(cells := panel.cells(rows[split - 1])) < 2:
            if cells and not _is_section(panel, *next(iter(cells.items()))):
                break
            split -= 1
    return Block(rows[:split], sections=[_lines(panel, rows[split:])])


def _is_section(panel: Panel, column: int, cell: str) -> bool:
    if column <= panel.age:
        return not is_age_header(cell) or parse_heading(cell).names_measure
    return bool(sex_of(cell) or period_of(cell))


def _lines(panel: Panel, rows: list[list[str]]) -> list[str]:
    return [" ".join(cells.values()) for row in rows if (cells := panel.cells(row))]


def _is_header(panel: Panel, row: Sequence[str]) -> bool:
    cells = panel.cells(row)
    if len(cells) < 2 or (next(iter(cells.values())).startswith("#") and not row[panel.age]):
        return False
    if is_age_header(row[panel.age]):
        return True
    beyond = [parse_heading(cell) for cell in panel.beside_age(row)]
    known = sum(heading.names_measure or heading.plain for heading in beyond)
    return known > (len(beyond) > 2) and not panel.has_numbers(row)


def _text_rows(panel: Panel, indices: Sequence[int] | Array, *, at_end: bool) -> list[list[str]]:
    """Rows without an age. One with values must not vanish, unless it is plainly no data."""
    rows: list[list[str]] = []
    for index in indices:
        row = panel.sheet.row(index)
        label, cells = row[panel.age], list(panel.cells(row).values())
        if cells and cells[0].startswith("#") and not is_missing(cells[0]):
            continue
        if at_end and _CUT_FOOTNOTE.match(",".join(cells)):
            continue
        if len(label) > 1 and is_missing(label) and not panel.has_numbers(row):
            continue  # a frame's row of nothing but its keys
        if why_no_age(label) and len(cells) > 2 and is_missing(cells[-1]):
            continue  # a total that is missing is no header
        if not _has_values(panel, row) or is_age_header(label):
            rows.append(row)
            continue
        apart = at_end and bool(rows) and not (label[:1].isdigit() and len(label) < 30)
        summary = at_end and not any(map(str.isdigit, label)) and bool(label)
        numbering = all(re.fullmatch(r"\(\d+\)|-?\d", cell) for cell in cells) and len(cells) > 2
        total = _is_total(panel, int(index))
        if at_end and not label and not apart and not total:
            template = (
                "row {row} has values but no age, and is left out. Give it one, or call it Total."
            )
            panel.doubts.append(doubt("row-without-age", template, row=int(index) + 1))
        elif not (apart or summary or numbering or total):
            fault = not_an_age(label).after(f"{panel.sheet.place(index, panel.age)}: ")
            # Above the first age, such a row is part of the header, as are sample sizes.
            earlier = panel.sheet.head(min(int(index), _FIRST_ROWS))
            in_header = not any(map(str.isdigit, label)) and not any(
                panel.age_of(r[panel.age]) for r in earlier
            )
            raise MortkitError(or_skip_row(fault, int(index), always_ask=not in_header))
    return rows


def _is_total(panel: Panel, index: int) -> bool:
    """Whether a cell says so, other than a key such as the sex Total that rows with ages have."""
    sheet = panel.sheet
    row = sheet.row(index)
    near = (sheet.row(at) for at in (index - 1, index + 1) if 0 <= at < sheet.height)
    aged = [other for other in near if panel.age_of(other[panel.age])] if row[panel.age] else []
    return any(
        why_no_age(cell) and all(other[j] != cell for other in aged)
        for j, cell in panel.cells(row).items()
    )


def _has_values(panel: Panel, row: Sequence[str]) -> bool:
    label = row[panel.age]
    if label[:1].isdigit() and not period_of(label) and len(label) < 30:
        return any(map(is_number, panel.beside_age(row)))
    return panel.has_numbers(row) and len(label) < 50


def or_skip_row(fault: Note, row: int, *, always_ask: bool = True) -> Note:
    """A fault in one row, with the reading that does without the row, if it has no other."""
    if "candidates" in fault.fields:
        return fault
    return reopened(fault, [Advice(skip_row=row + 1)], always_ask=always_ask)


def not_an_age(label: str) -> Note:
    if not label:
        return Note(
            "row-without-age", "the row has values but no age. Give it one, or call it Total."
        )
    if _DATE.fullmatch(label):
        template = (
            "{label!r} is a date: a spreadsheet does that to ages such as 1-4. Write '1 to 4'."
        )
        return Note("date-as-age", template, label=label)
    if parse_age(label, "days") and not period_of(label):
        units = [Advice(age_unit=unit) for unit in ("days", "weeks", "months")]
        return unsettled(
            "age-not-in-years", "{label!r} is not an age in years.", units, label=label
        )
    return Note("not-an-age", "{label!r} is not an age. Write it as 65, 65-69 or 85+.", label=label)
