"""Sorting the rows of a sheet into titles, headers, section labels, data and footnotes."""

import re
from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np

from mortkit import Array, MortkitError
from mortkit_workbench._reading.formats.sheet import Sheet, factorise
from mortkit_workbench._reading.labels.ages import is_no_age, is_part_of_year, parse_age
from mortkit_workbench._reading.labels.headings import is_age_header, parse_heading
from mortkit_workbench._reading.labels.numbers import is_missing, is_number
from mortkit_workbench._reading.labels.words import period_of, sex_of

_AGE, _LEFT_OUT, _OTHER, _DETAIL = range(4)
_FIRST_ROWS = 60
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[-. ][^\W\d]{3,4}\.?|[^\W\d]{3}-\d\d|\d\d?/\d\d?/\d+")


@attrs.define
class Block:
    """The rows under one header."""

    # Titles and header, top first, as whole rows of the sheet.
    above: list[list[str]]
    rows: list[Array] = attrs.field(factory=list)
    # For each run of rows, the labels that stand on lines of their own before it.
    sections: list[list[str]] = attrs.field(factory=list)


@attrs.frozen
class Panel:
    """The columns that share a column of ages."""

    sheet: Sheet
    columns: range
    age: int
    # Rows at the foot that have values but no age.
    dropped: list[int] = attrs.field(factory=list)

    def cells(self, row: Sequence[str]) -> dict[int, str]:
        """A row's cells that say something: a rule or a comment says nothing."""
        cells = {j: row[j] for j in self.columns if row[j]}
        return {} if all(re.fullmatch(r"[-_=+:`~ ]+", cell) for cell in cells.values()) else cells


def find_blocks(panel: Panel) -> tuple[list[Block], list[str], list[str]]:
    """The blocks, the age label of every row of the sheet, and the labels of rows left out."""
    labels = _age_labels(panel)
    distinct, codes = factorise(labels)
    kinds = np.array(
        [_AGE if parse_age(x) else _LEFT_OUT if x and is_no_age(x) else _OTHER for x in distinct]
    )[codes]
    left_out = _skip_first_months(labels, kinds) + _settle_edges(panel, kinds, labels)
    data = np.flatnonzero(kinds == _AGE)
    if not data.size:
        return [], labels, []
    blocks = [_first_block(panel, int(np.argmax((kinds == _AGE) | (kinds == _DETAIL))))]
    start = 0
    others = np.flatnonzero(kinds == _OTHER)
    others = others[others > data[0]]
    following = np.searchsorted(data, others)
    for gap in np.split(others, np.flatnonzero(np.diff(following)) + 1) if others.size else []:
        stop = int(np.searchsorted(data, gap[0]))
        rows = _text_rows(panel, gap, at_end=stop == data.size)
        if not any(map(panel.cells, rows)) or stop == data.size:
            continue
        blocks[-1].rows.append(data[start:stop])
        start = stop
        if any(_is_header(panel, row) for row in rows):
            blocks.append(_block_under(panel, rows))
        else:
            blocks[-1].sections.append(_lines(panel, rows))
    blocks[-1].rows.append(data[start:])
    return blocks, labels, left_out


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
        known = parse_age(last) or is_no_age(last)
        filled.append(last if is_key and known and counts[key] > 2 else label)
    return filled


def _skip_first_months(labels: list[str], kinds: Array) -> list[str]:
    """Some tables begin with days or months, and then start again at age 0 in years."""
    ages = [parse_age(label) for label in labels[:_FIRST_ROWS]]
    first = next((i for i, age in enumerate(ages) if age), 0)
    start = next((i for i in range(first) if is_part_of_year(labels[i])), None)
    if start is None:
        return []
    births = [i for i, age in enumerate(ages[: start + 12]) if age and age.start == 0]
    if not births:
        return []
    kinds[start : births[-1]] = _DETAIL
    return ["parts of the first year"]


def _settle_edges(panel: Panel, kinds: Array, labels: list[str]) -> list[str]:
    """Numbered footnotes and numbered columns look like ages, and a section may be called Total."""
    sheet = panel.sheet
    data = np.flatnonzero(kinds == _AGE)
    for index in data[:1]:
        numbers = [cell.strip("()") for cell in panel.cells(sheet.row(index)).values()]
        counted = [str(number + 1) for number in range(len(numbers))]
        again = data.size > 1 and (age := parse_age(labels[data[1]])) and age.start != 2
        if len(numbers) > 2 and numbers == counted and again:
            kinds[index] = _LEFT_OUT
    for edge in (data[::-1], data):
        for index in edge:
            rest = [cell for j, cell in panel.cells(sheet.row(index)).items() if j != panel.age]
            if not rest or any(map(is_number, rest)) or not any(map(_is_prose, rest)):
                break
            if len(rest) > 2:
                break
            kinds[index] = _OTHER
    left_out = []
    for index in np.flatnonzero(kinds == _LEFT_OUT):
        if len(panel.cells(sheet.row(int(index)))) == 1:
            kinds[index] = _OTHER
        else:
            left_out.append(labels[index])
    return [label for label in dict.fromkeys(left_out) if is_no_age(label)]


def _is_prose(cell: str) -> bool:
    return cell.count(" ") > 1 and not is_missing(cell)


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
    beyond = [parse_heading(cell) for j, cell in cells.items() if j != panel.age]
    if _numbers(panel, row):
        return False
    return sum(heading.names_measure or heading.plain for heading in beyond) > (len(beyond) > 2)


def _numbers(panel: Panel, row: Sequence[str]) -> list[str]:
    """The values in a row, unless they are all years."""
    numbers = [c for j, c in panel.cells(row).items() if j != panel.age and is_number(c)]
    return [] if all(map(period_of, numbers)) else numbers


def _text_rows(panel: Panel, indices: Sequence[int] | Array, *, at_end: bool) -> list[list[str]]:
    """Rows without an age. One with values must not vanish, unless it is plainly no data."""
    rows: list[list[str]] = []
    for index in indices:
        row = panel.sheet.row(index)
        label, cells = row[panel.age], list(panel.cells(row).values())
        if cells and cells[0].startswith("#") and not is_missing(cells[0]):
            continue
        if not _has_values(panel, row) or is_age_header(label):
            rows.append(row)
            continue
        apart = at_end and bool(rows) and not (label[:1].isdigit() and len(label) < 30)
        summary = at_end and not any(map(str.isdigit, label)) and bool(label)
        numbering = all(re.fullmatch(r"\(\d+\)|-?\d", cell) for cell in cells) and len(cells) > 2
        if at_end and not label and not apart and not any(map(is_no_age, cells)):
            panel.dropped.append(int(index))
        elif not (apart or summary or numbering or any(map(is_no_age, cells))):
            raise MortkitError(f"{panel.sheet.place(index, panel.age)}: {not_an_age(label)}")
    return rows


def _has_values(panel: Panel, row: Sequence[str]) -> bool:
    label = row[panel.age]
    if label[:1].isdigit() and not period_of(label) and len(label) < 30:
        return any(is_number(cell) for j, cell in panel.cells(row).items() if j != panel.age)
    return bool(_numbers(panel, row)) and len(label) < 50


def not_an_age(label: str) -> str:
    if not label:
        return "the row has values but no age. Give it one, or call it Total."
    if _DATE.fullmatch(label):
        return f"{label!r} is a date: a spreadsheet does that to ages such as 1-4. Write '1 to 4'."
    return (
        f"{label!r} is not an age. Write it as 65, 65-69 or 85+, or name the column of ages "
        "with --column age=HEADER."
    )
