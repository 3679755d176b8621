"""Giving a column of ages to the tables that lack one.

These are tables with a column for each age, and those whose rows are numbered from a first age
that the user gives.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import attrs

from mortkit import Advice, Note
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.ages import parse_age, why_no_age
from mortkit_workbench._reading.labels.headings import (
    duration_of,
    is_age_header,
    is_derived,
    mentions_age,
    parse_heading,
)
from mortkit_workbench._reading.labels.numbers import is_missing, is_number
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import key_of, period_of
from mortkit_workbench._reading.layout.age_column import (
    Rows,
    age_columns,
    ages_in,
    named_column,
    runs_by_age,
    stated_age_columns,
)
from mortkit_workbench._reading.layout.population_keys import fill_down, is_numeric
from mortkit_workbench._reading.layout.row_blocks import name_unused
from mortkit_workbench._reading.options import VALUE_ROLES, Options
from mortkit_workbench._reading.refusals import NoAges, refusal

_REGULAR = [list(range(8)), [0, 1, *range(5, 35, 5)], list(range(0, 40, 5)), list(range(0, 80, 10))]
_STEM = pattern(r"(.*?[^\W\d_][\s:_.-]*)((?:<\s?)?\d{1,3}(?:[-_]\d{1,3})?\+?(?: ?[a-z]+)?)")


def with_ages_down(sheet: Sheet, options: Options) -> tuple[Sheet, list[int], Options]:
    """The table with a row for each age, and its columns of ages. What is stated comes first."""
    if "ages" in options.column:
        melted: Sheet | None = _stated_ages_across(sheet, options)
    elif options.first_age is not None:
        stated_age = attrs.evolve(options, column=options.column | {"age": ("1",)})
        return _with_counted_ages(sheet, options), [0], stated_age
    elif stated := stated_age_columns(sheet, options):
        return sheet, stated, options
    else:
        melted = None if runs_by_age(sheet) else _ages_across(sheet)
    if melted:
        return melted, [melted.width - 2], options
    return sheet, age_columns(sheet, options), options


def _ages_across(sheet: Sheet) -> Sheet | None:
    """A table with a column for each age, rewritten with a row for each value."""
    head = sheet.head(40)
    for index, row in enumerate(head):
        if columns := _age_run(head, index):
            return _melt(sheet, head[: index + 1], columns, [""] * sheet.width)
        if any(map(is_number, row)):
            continue
        stems, labels = _without_stems(row)
        columns = [j for j, stem in enumerate(stems) if stem]
        others = [cell for cell, stem in zip(row, stems, strict=True) if not stem]
        in_ranges = sum(not labels[j].isdecimal() for j in columns) > 3
        if (len(columns) < 8 and not in_ranges) or any(map(is_age_header, others)):
            continue
        named = in_ranges or len(set(stems)) > 2 or parse_heading(max(stems)).names_measure
        starts = [age.start for j in columns if (age := parse_age(labels[j]))]
        if (named or starts[:8] in _REGULAR) and _age_run([labels], 0, named=True):
            return _melt(sheet, [*head[:index], labels], columns, stems)
    return None


def _stated_ages_across(sheet: Sheet, options: Options) -> Sheet:
    """The columns that the user names as 3-14, or as FIRST..LAST by their headers."""
    head = sheet.head(40)
    cells = list(zip(*head, strict=True))
    columns: list[int] = []
    for wanted in options.column["ages"]:
        numbers = re.fullmatch(r"(\d+)-(\d+)", wanted)
        ends = [[int(n) - 1] for n in numbers.groups()] if numbers else []
        ends = ends or [named_column(end, cells) for end in wanted.split("..")]
        if not all(ends) or not 0 <= ends[0][0] <= ends[-1][-1] < sheet.width:
            template = "{given}: {file} has no such columns. Give two numbers from 1 to {width}."
            given = Advice(column={"ages": wanted})
            raise NoAges(
                Note("no-such-column", template, given=given, file=sheet.label, width=sheet.width)
            )
        options.matched.add(("ages", wanted))
        columns += range(ends[0][0], ends[-1][-1] + 1)
    index = next((i for i, row in enumerate(head) if all(row[j] for j in columns)), 0)
    stems, labels = _without_stems(head[index])
    if options.first_age is not None:
        stems = [""] * sheet.width
        for at, j in enumerate(columns):
            labels[j] = f"{options.first_age + at * (options.width or 1):g}"
    elif not all(parse_age(labels[j], options.age_unit) for j in columns[:2]):
        template = "{place}: these headers are not ages. Give the age of the first, as in {form}."
        place = sheet.place(index, columns[0])
        raise refusal("no-ages", template, place=place, form=Advice(first_age=0))
    return _melt(sheet, [*head[:index], labels], columns, stems)


def _without_stems(row: Sequence[str]) -> tuple[list[str], list[str]]:
    """Headers such as deaths_0 or "Death rate, age 0-4": the words before the age, and the age."""
    parts = {j: part for j, cell in enumerate(row) if (part := _STEM.fullmatch(cell[:200]))}
    # Shares and standard errors by age may stand beside the values.
    parts = {j: p for j, p in parts.items() if not (duration_of(p.string) or is_derived(p[1]))}
    counts = Counter(part[1] for part in parts.values())
    stems, labels = [""] * len(row), list(row)
    for j, part in parts.items():
        if counts[part[1]] > 2:
            words = re.sub(r"(?i)\bages?\b", "", part[1].replace("_", " "))
            stems[j], labels[j] = words.strip(" :.-,") or "value", part[2]
    return stems, labels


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
        regular = len(ages) > 7 and starts[:8] in _REGULAR
        if not named and not (regular and first and not any(map(is_number, row[:first]))):
            return []
    # A label that is no age goes along too, to be reported.
    later = (j for j in range(first, len(row)) if j in ages or row[j][:1].isdigit())
    return sorted({*later, *(j for j in range(1, len(row)) if row[j] and why_no_age(row[j]))})


def _melt(sheet: Sheet, head: Rows, columns: list[int], stems: Sequence[str]) -> Sheet:
    *above, labels = head
    stub = _keys_beside(sheet, head, columns)
    # Rows with several labels above the ages, such as the sexes, become columns.
    spans = [row for row in above[-2:] if sum(bool(row[j]) for j in columns) > 1]
    titles = [[" ".join(filter(None, row))] for row in above if row not in spans]
    measure = stems[columns[0]] or "value"
    if len({stems[j] for j in columns}) > 1:
        spans.append(stems)
        measure = "value"
    filled = [fill_down([row[j] for j in columns]) for row in spans]
    names = ["" if mentions_age(labels[j]) else labels[j] for j in stub] or ["row"]
    over = {j: [*(span[at] for span in filled), labels[j]] for at, j in enumerate(columns)}
    sources: list[tuple[int, int]] = []

    def rows() -> Iterator[Sequence[str]]:
        yield from titles
        yield [*names, *[""] * len(filled), "age", measure]
        keys = [""] * len(stub)
        for index in range(len(head), sheet.height):
            row = sheet.row(index)
            cells = [row[j] for j in columns]
            has_data = any(cell and (is_number(cell) or is_missing(cell)) for cell in cells)
            if has_data and cells != [labels[j] for j in columns]:
                lead = next((at for at, j in enumerate(stub) if row[j]), len(stub))
                keys = keys[:lead] + [row[j] for j in stub[lead:]]
                own = keys or [str(index + 1)]
                yield from ([*own, *over[j], row[j]] for j in columns)
                sources.extend((index, j) for j in columns)
            elif sum(map(bool, row)) == 1:
                yield [max(row)]
                sources.append((index, 0))

    def origin(row: int, column: int) -> str:
        at, across = sources[max(row - len(titles) - 1, 0)]
        is_label = column == len(names) + len(filled)
        across = stub[column] if column < len(stub) else across
        return sheet.place(len(head) - 1 if is_label else at, across)

    melted = sheet.rewritten(rows(), origin)
    melted.percent_columns = {melted.width - 1} if sheet.percent_columns >= {*columns} else set()
    melted.label_columns = set(range(melted.width - 2))
    return melted


def _keys_beside(sheet: Sheet, head: Rows, columns: list[int]) -> list[int]:
    """The columns before the ages, and any of text after them. Others are named as left out."""
    labels = head[-1]
    stub = list(range(columns[0]))
    unused = []
    for j in sorted(set(range(columns[0], sheet.width)) - set(columns)):
        if is_numeric(sheet.column(j)[len(head) :]):
            unused.append((j, labels[j], "no age"))
        elif labels[j]:
            stub.append(j)
    name_unused(sheet, "column", unused)
    return stub


def _with_counted_ages(sheet: Sheet, options: Options) -> Sheet:
    """The sheet with a first column of ages, which start again for each value of its keys."""
    head = sheet.head(40)
    with_values = (any(is_number(cell) and not period_of(cell) for cell in row) for row in head)
    start = next((i for i, has_values in enumerate(with_values) if has_values), 0)
    headers = [[row[j] for row in head[:start] if row[j]] for j in range(sheet.width)]
    stated = {
        j: role for role, wanted in options.stated_columns() for j in named_column(wanted, headers)
    }
    keys = [
        j
        for j, (cell, above) in enumerate(zip(head[start], headers, strict=True))
        if stated.get(j, "") not in (*VALUE_ROLES, "age", "width")
        and not any(map(is_age_header, above))
        and (j in stated or any(map(key_of, above)) or not (is_number(cell) or is_missing(cell)))
    ]
    counts: Counter[tuple[str, ...]] = Counter()

    def rows() -> Iterator[list[str]]:
        for index in range(sheet.height):
            row = sheet.row(index)
            label = "age" if index == start - 1 else ""
            values = [cell for j, cell in enumerate(row) if j not in keys]
            # An empty line amid a single column is a missing value, and keeps its age.
            if index >= start and any(
                is_number(c) or is_missing(c) for c in values if c or sheet.width == 1
            ):
                group = tuple(row[j] for j in keys)
                label = f"{(options.first_age or 0) + counts[group] * (options.width or 1):g}"
                counts[group] += 1
            yield [label, *row]

    counted = sheet.rewritten(rows(), lambda row, column: sheet.place(row, max(column - 1, 0)))
    counted.percent_columns = {j + 1 for j in sheet.percent_columns}
    counted.added_columns = 1
    options.matched.update(pair for pair in options.stated_columns() if pair[0] == "age")
    return counted
