"""The columns of a block that hold mortality: their measure, their group and their numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import attrs

from mortkit_workbench._reading.cells import Numbers, marks_shown, read_numbers
from mortkit_workbench._reading.header import Context
from mortkit_workbench._reading.headings import OTHER_SUBJECTS, Heading, parse_heading
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.refusals import NoMortality, Unrecognised
from mortkit_workbench._reading.roles import Roles
from mortkit_workbench._reading.words import fold, sex_of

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
    groups = _groups(roles, headings)
    shown = {j: marks_shown(roles.cells(j)) for j in roles.values}
    columns = []
    for j, group in groups.items():
        cells = roles.cells(j)
        mark = options.decimal or _decimal_mark(
            roles, cells, shown[j], set().union(*shown.values())
        )
        numbers = read_numbers(cells, mark, stated=options.decimal is not None)
        heading = attrs.evolve(headings[j], per=numbers.unit or headings[j].per)
        columns.append(ValueColumn(j, heading, group, numbers))
    return columns


def is_usable(heading: Heading) -> bool:
    if heading.measure:
        return heading.measure != "derived" and heading.measure not in _NOT_MORTALITY
    return heading.letter is not None and heading.letter[-1] not in "tT"


def _decimal_mark(roles: Roles, cells: Sequence[str], own: set[str], all_: set[str]) -> str | None:
    for marks in (own, all_):
        if marks:
            return next(iter(marks)) if len(marks) == 1 else None
    # Commas between cells leave the point for decimals, but 950 beside 1.050 casts doubt on it.
    mixed = any("." in cell for cell in cells) and any(cell.isdigit() for cell in cells)
    return "." if roles.panel.grid.comma_separated and not mixed else None


def _with_measures(
    roles: Roles, context: Context, indicators: Sequence[Heading] | None, options: Options
) -> dict[int, Heading]:
    """Columns headed only by a sex, a year or a place take the measure from the title."""
    values = {j: h for j, h in roles.values.items() if h.measure != "derived"}
    if own := {j: h for j, h in values.items() if h.names_measure}:
        if any(map(is_usable, own.values())) or not options.measure:
            return own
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
    told = context.heading
    if options.measure and (options.alone or not told.names_measure):
        return {j: attrs.evolve(h, measure=options.measure, stated=True) for j, h in values.items()}
    trusted = bool(by_group or plain) or not context.measure_from_name
    if not (told.names_measure and told.measure != "derived" and trusted):
        return {}
    rates = [h.per or re.search(r"\b(?:rate|taux|tasa)", fold(h.text)) for h in values.values()]
    if told.measure == "deaths" and (told.per or any(rates)) and not told.units:
        told = attrs.evolve(told, measure="rate")
    return {
        j: attrs.evolve(
            heading,
            text=f"{heading.text} under {told.text[:60]}",
            measure=told.measure,
            letter=told.letter,
            units=heading.units or told.units,
        )
        for j, heading in values.items()
    }


def _check_subject(roles: Roles, context: Context, headings: Sequence[Heading]) -> None:
    label = roles.panel.grid.label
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
    counts = Counter((*groups[j].values(), h.measure, h.letter) for j, h in headings.items())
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
