"""Tables with no column of ages, whose rows are numbered from a first age that the user gives."""

from collections import Counter
from collections.abc import Iterator

import attrs

from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.headings import is_age_header
from mortkit_workbench._reading.labels.numbers import is_missing, is_number
from mortkit_workbench._reading.labels.words import key_of, period_of
from mortkit_workbench._reading.layout.age_column import named_column
from mortkit_workbench._reading.options import VALUE_ROLES, Options


def with_counted_ages(sheet: Sheet, options: Options) -> tuple[Sheet, Options]:
    """The sheet with a first column of ages, which start again for each value of its keys."""
    head = sheet.head(40)
    start = next((i for i, row in enumerate(head) if _has_values(row)), 0)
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
    return counted, attrs.evolve(options, column=options.column | {"age": ("1",)})


def _has_values(row: list[str]) -> bool:
    return any(is_number(cell) and not period_of(cell) for cell in row)
