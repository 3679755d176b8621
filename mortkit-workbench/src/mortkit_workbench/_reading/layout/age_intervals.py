"""The interval of each row, from its label and from any column of widths or last ages."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mortkit import Array, MortkitError
from mortkit_workbench._reading.labels.ages import OLDEST, UNITS_IN_A_YEAR, Age, intervals
from mortkit_workbench._reading.labels.headings import parse_heading
from mortkit_workbench._reading.labels.numbers import factorise, read_numbers
from mortkit_workbench._reading.labels.words import fold
from mortkit_workbench._reading.layout.column_roles import Roles

_OPEN = ("+", "inf", "infinity", "∞", "open", "ω")


def row_intervals(roles: Roles) -> tuple[Array, Array, Array]:
    """As `_intervals`, with NaN for the rows that have no age."""
    labels = roles.age_labels
    unplaced = {label for label in set(labels) if not roles.panel.age_of(label)}
    if not unplaced:
        return _intervals(roles, labels)
    placed = np.array([label not in unplaced for label in labels])
    age, width = np.full((2, placed.size), np.nan)
    codes = factorise(labels)[1] + placed.size
    if placed.any():
        age[placed], width[placed], codes[placed] = _intervals(
            attrs.evolve(roles, rows=roles.rows[placed]), [x for x in labels if x not in unplaced]
        )
    return age, width, codes


def _intervals(roles: Roles, labels: Sequence[str]) -> tuple[Array, Array, Array]:
    """Each row's first age, its width or NaN, and a code that is equal for equal intervals."""
    panel = roles.panel
    if "end" in roles.extents:
        distinct, codes = factorise(list(zip(labels, _numbers(roles, "end").tolist(), strict=True)))
        ages = [_with_end(panel.age_of(label), end) for label, end in distinct]
    else:
        distinct, codes = factorise(labels)
        ages = [age for label in distinct if (age := panel.age_of(label))]
    spans = _in_one_unit(ages, panel.unit) if panel.unit else intervals(_unrounded(ages))
    age, width = np.array(spans, dtype=float)[codes].T
    if "n" in roles.extents and not _is_width(roles, age):
        column = roles.extents.pop("n")
        roles.values[column] = parse_heading(roles.name(column))
    for role in roles.extents.keys() & {"width", "n"}:
        given = _numbers(roles, role)
        # The open group's width is left empty, or written as -1 or 999.
        possible = (given > 0) & (given < (999 if panel.unit else OLDEST / 2))
        is_open = (age == age.max()) & ~possible
        is_open |= np.isinf(width) | np.isin(given, (-1, 999, 999 if panel.unit else 99))
        width = np.where(is_open, np.inf, np.where(np.isnan(given), width, given))
    if "open" in roles.extents:
        flags = roles.cells(roles.extents["open"])
        width = np.where([fold(flag) in ("true", "1") for flag in flags], np.inf, width)
    return age, width, factorise([str(span) for span in spans])[1][codes]


def _in_one_unit(ages: Sequence[Age], unit: str) -> list[tuple[float, float]]:
    if all(age.unit == unit for age in ages):
        return intervals(ages)
    spans = {}
    for own in {age.unit for age in ages}:
        alike = [age for age in ages if age.unit == own]
        factor = UNITS_IN_A_YEAR[unit] / UNITS_IN_A_YEAR[own]
        for age, (start, width) in zip(alike, intervals(alike), strict=True):
            spans[age] = start * factor, (1 if math.isnan(width) else width) * factor
    starts = sorted(start for start, _ in spans.values())
    for age, (start, width) in spans.items():
        # 28 days meet 1 month, and 365 days meet 1 year.
        following = next((later for later in starts if later > start), math.inf)
        if abs(start + width - following) < 0.1 * min(following, UNITS_IN_A_YEAR[unit]):
            spans[age] = start, following - start
    return [spans[age] for age in ages]


def _unrounded(ages: Sequence[Age]) -> Sequence[Age]:
    """0.0833 and 0.1667 are twelfths of a year."""
    if all(age.start.is_integer() for age in ages):
        return ages
    if any(abs(12 * age.start - round(12 * age.start)) > 0.061 for age in ages):
        return ages
    twelfths = [age._replace(start=round(12 * age.start) / 12) for age in ages]
    return twelfths if len(set(twelfths)) == len(set(ages)) else ages


def _numbers(roles: Roles, role: str) -> Array:
    cells = roles.cells(roles.extents[role])
    numbers = read_numbers(cells, ".")
    for row in (row for row in numbers.faults if fold(cells[row]).strip("'\"") not in _OPEN):
        place = roles.place(row, roles.extents[role])
        raise MortkitError(f"{place}: {numbers.faults[row]}")
    numbers.values[np.isnan(numbers.values) if role == "end" else [*numbers.faults]] = 999
    return numbers.values


def _with_end(age: Age | None, end: float) -> Age:
    assert age is not None
    is_open = end > OLDEST if age.unit == "years" else end == 999
    return Age(age.start, math.inf if is_open else end, loose_end=not is_open, unit=age.unit)


def _is_width(roles: Roles, age: Array) -> bool:
    """A column headed n is as often a number of people."""
    given = read_numbers(roles.cells(roles.extents["n"]), ".").values
    return bool(np.isin(age + given, age).mean() > 0.6 and np.nanmedian(given) <= 10)
