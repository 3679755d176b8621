"""The interval of each row, from its label and from any column of widths or last ages."""

import math
from collections.abc import Sequence

import numpy as np

from mortkit import Array, MortkitError
from mortkit_workbench._reading.formats.sheet import factorise
from mortkit_workbench._reading.labels.ages import OLDEST, Age, intervals, parse_age
from mortkit_workbench._reading.labels.headings import parse_heading
from mortkit_workbench._reading.labels.numbers import read_numbers
from mortkit_workbench._reading.labels.words import fold
from mortkit_workbench._reading.layout.column_roles import Roles

_OPEN = ("+", "inf", "infinity", "∞", "open", "ω")


def row_intervals(roles: Roles, labels: Sequence[str]) -> tuple[Array, Array, Array]:
    """Each row's first age, its width or NaN, and a code that is equal for equal intervals."""
    if "end" in roles.extents:
        distinct, codes = factorise(list(zip(labels, _numbers(roles, "end").tolist(), strict=True)))
        ages = [_with_end(label, end) for label, end in distinct]
    else:
        distinct, codes = factorise(labels)
        ages = [age for label in distinct if (age := parse_age(label))]
    spans = intervals(ages)
    age, width = np.array(spans, dtype=float)[codes].T
    if "n" in roles.extents and not _is_width(roles, age):
        column = roles.extents.pop("n")
        roles.values[column] = parse_heading(roles.name(column))
    for role in roles.extents.keys() & {"width", "n"}:
        given = _numbers(roles, role)
        # The open group's width is left empty, or written as -1 or 999.
        is_open = (age == age.max()) & ~((given > 0) & (given < OLDEST / 2))
        is_open |= np.isinf(width) | (given == -1)
        width = np.where(is_open, np.inf, np.where(np.isnan(given), width, given))
    if "open" in roles.extents:
        flags = roles.cells(roles.extents["open"])
        width = np.where([fold(flag) in ("true", "1") for flag in flags], np.inf, width)
    return age, width, factorise([str(span) for span in spans])[1][codes]


def _numbers(roles: Roles, role: str) -> Array:
    column = roles.extents[role]
    cells = roles.cells(column)
    is_open = {cell for cell in set(cells) if fold(cell) in _OPEN}
    numbers = read_numbers(["999" if cell in is_open else cell for cell in cells], ".")
    for row, fault in numbers.faults.items():
        raise MortkitError(f"{roles.panel.sheet.place(roles.rows[row], column)}: {fault}")
    return (
        np.where(np.isnan(numbers.values), 999, numbers.values) if role == "end" else numbers.values
    )


def _with_end(label: str, end: float) -> Age:
    age = parse_age(label)
    assert age is not None
    return Age(age.start, math.inf) if end > OLDEST else Age(age.start, end, loose_end=True)


def _is_width(roles: Roles, age: Array) -> bool:
    """A column headed n is as often a number of people."""
    given = read_numbers(roles.cells(roles.extents["n"]), ".").values
    return bool(np.isin(age + given, age).mean() > 0.6 and np.nanmedian(given) <= 10)
