"""Tables with a column for each age."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from mortkit_workbench._reading.formats.sheet import Sheet, runs_of
from mortkit_workbench._reading.labels.ages import is_no_age, parse_age
from mortkit_workbench._reading.labels.headings import is_age_header, mentions_age, parse_heading
from mortkit_workbench._reading.labels.numbers import is_missing, is_number
from mortkit_workbench._reading.layout.age_column import Rows, ages_in

_SINGLE, _ABRIDGED = list(range(8)), [0, 1, 5, 10, 15, 20, 25, 30]
_STEM = re.compile(r"(.*?[^\W\d_][\s:_.-]*)((?:<\s?)?\d{1,3}(?:[-_]\d{1,3})?\+?(?: ?[a-z]+)?)")


def ages_across(sheet: Sheet) -> Sheet | None:
    """A table with a column for each age, rewritten with a row for each value."""
    head = sheet.head(40)
    for index in range(len(head)):
        if columns := _age_run(head, index):
            return _melt(sheet, head[: index + 1], columns)
        if any(map(is_number, head[index])):
            continue
        stem, labels = _without_stem(head[index])
        if stem and (columns := _age_run([labels], 0, named=True)):
            return _melt(sheet, [*head[:index], labels], columns, stem)
    return None


def _without_stem(row: Sequence[str]) -> tuple[str, list[str]]:
    """Headers such as deaths_0, deaths_1 or "Death rate, age 0-4": their measure, and the ages."""
    parts = [_STEM.fullmatch(cell[:200]) for cell in row]
    stems = Counter(part[1] for part in parts if part)
    if len(stems) != 1 or stems.total() < 8 or any(map(is_age_header, row[:2])):
        return "", []
    (stem,) = stems
    words = re.sub(r"(?i)\bages?\b", "", stem.replace("_", " ")).strip(" :.-,")
    if not parse_heading(words).names_measure:
        return "", []
    return words, [part[2] if part else cell for part, cell in zip(parts, row, strict=True)]


def _age_run(head: Rows, index: int, *, named: bool = False) -> list[int]:
    row = head[index]
    ages = {j: age for j, cell in enumerate(row) if cell and (age := parse_age(cell))}
    if len(ages) < 3:
        return []
    first = min(ages)
    starts = [age.start for age in ages.values()]
    if not starts[0] < starts[1] < starts[2] or not all(start.is_integer() for start in starts):
        return []
    if not named and sum(not age.bare for age in ages.values()) < 3:
        below = head[index + 1 :]
        if any(ages_in([r[j] for r in below]) and is_age_header(row[j]) for j in range(first)):
            return []
        above = [cell for r in head[max(index - 2, 0) : index] for cell in r[first:] if cell]
        named = any(map(mentions_age, row[:first])) or (len(above) == 1 and is_age_header(above[0]))
        regular = len(ages) > 7 and starts[0] == 0 and starts[:8] in (_SINGLE, _ABRIDGED)
        if not named and not (regular and first and not any(map(is_number, row[:first]))):
            return []
    # A label that is no age goes along too, to be reported.
    return [j for j in range(first, len(row)) if j in ages or _may_be_age(row[j])]


def _may_be_age(cell: str) -> bool:
    return cell[:1].isdigit() and not is_no_age(cell)


def _melt(sheet: Sheet, head: Rows, columns: list[int], measure: str = "value") -> Sheet:
    *above, labels = head
    stub = columns[0]
    # Rows with several labels above the ages, such as the sexes, become columns.
    spans = [row for row in above[-2:] if sum(bool(row[j]) for j in columns) > 1]
    filled = [_fill(row, columns) for row in spans]
    titles = [[" ".join(filter(None, row))] for row in above if row not in spans]
    names = ["" if mentions_age(cell) else cell for cell in labels[:stub]]
    sources: list[tuple[int, int]] = []

    def rows() -> Iterator[Sequence[str]]:
        yield from titles
        yield [*names, *[""] * len(spans), "age", measure]
        keys = [""] * stub
        for index in range(len(head), sheet.height):
            row = sheet.row(index)
            cells = [row[j] for j in columns]
            has_data = any(cell and (is_number(cell) or is_missing(cell)) for cell in cells)
            if has_data and cells != [labels[j] for j in columns]:
                lead = next((j for j in range(stub) if row[j]), stub)
                keys = keys[:lead] + row[lead:stub]
                for j in columns:
                    yield [*keys, *(span[j] for span in filled), labels[j], row[j]]
                    sources.append((index, j))
            elif sum(map(bool, row)) == 1:
                yield [max(row)]
                sources.append((index, 0))

    def origin(row: int, column: int) -> str:
        at, across = sources[max(row - len(titles) - 1, 0)]
        is_label = column == stub + len(spans)
        return sheet.place(len(head) - 1 if is_label else at, column if column < stub else across)

    return Sheet(
        sheet.name,
        runs_of(rows()),
        tab=sheet.tab,
        comma_separated=sheet.comma_separated,
        origin=origin,
    )


def _fill(row: Sequence[str], columns: list[int]) -> dict[int, str]:
    filled, last = {}, ""
    for j in columns:
        filled[j] = last = row[j] or last
    return filled
