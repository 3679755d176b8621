"""The columns of a block that hold mortality: their measure, their group and their numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mortkit import Array
from mortkit_workbench._reading.labels.headings import (
    FROM_TITLE,
    OTHER_SUBJECTS,
    Heading,
    parse_heading,
)
from mortkit_workbench._reading.labels.numbers import Numbers, marks_shown, read_numbers
from mortkit_workbench._reading.labels.words import fold, sex_of
from mortkit_workbench._reading.layout.column_roles import Roles
from mortkit_workbench._reading.layout.decimal_marks import decimal_marks
from mortkit_workbench._reading.layout.titles import Context
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.refusals import NoMortality, Unrecognised

_RADIXES = [10.0**power for power in range(3, 8)]
_RATE = re.compile(r"\b(?:rate|taux|tasa|mortali)")
_UNITS = ("years", "jahre", "ans", "anos")
_NOT_MORTALITY = {"ex": "life expectancies only", "Tx": "life expectancies only"}
_NOT_MORTALITY |= {subject: subject for subject in OTHER_SUBJECTS}


@attrs.frozen
class ValueColumn:
    index: int
    heading: Heading
    group: dict[str, Any]
    numbers: Numbers


def value_columns(
    roles: Roles, context: Context, indicators: Sequence[Heading] | None, options: Options
) -> list[ValueColumn]:
    """`indicators` are the measures that a long table names row by row."""
    headings = _with_measures(roles, context, indicators, options)
    _check_subject(roles, context, indicators or list(headings.values()))
    headings = {j: h for j, h in headings.items() if indicators or is_usable(h)}
    marks = {} if options.decimal else decimal_marks(roles, headings)
    columns = []
    for j, group in _groups(roles, headings).items():
        mark = options.decimal or marks[j]
        numbers = read_numbers(roles.cells(j), mark, stated=options.decimal is not None)
        heading = attrs.evolve(headings[j], per=numbers.unit or headings[j].per)
        columns.append(ValueColumn(j, heading, group, numbers))
    return columns


def is_usable(heading: Heading) -> bool:
    if heading.measure:
        return heading.measure != "derived" and heading.measure not in _NOT_MORTALITY
    return heading.letter is not None and heading.letter[-1] not in "tT"


def _with_measures(
    roles: Roles, context: Context, indicators: Sequence[Heading] | None, options: Options
) -> dict[int, Heading]:
    """Columns headed only by a sex, a year or a place take the measure from the title."""
    values = {j: h for j, h in roles.values.items() if h.measure != "derived"}
    own = {j: h for j, h in values.items() if h.names_measure}
    usable = {j: h for j, h in own.items() if is_usable(h)}
    kinds = {(heading.measure, heading.letter) for heading in usable.values()}
    if options.measure and options.overrules and len(kinds) == 1:
        return _as_stated(usable, options.measure)
    told = context.heading
    if usable or (own and not options.measure):
        # "Population in thousands" is about the populations, and not the deaths beside them.
        counted = {j: h for j, h in own.items() if h.measure == told.measure and not h.units}
        return own | {j: attrs.evolve(h, units=told.units) for j, h in counted.items()}
    values = {j: h for j, h in values.items() if j not in own and (h.text or j > roles.panel.age)}
    by_group = {j: h for j, h in values.items() if h.sex or h.year}
    plain = {j: h for j, h in values.items() if h.plain}
    exact = {j: h for j, h in plain.items() if "numeric" in fold(h.text)}
    if by_group:
        by_sex = any(heading.sex for heading in by_group.values())
        values = by_group | {j: h for j, h in values.items() if by_sex and h.says_total}
        values = dict(sorted(values.items()))
    else:
        values = exact or plain or values
    if indicators:
        return values
    if options.measure and (options.overrules or not told.names_measure):
        return _as_stated(values, options.measure)
    rates = {j: h for j, h in values.items() if h.plain and _RATE.search(fold(h.text))}
    trusted = bool(by_group or plain) or not context.measure_from_name
    if not (told.names_measure and told.measure != "derived" and trusted):
        unnamed = {j: attrs.evolve(heading, measure="rate") for j, heading in rates.items()}
        return _by_values(roles, values) or unnamed
    if context.measure_from_name and told.measure == "population" and _are_fractions(roles, values):
        return _by_values(roles, values)  # "population" is in the names of all kinds of file
    if told.measure == "deaths" and not told.units:
        rates |= {j: heading for j, heading in values.items() if heading.per}
        if told.per or rates:
            told, values = attrs.evolve(told, measure="rate"), rates or values
    return {
        j: attrs.evolve(
            heading,
            text=f"{heading.text}{FROM_TITLE}{told.text[:60]}",
            measure=told.measure,
            letter=told.letter,
            units=heading.units or told.units,
        )
        for j, heading in values.items()
    }


def _known_numbers(roles: Roles, column: int) -> Array:
    cells = roles.cells(column)
    numbers = read_numbers(cells, "," if marks_shown(cells) == {","} else ".").values
    return numbers[~np.isnan(numbers)]


def _are_fractions(roles: Roles, headings: dict[int, Heading]) -> bool:
    return all(np.mean(np.append(_known_numbers(roles, j), 0) < 1) > 0.8 for j in headings)


def _by_values(roles: Roles, headings: dict[int, Heading]) -> dict[int, Heading]:
    """Two measures give themselves away: lx falls from a round radix, and qx rises to just 1."""

    def measure(numbers: Array) -> str | None:
        if numbers.size < 10:
            return None
        if (
            numbers[0] in _RADIXES
            and (np.diff(numbers) <= 0).all()
            and numbers[-1] < numbers[0] / 2
        ):
            return "lx"
        rises = 0 <= numbers.min() < 0.05 and (np.diff(numbers[-10:]) >= 0).all()
        return "qx" if rises and numbers[-1] == numbers.max() == 1 else None

    found = {measure(_known_numbers(roles, j)) for j in headings}
    if len(found) != 1 or None in found:
        return {}
    return {
        j: attrs.evolve(heading, measure=min(map(str, found))) for j, heading in headings.items()
    }


def _as_stated(headings: dict[int, Heading], measure: str) -> dict[int, Heading]:
    return {j: heading.stated_as(measure) for j, heading in headings.items()}


def _check_subject(roles: Roles, context: Context, headings: Sequence[Heading]) -> None:
    label = roles.panel.sheet.label
    subject = context.heading.measure if not context.measure_from_name else None
    foreign = subject in OTHER_SUBJECTS and not re.search("mortali|death|life table", context.text)
    if any(h.stated for h in headings) or (any(map(is_usable, headings)) and not foreign):
        return
    for measure in [*(heading.measure for heading in headings), subject]:
        if measure in _NOT_MORTALITY:
            raise NoMortality(
                f"{label} holds {_NOT_MORTALITY[measure]}, not deaths, death rates or survivors."
            )
    if not roles.values:
        raise NoMortality(f"{label} has ages, but no numbers beside them.")
    names = ", ".join(
        roles.values[j].text[:30] or f"column {j + 1}" for j in list(roles.values)[:8]
    )
    raise Unrecognised(
        f"{label} does not say what its numbers are ({names}). Name the columns, as in --column "
        "qx=HEADER or --column deaths=HEADER --column exposure=HEADER; or, if they all hold the "
        "same measure, give it, as in --measure qx."
    )


def _groups(roles: Roles, headings: dict[int, Heading]) -> dict[int, dict[str, Any]]:
    by_sex = any(heading.sex for heading in headings.values())
    groups: dict[int, dict[str, Any]] = {}
    for j, heading in headings.items():
        sex = heading.sex or ("total" if by_sex and heading.says_total else None)
        groups[j] = {k: v for k, v in (("year", heading.year), ("sex", sex)) if v is not None}
    # Where a measure comes twice in a group, cells such as Quebec and Ontario may tell them apart.
    counts = Counter(
        (*groups[j].values(), h.measure, h.letter)
        for j, h in headings.items()
        if h.letter not in ("a", "A")
    )
    if max(counts.values(), default=0) > 1:
        labels = {j: _other_cells(roles.header.paths[j]) for j in headings}
        shared = set.intersection(*map(set, labels.values()))
        for j, cells in labels.items():
            if label := " ".join(cell for cell in cells if cell not in shared):
                groups[j]["column"] = label
    return groups


def _other_cells(path: Sequence[str]) -> list[str]:
    """The header cells that are not a measure, a sex, a year or a unit."""
    headings = map(parse_heading, path)
    return [
        h.text
        for h in headings
        if not (h.names_measure or h.plain or sex_of(h.text) or fold(h.text) in _UNITS)
    ]
