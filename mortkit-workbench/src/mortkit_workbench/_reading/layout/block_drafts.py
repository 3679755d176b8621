"""From the rows under one header to a draft of each population.

Keys split the rows, and headers split the columns. A bad cell is only noted in its series, since it
matters only if that population and that column are used.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

import attrs
import numpy as np

from mortkit import Advice, Array, Note
from mortkit_workbench._reading.labels.ages import TOTAL, UNKNOWN, is_unit, why_no_age
from mortkit_workbench._reading.labels.headings import (
    Heading,
    is_age_header,
    mentions_age,
    parse_heading,
)
from mortkit_workbench._reading.labels.numbers import factorise
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import (
    WORDS,
    key_of,
    place_key,
    places_in,
    sex_of,
    spaced,
)
from mortkit_workbench._reading.layout.age_intervals import row_intervals
from mortkit_workbench._reading.layout.column_roles import Roles, find_indicator
from mortkit_workbench._reading.layout.drafts import Draft, Series
from mortkit_workbench._reading.layout.lexis_triangles import by_year_of_age, lexis_triangles
from mortkit_workbench._reading.layout.population_keys import Key, choose_keys, split_rows
from mortkit_workbench._reading.layout.row_blocks import Block, or_skip_row
from mortkit_workbench._reading.layout.select_tables import follow_diagonals
from mortkit_workbench._reading.layout.titles import Context
from mortkit_workbench._reading.layout.unnamed_columns import are_whole, samples_of
from mortkit_workbench._reading.layout.value_columns import ValueColumn, value_columns
from mortkit_workbench._reading.left_out import listed
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.refusals import doubt

_FOOTNOTE_ROWS = 12
# Registers number their age groups, of which there are at most 0, 1-4, 5-9 and so on to 110+.
_GROUP = pattern(r"gro?u?p|band|cat")
_MOST_GROUPS = 24

# The measures that a long table names row by row, and each row's position among them.
Indicator = tuple[list[Heading], Array]


def _section_keys(block: Block) -> tuple[list[Key], list[Key], Indicator | None]:
    """Lines such as "Males" or "2022/24" label the rows below, until another of their kind."""
    state: dict[str, str] = {}
    runs = []
    for lines in block.sections:
        for line in lines:
            heading = parse_heading(line)
            sex = heading.sex or (sex_of(line) if len(line) > 1 else None)
            # After "Deaths, women", a line "Migrants, women" is about something else.
            alike = sex and not heading.plain and parse_heading(state.get("measure", "")).sex
            told = {
                "sex": sex,
                "year": heading.year,
                "measure": (heading.names_measure or alike) and line,
            }
            if len(line) < 80:
                state |= {k: str(v) for k, v in told.items() if v} or {"section": line}
        runs.append(dict(state))
    sizes = [rows.size for rows in block.rows]
    keys = {}
    for name in state:
        key = Key.of(name, [run.get(name, "") for run in runs])
        keys[name] = attrs.evolve(key, codes=np.repeat(key.codes, sizes))
    measure = keys.pop("measure", None)
    indicator = (
        ([parse_heading(str(x)) for x in measure.values], measure.codes) if measure else None
    )
    spare = [keys.pop("section")] if "section" in keys else []
    # A "Total" over a table that is not split by sex is a total of something else.
    return [key for key in keys.values() if key.values != ["total"]], spare, indicator


def block_drafts(
    roles: Roles, block: Block, labels: list[str], context: Context, options: Options
) -> list[Draft]:
    age, width, age_codes = _intervals(roles, labels)
    sections, spare, indicator = _section_keys(block)
    indicator = _measure_of_rows(roles, indicator, options)
    named = {key.name for key in roles.keys}
    usual = roles.keys + [key for key in sections if key.name not in named]
    columns = value_columns(roles, context, indicator and indicator[0], options)
    triangles = lexis_triangles(roles, usual, age)
    usual = [key for key in usual if not triangles or key.name != triangles.name]
    within = [age_codes, *(indicator[1:] if indicator else [])]
    if triangles:
        age_codes = within[0] = age_codes * len(triangles.values) + triangles.codes
    keys = choose_keys(usual, chain(spare, _unused_as_keys(roles, columns)), within)
    blank = partial(
        Draft,
        roles.panel.sheet.label,
        context=_constant_keys(roles, context),
        title_per=context.heading.per,
        **_notes(roles, context, bool(triangles)),
        doubts=(*roles.panel.doubts, *_doubts(roles, context, labels, columns, options)),
        unknown=_name_unused_columns(roles, columns, [*keys, *roles.keys]),
        age_unit=roles.panel.unit or "years",
        places=places_in(context.text) or places_in(re.split(r"[/\\]", roles.panel.sheet.name)[-1]),
        place_key=place_key(roles.header.names.values()),
    )
    drafts: list[Draft] = []
    of_columns = [tuple(column.group.items()) for column in columns]
    all_placed = not np.isnan(age).any()
    for rows in split_rows(keys, roles.rows.size):
        of_rows = {k.name: k.values[k.codes[rows[0]]] for k in keys if not k.says_nothing}
        found: dict[tuple[Any, ...], Draft] = {}
        groups = {own: _group(context, dict(own), of_rows) for own in dict.fromkeys(of_columns)}
        for named_as, part in _by_measure(rows, indicator):
            unplaced: dict[int, str] = {}
            if not all_placed:
                unplaced = {at: labels[at] for at in part[np.isnan(age[part])].tolist()}
                part = part[~np.isnan(age[part])]
            if not part.size:
                continue
            ages = age[part], width[part]
            repeat = _repeated_age(roles, labels, part, age_codes)
            for column, own in zip(columns, of_columns, strict=True):
                group = groups[own]
                identity = tuple(group.items())
                if identity not in found:
                    found[identity] = blank(group=group, series=[])
                series = _series(roles, column, named_as, part, ages, unplaced)
                series = by_year_of_age(series) if triangles else series
                found[identity].series.append(
                    attrs.evolve(series, fault=repeat) if repeat else series
                )
        drafts += found.values()
    return follow_diagonals(drafts, roles, context, options)


def _measure_of_rows(
    roles: Roles, of_sections: Indicator | None, options: Options
) -> Indicator | None:
    """Where no header names the measure, a column of labels or the lines between rows may."""
    if any(heading.names_measure for heading in roles.values.values()):
        of_sections = None
    indicator = find_indicator(roles, options) or of_sections
    if indicator and len(indicator[0]) == 1 and options.measure and options.overrules:
        return [indicator[0][0].stated_as(options.measure)], indicator[1]
    return indicator


def _unused_as_keys(roles: Roles, columns: Sequence[ValueColumn]) -> Iterator[Key]:
    used = {column.position for column in columns}
    # An identifier's header may look like that of a derived figure.
    nameless = (
        j
        for j, h in roles.values.items()
        if not h.names_measure or (h.measure == "derived" and are_whole(roles, j))
    )
    return roles.spare_keys([j for j in nameless if j not in used])


def _intervals(roles: Roles, labels: list[str]) -> tuple[Array, Array, Array]:
    """As `row_intervals`, with NaN for the rows that have no age."""
    unplaced = {label for label in set(labels) if not roles.panel.age_of(label)}
    if not unplaced:
        return row_intervals(roles, labels)
    placed = np.array([label not in unplaced for label in labels])
    age, width = np.full((2, placed.size), np.nan)
    codes = factorise(labels)[1] + placed.size
    if placed.any():
        age[placed], width[placed], codes[placed] = row_intervals(
            attrs.evolve(roles, rows=roles.rows[placed]), [x for x in labels if x not in unplaced]
        )
    return age, width, codes


def _name_unused_columns(
    roles: Roles, columns: Sequence[ValueColumn], keys: Sequence[Key]
) -> dict[str, Array]:
    """Name every column of numbers that has no role. Return those that are not understood."""
    used = {*(c.position for c in columns), *(key.column for key in keys), *roles.extents.values()}
    unused: dict[str, list[int]] = {}
    for j in sorted(roles.numeric - used):
        heading = roles.values.get(j)
        known = heading is None or heading.names_measure
        unused.setdefault("not needed" if known else "not understood", []).append(j)
    for reason, own in unused.items():
        names = (repr(roles.name(j)[:30]) if roles.name(j) else str(j + 1) for j in own)
        roles.panel.sheet.leave_out(listed("column", names), reason)
    return samples_of(roles, unused.get("not understood", []))


def _repeated_age(roles: Roles, labels: Sequence[str], rows: Array, codes: Array) -> Note | None:
    own = codes[rows].tolist()
    if len(set(own)) == len(own):
        return None
    seen: dict[int, int] = {}
    again = next(at for at, code in enumerate(own) if seen.setdefault(code, at) != at)
    return Note(
        "age-repeated",
        "{place}: age {age} is duplicated. Give one row for each age, or add a column that tells "
        "the rows apart.",
        place=roles.panel.sheet.place(roles.rows[rows[again]], roles.panel.age),
        age=labels[rows[again]],
    )


def _constant_keys(roles: Roles, context: Context) -> dict[str, Any]:
    """What is the same for the whole block, and may tell it from another."""
    constant = [j for j in roles.texts if roles.name(j) and len(set(roles.cells(j))) == 1]
    keys = {key.name: key.values[0] for key in attrs.evolve(roles, texts=constant).spare_keys([])}
    title = roles.header.titles[-1][:60] if roles.header.titles else None
    told = {"location": context.location, "sheet": roles.panel.sheet.tab, "table": title}
    return keys | {name: value for name, value in told.items() if value}


def _by_measure(rows: Array, indicator: Indicator | None) -> Iterator[tuple[Heading | None, Array]]:
    if indicator is None:
        yield None, rows
        return
    headings, codes = indicator
    for code in sorted(set(codes[rows].tolist())):
        yield headings[code], rows[codes[rows] == code]


def _group(context: Context, of_column: dict[str, Any], of_rows: dict[str, Any]) -> dict[str, Any]:
    group = {"location": None, "year": context.heading.year, "cohort": None}
    group |= {"sex": context.heading.sex} | of_column
    group |= {name: value for name, value in of_rows.items() if value != ""}
    if "cohort" in of_rows and "year" not in of_rows | of_column:
        group["year"] = None
    elif context.by_cohort and group["cohort"] is None:
        group["cohort"], group["year"] = group["year"], None
    return {name: value for name, value in group.items() if value is not None}


def _series(
    roles: Roles,
    column: ValueColumn,
    named_as: Heading | None,
    rows: Array,
    ages: Sequence[Array],
    unplaced: dict[int, str],
) -> Series:
    numbers, heading = column.numbers, column.heading
    if named_as:
        per, units = named_as.per or heading.per, named_as.units or heading.units
        heading = named_as._replace(per=per, units=units)

    def first_of(cells: Mapping[int, str]) -> tuple[int, str] | None:
        at = next((row for row in rows.tolist() if row in cells), None) if cells else None
        if at is None:
            return None
        place = roles.panel.sheet.place(roles.rows[at], column.position)
        return at, f"{place} ({heading.text[:40]}): " if heading.text else f"{place}: "

    fault = error = None
    if found := first_of(numbers.faults):
        at, place = found
        fault = or_skip_row(numbers.faults[at].after(place), int(roles.rows[at]))
    if found := first_of(numbers.errors):
        at, place = found
        template = "{cell} is a spreadsheet's error, and is taken as missing."
        error = doubt(
            "error-cell", template, cell=roles.panel.sheet.row(roles.rows[at])[column.position]
        )
        error = error.after(place.removeprefix(f"{roles.panel.sheet.label}, "))
    aside: dict[str, float] = {}
    for at, label in unplaced.items():
        if numbers.values[at] > 0:
            reason = why_no_age(label) or "in rows whose age cannot be read"
            if reason == TOTAL:
                if not np.isnan(numbers.values[rows]).all():
                    continue
                reason = UNKNOWN  # only the total is given
            aside[reason] = aside.get(reason, 0) + float(numbers.values[at])
    dashes = None if numbers.dashes is None else numbers.dashes[rows]
    return Series(heading, ages[0], ages[1], numbers.values[rows], fault, dashes, aside, error)


def _notes(roles: Roles, context: Context, triangles: bool) -> dict[str, Any]:
    """A draft's fields that say how its ages were counted, which a footnote may tell."""
    sheet = roles.panel.sheet
    below = range(roles.rows[-1] + 1, min(roles.rows[-1] + _FOOTNOTE_ROWS, sheet.height))
    lines = [roles.name(roles.panel.age), *(max(sheet.row(row), key=len)[:400] for row in below)]
    text = f"{context.text} {spaced(' '.join(lines))}"
    reached = bool(re.search(WORDS["headers"]["age_reached"], text))
    notes = ["Lexis triangles are added up by year and age"] if triangles else []
    if reached or "nearest birthday" in text:
        notes.append("ages are not at last birthday, and are taken as written")
    return {"notes": tuple(notes), "by_age_reached": reached}


def _doubts(
    roles: Roles,
    context: Context,
    labels: Sequence[str],
    columns: Sequence[ValueColumn],
    options: Options,
) -> tuple[Note, ...]:
    """Whether the column that was taken for the ages holds them."""
    header, column = roles.name(roles.panel.age), roles.panel.age
    survivors = any(c.heading.measure == "lx" or c.heading.letter == "l" for c in columns)
    named = mentions_age(" ".join([context.text, *roles.header.paths[column]]))
    named = named or is_age_header(header) or is_unit(header)
    numbered = list(dict.fromkeys(labels))[:3] in (["0", "1", "2"], ["1", "2", "3"])
    if options.column.keys() & {"age", "issue_age"}:
        return ()
    if key_of(header) == "issue_age":
        code, said = "issue-age-as-age", f"{header!r} is taken as the attained age"
    elif is_unit(header) and not survivors and not options.age_unit:
        code, said = "day-as-age", f"{header!r} is taken as the age, and not as a date"
    elif numbered and _GROUP.search(spaced(header)) and 3 < len(set(labels)) <= _MOST_GROUPS:
        code, said = "codes-as-ages", f"{header!r} is taken as single ages, not as codes of groups"
    elif numbered and not named:
        code = "numbers-as-ages"
        said = f"column {column + 1} is not headed Age, and is taken as ages, not row numbers"
    else:
        return ()
    same = Advice(column={"age": roles.address(column)})
    return (doubt(code, "{said}. Confirm it with {advice}.", said=said, advice=same),)
