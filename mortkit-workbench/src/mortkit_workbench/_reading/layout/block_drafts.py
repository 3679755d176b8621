"""From the rows under one header to a draft of each population.

Keys split the rows, and headers split the columns. A bad cell is only noted in its series, since it
matters only if that population and that column are used.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from mortkit import Advice, Array, Note
from mortkit_workbench._reading.labels.ages import TOTAL, UNKNOWN, is_unit, why_no_age
from mortkit_workbench._reading.labels.headings import (
    Heading,
    is_age_header,
    mentions_age,
    parse_heading,
)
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
from mortkit_workbench._reading.layout.column_roles import Roles, find_indicator, with_scale_of
from mortkit_workbench._reading.layout.drafts import Draft, Series
from mortkit_workbench._reading.layout.lexis_triangles import by_year_of_age, lexis_triangles
from mortkit_workbench._reading.layout.population_keys import Key, choose_keys, split_rows
from mortkit_workbench._reading.layout.row_blocks import Block, name_unused, or_skip_row
from mortkit_workbench._reading.layout.select_tables import follow_diagonals
from mortkit_workbench._reading.layout.titles import Context
from mortkit_workbench._reading.layout.unnamed_columns import are_whole, samples_of
from mortkit_workbench._reading.layout.value_columns import ValueColumn, value_columns
from mortkit_workbench._reading.refusals import doubt

_FOOTNOTE_ROWS = 12
# Registers number their age groups, of which there are at most 0, 1-4, 5-9 and so on to 110+.
_GROUP = pattern(r"gro?u?p|band|cat")
_MOST_GROUPS = 24


def _section_keys(block: Block) -> dict[str, Key]:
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
    keys = {name: Key.of(name, [run.get(name, "") for run in runs]) for name in state}
    for key in keys.values():
        key.codes = np.repeat(key.codes, [rows.size for rows in block.rows])
    # A "Total" over a table that is not split by sex is a total of something else.
    return {name: key for name, key in keys.items() if key.values != ["total"]}


def block_drafts(roles: Roles, block: Block) -> list[Draft]:
    age, width, intervals = row_intervals(roles)
    sections = _section_keys(block)
    indicator = _measure_of_rows(roles, sections.pop("measure", None))
    spare = [sections.pop("section")] if "section" in sections else []
    named = {key.name for key in roles.keys}
    usual = roles.keys + [key for key in sections.values() if key.name not in named]
    columns = value_columns(roles, indicator.values if indicator else [])
    if triangles := lexis_triangles(roles, usual, age):
        usual = [key for key in usual if key.name != triangles.name]
        intervals = intervals * len(triangles.values) + triangles.codes
    within = [intervals, indicator.codes] if indicator else [intervals]
    keys = choose_keys(usual, chain(spare, _unused_as_keys(roles, columns)), within)
    blank = _blank_draft(roles, columns, keys, bool(triangles))
    drafts: list[Draft] = []
    of_columns = [tuple(column.group.items()) for column in columns]
    all_placed = not np.isnan(age).any()
    for rows in split_rows(keys, roles.rows.size):
        of_rows = {k.name: k.values[k.codes[rows[0]]] for k in keys if not k.says_nothing}
        found: dict[tuple[Any, ...], list[Series]] = {}
        groups = {own: _group(roles.context, dict(own), of_rows) for own in set(of_columns)}
        for named_as, part in _by_measure(rows, indicator):
            unplaced = []
            if not all_placed:
                unplaced = part[np.isnan(age[part])].tolist()
                part = part[~np.isnan(age[part])]
            if not part.size:
                continue
            ages = age[part], width[part]
            repeat = _repeated_age(roles, part, intervals)
            for column, own in zip(columns, of_columns, strict=True):
                series = _series(roles, column, named_as, part, ages, unplaced)
                series = by_year_of_age(series) if triangles else series
                series.fault = repeat or series.fault
                found.setdefault(groups[own], []).append(series)
        drafts += [blank(dict(group), series) for group, series in found.items()]
    return follow_diagonals(drafts, roles)


def _blank_draft(
    roles: Roles, columns: Sequence[ValueColumn], keys: Sequence[Key], triangles: bool
) -> partial[Draft]:
    """The fields that the drafts share. How the ages were counted, a footnote may tell."""
    sheet, context = roles.sheet, roles.context
    below = range(roles.rows[-1] + 1, min(roles.rows[-1] + _FOOTNOTE_ROWS, sheet.height))
    lines = [roles.name(roles.panel.age), *(max(sheet.row(row), key=len)[:400] for row in below)]
    text = f"{context.text} {spaced(' '.join(lines))}"
    reached = bool(re.search(WORDS["headers"]["age_reached"], text))
    notes = ["Lexis triangles are added up by year and age"] if triangles else []
    if reached or "nearest birthday" in text:
        notes.append("ages are not at last birthday, and are taken as written")
    return partial(
        Draft,
        sheet.label,
        context=_constant_keys(roles),
        title_per=context.heading.per,
        notes=tuple(notes),
        doubts=(*roles.panel.doubts, *_doubts(roles, columns)),
        unknown=_name_unused_columns(roles, columns, [*keys, *roles.keys]),
        by_age_reached=reached,
        age_unit=roles.panel.unit or "years",
        places=places_in(context.text) or places_in(re.split(r"[/\\]", sheet.name)[-1]),
        place_key=place_key(roles.names.values()),
    )


def _measure_of_rows(roles: Roles, of_sections: Key | None) -> Key | None:
    """Where no header names the measure, a column of labels or the lines between rows may.

    The key's values are the measures that a long table names row by row, as headings.
    """
    indicator, options = find_indicator(roles), roles.options
    if not indicator and of_sections and not any(h.names_measure for h in roles.values.values()):
        headings = [parse_heading(str(line)) for line in of_sections.values]
        indicator = Key("measure", headings, of_sections.codes)
    if indicator and len(indicator.values) == 1 and options.measure and options.overrules:
        indicator.values = [indicator.values[0].stated_as(options.measure)]
    return indicator


def _unused_as_keys(roles: Roles, columns: Sequence[ValueColumn]) -> Iterator[Key]:
    used = {column.position for column in columns}
    # An identifier's header may look like that of a derived figure.
    nameless = (
        j
        for j, h in roles.values.items()
        if not h.names_measure or (h.measure == "derived" and are_whole(roles, j))
    )
    return roles.spare_keys(roles.texts + [j for j in nameless if j not in used])


def _name_unused_columns(
    roles: Roles, columns: Sequence[ValueColumn], keys: Sequence[Key]
) -> dict[str, Array]:
    """Name every column of numbers that has no role. Return those that are not understood."""
    used = {*(c.position for c in columns), *(key.column for key in keys), *roles.extents.values()}
    unused = dict.fromkeys(sorted(roles.numeric - used), "not needed")
    unknown = [j for j in unused if j in roles.values and not roles.values[j].names_measure]
    unused |= dict.fromkeys(unknown, "not understood")
    name_unused(roles.sheet, "column", ((j, roles.name(j), why) for j, why in unused.items()))
    return samples_of(roles, unknown)


def _repeated_age(roles: Roles, rows: Array, codes: Array) -> Note | None:
    own = codes[rows].tolist()
    if len(set(own)) == len(own):
        return None
    seen: dict[int, int] = {}
    again = next(at for at, code in enumerate(own) if seen.setdefault(code, at) != at)
    return Note(
        "age-repeated",
        "{place}: age {age} is duplicated. Give one row for each age, or add a column that tells "
        "the rows apart.",
        place=roles.place(rows[again], roles.panel.age),
        age=roles.age_labels[rows[again]],
    )


def _constant_keys(roles: Roles) -> dict[str, Any]:
    """What is the same for the whole block, and may tell it from another."""
    constant = [j for j in roles.texts if roles.name(j) and len(set(roles.cells(j))) == 1]
    keys = {key.name: key.values[0] for key in roles.spare_keys(constant)}
    title = roles.titles[-1][:60] if roles.titles else None
    told = {"location": roles.context.location, "sheet": roles.sheet.tab, "table": title}
    return keys | {name: value for name, value in told.items() if value}


def _by_measure(rows: Array, indicator: Key | None) -> Iterator[tuple[Heading | None, Array]]:
    if indicator is None:
        yield None, rows
        return
    codes = indicator.codes[rows]
    for code in sorted(set(codes.tolist())):
        yield indicator.values[code], rows[codes == code]


def _group(context: Context, of_column: dict[str, Any], of_rows: dict[str, Any]) -> tuple[Any, ...]:
    group = {"location": None, "year": context.heading.year, "cohort": None}
    group |= {"sex": context.heading.sex} | of_column
    group |= {name: value for name, value in of_rows.items() if value != ""}
    if "cohort" in of_rows and "year" not in of_rows | of_column:
        group["year"] = None
    elif context.by_cohort and group["cohort"] is None:
        group["cohort"], group["year"] = group["year"], None
    return tuple((name, value) for name, value in group.items() if value is not None)


def _series(
    roles: Roles,
    column: ValueColumn,
    named_as: Heading | None,
    rows: Array,
    ages: Sequence[Array],
    unplaced: Sequence[int],
) -> Series:
    numbers = column.numbers
    heading = with_scale_of(named_as, column.heading) if named_as else column.heading

    def first_of(cells: Mapping[int, str]) -> int | None:
        return next((at for at in rows.tolist() if at in cells), None) if cells else None

    def place(at: int) -> str:
        cell = roles.place(at, column.position)
        return f"{cell} ({heading.text[:40]}): " if heading.text else f"{cell}: "

    fault = error = None
    if (at := first_of(numbers.faults)) is not None:
        fault = or_skip_row(numbers.faults[at].after(place(at)), int(roles.rows[at]))
    if (at := first_of(numbers.errors)) is not None:
        template = "{cell} is a spreadsheet's error, and is taken as missing."
        error = doubt("error-cell", template, cell=roles.sheet.row(roles.rows[at])[column.position])
        error = error.after(place(at).removeprefix(f"{roles.sheet.label}, "))
    aside: dict[str, float] = {}
    for at in unplaced:
        if numbers.values[at] > 0:
            reason = why_no_age(roles.age_labels[at]) or "in rows whose age cannot be read"
            if reason == TOTAL:
                if not np.isnan(numbers.values[rows]).all():
                    continue
                reason = UNKNOWN  # only the total is given
            aside[reason] = aside.get(reason, 0) + float(numbers.values[at])
    dashes = None if numbers.dashes is None else numbers.dashes[rows]
    return Series(heading, ages[0], ages[1], numbers.values[rows], fault, dashes, aside, error)


def _doubts(roles: Roles, columns: Sequence[ValueColumn]) -> tuple[Note, ...]:
    """Whether the column that was taken for the ages holds them."""
    header, column = roles.name(roles.panel.age), roles.panel.age
    survivors = any(c.heading.measure == "lx" or c.heading.letter == "l" for c in columns)
    named = mentions_age(" ".join([roles.context.text, *roles.paths[column]]))
    named = named or is_age_header(header) or is_unit(header)
    labels = list(dict.fromkeys(roles.age_labels))
    numbered = labels[:3] in (["0", "1", "2"], ["1", "2", "3"])
    if roles.options.column.keys() & {"age", "issue_age"}:
        return ()
    if key_of(header) == "issue_age":
        code, said = "issue-age-as-age", f"{header!r} is taken as the attained age"
    elif is_unit(header) and not survivors and not roles.options.age_unit:
        code, said = "day-as-age", f"{header!r} is taken as the age, and not as a date"
    elif numbered and _GROUP.search(spaced(header)) and 3 < len(labels) <= _MOST_GROUPS:
        code, said = "codes-as-ages", f"{header!r} is taken as single ages, not as codes of groups"
    elif numbered and not named:
        code = "numbers-as-ages"
        said = f"column {column + 1} is not headed Age, and is taken as ages, not row numbers"
    else:
        return ()
    same = Advice(column={"age": roles.address(column)})
    return (doubt(code, "{said}. Confirm it with {advice}.", said=said, advice=same),)
