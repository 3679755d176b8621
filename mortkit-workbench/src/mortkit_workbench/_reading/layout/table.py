"""The general table reader: from a sheet to the drafts of its populations."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from mortkit import Array
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.headings import (
    OTHER_SUBJECTS,
    Heading,
    is_age_header,
    measure_in,
    mentions_age,
    parse_heading,
)
from mortkit_workbench._reading.labels.numbers import is_number
from mortkit_workbench._reading.labels.words import key_of, place_key, sex_of, spaced
from mortkit_workbench._reading.layout.age_column import age_columns
from mortkit_workbench._reading.layout.age_intervals import row_intervals
from mortkit_workbench._reading.layout.ages_across import ages_across
from mortkit_workbench._reading.layout.column_roles import (
    Roles,
    assign_roles,
    find_indicator,
    unit_columns,
)
from mortkit_workbench._reading.layout.drafts import Draft, Series, join_continued
from mortkit_workbench._reading.layout.population_keys import Key, choose_keys, split_rows
from mortkit_workbench._reading.layout.row_blocks import Block, Panel, find_blocks, not_an_age
from mortkit_workbench._reading.layout.titles import Context, read_context
from mortkit_workbench._reading.layout.value_columns import ValueColumn, value_columns
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.refusals import NoAges, NoMortality


def read_sheet(sheet: Sheet, options: Options) -> list[Draft]:
    if not sheet.width:
        raise NoAges(f"{sheet.label} is empty.")
    melted = ages_across(sheet)
    table = melted or sheet
    ages = [table.width - 2] if melted else age_columns(sheet, options)
    drafts: list[Draft] = []
    skipped = None
    for panel in _panels(table, ages):
        blocks, labels, left_out = find_blocks(panel)
        context = None
        for block in blocks:
            rows = np.concatenate(block.rows)
            roles = assign_roles(panel, block, rows, options)
            context = _context(roles, context)
            try:
                drafts += _drafts(roles, block, _pick(labels, rows), context, options)
            except NoMortality as refusal:
                if len(blocks) * len(ages) == 1:
                    raise
                skipped = refusal
                left_out = [*left_out, f"the table at row {rows[0] + 1}"]
        for draft in drafts if left_out else []:
            draft.notes += (f"left out: {', '.join(left_out[:4])}",)
        for draft in drafts if panel.dropped else []:
            draft.doubts += (
                f"row {min(panel.dropped) + 1} has values but no age, and is left out. "
                "Give it one, or call it Total",
            )
    if not drafts:
        raise skipped or _no_ages(sheet)
    return join_continued(drafts) if len(ages) > 1 or len(blocks) > 1 else drafts


def _pick(labels: list[str], rows: Array) -> list[str]:
    unbroken = rows[-1] - rows[0] == rows.size - 1
    return labels[rows[0] : rows[-1] + 1] if unbroken else [labels[i] for i in rows.tolist()]


def _panels(sheet: Sheet, ages: Sequence[int]) -> Iterator[Panel]:
    """Tables side by side are alike, so each has as many columns before its ages as the first."""
    lead = ages[0] if ages else 0
    starts = [0] + [max(age - lead, before + 2) for before, age in pairwise(ages)]
    for age, start, stop in zip(ages, starts, [*starts[1:], sheet.width], strict=False):
        yield Panel(sheet, range(min(start, age), max(stop, age + 1)), age)


def _no_ages(sheet: Sheet) -> NoMortality:
    rows = [[cell for cell in row if cell] for row in sheet.head(12) if any(row)]
    if not rows:
        return NoAges(f"{sheet.label} is empty.")
    words = spaced(" ".join(cell[:200] for row in rows[:4] for cell in row[:20]))
    subject = {"ex": "life expectancies"}.get(found := measure_in(words) or "", found)
    if subject in (*OTHER_SUBJECTS, "life expectancies"):
        return NoMortality(f"{sheet.label} holds {subject}, not mortality by age.")
    worded = [row for row in rows if len(row) > 1 and not is_number(row[0])]
    shown = ", ".join(max(worded or rows, key=len)[:8])[:100]
    head = sheet.head(12)
    for index, (row, below) in enumerate(pairwise(head)):
        for j, cell in enumerate(below):
            if is_age_header(row[j]) and any(map(str.isdigit, cell)) and sum(map(bool, row)) > 1:
                return NoAges(f"{sheet.place(index + 1, j)}: {not_an_age(cell[:40])}")
    if len(rows) == 1:
        return NoAges(f"{sheet.label} has one line ({shown!r}) and no rows of data.")
    return NoAges(
        f"{sheet.label} has no column of ages among {shown!r}. "
        "Name it with --column age=HEADER, or give its number."
    )


def _context(roles: Roles, earlier: Context | None) -> Context:
    """A later table on a sheet keeps the measure and scale of the first, unless it has its own."""
    sheet = roles.panel.sheet
    units = [
        labels[0] for j in unit_columns(roles) if len(labels := list(set(roles.cells(j)))) == 1
    ]
    context = read_context([*roles.header.titles, *units], sheet.tab, sheet.name)
    if earlier and context.measure_from_name:
        own, first = context.heading, earlier.heading
        heading = attrs.evolve(first, sex=own.sex, year=own.year, per=own.per or first.per)
        return attrs.evolve(earlier, heading=heading)
    return context


def _section_keys(block: Block) -> tuple[list[Key], list[Key], tuple[list[Heading], Array] | None]:
    """Lines such as "Males" or "2022/24" label the rows below, until another of their kind."""
    state: dict[str, str] = {}
    runs = []
    for lines in block.sections:
        for line in lines:
            heading = parse_heading(line)
            sex = heading.sex or (sex_of(line) if len(line) > 1 else None)
            told = {"sex": sex, "year": heading.year, "measure": heading.names_measure and line}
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


def _drafts(
    roles: Roles, block: Block, labels: list[str], context: Context, options: Options
) -> list[Draft]:
    sheet, size = roles.panel.sheet, roles.rows.size
    if "lexis" in context.text:
        raise NoMortality(
            f"{sheet.label} is by Lexis triangle. Give the file by year and age (1x1)."
        )
    age, width, age_codes = row_intervals(roles, labels)
    sections, spare, indicator = _section_keys(block)
    if any(heading.names_measure for heading in roles.values.values()):
        indicator = None
    indicator = find_indicator(roles, options) or indicator
    if indicator and len(indicator[0]) == 1 and options.measure and options.overrules:
        indicator = [indicator[0][0].stated_as(options.measure)], indicator[1]
    named = {key.name for key in roles.keys}
    usual = roles.keys + [key for key in sections if key.name not in named]
    columns = value_columns(roles, context, indicator and indicator[0], options)
    unused = [j for j in roles.values if all(column.index != j for column in columns)]

    def others() -> Iterator[Key]:
        yield from spare
        yield from roles.spare_keys([j for j in unused if not roles.values[j].names_measure])

    keys = choose_keys(usual, others, [age_codes, *(indicator[1:] if indicator else [])])
    constants = {
        key.name: key.values[0]
        for key in attrs.evolve(roles, texts=_constant_texts(roles)).spare_keys([])
    }
    constants |= {"location": context.location} if context.location else {}
    constants |= {"sheet": sheet.tab} if sheet.tab else {}
    constants |= {"table": roles.header.titles[-1][:60]} if roles.header.titles else {}
    unknown = [roles.name(j)[:20] for j in unused if not roles.values[j].names_measure]
    unknown = list(filter(None, dict.fromkeys(unknown)))
    blank = partial(
        Draft,
        sheet.label,
        context=constants,
        title_per=context.heading.per,
        notes=_notes(roles, context, unknown),
        doubts=_doubts(roles, context, labels, options),
        unknown=tuple(unknown),
        place_key=place_key(roles.header.names.values()),
    )
    drafts: list[Draft] = []
    for rows in split_rows(keys, size):
        of_rows = {k.name: k.values[k.codes[rows[0]]] for k in keys if not k.says_nothing}
        found: dict[tuple[Any, ...], Draft] = {}
        for named_as, part in _by_measure(rows, indicator):
            ages = age[part], width[part]
            repeat = _repeated_age(roles, labels, part, age_codes)
            for column in columns:
                identity = tuple(column.group.items())
                if identity not in found:
                    group = _group(context, column.group, of_rows)
                    found[identity] = blank(group=group, series=[])
                series = _series(roles, column, named_as, part, ages)
                found[identity].series.append(
                    attrs.evolve(series, fault=repeat) if repeat else series
                )
        drafts += found.values()
    return drafts


def _repeated_age(roles: Roles, labels: Sequence[str], rows: Array, codes: Array) -> str | None:
    own = codes[rows].tolist()
    if len(set(own)) == len(own):
        return None
    seen: dict[int, int] = {}
    again = next(at for at, code in enumerate(own) if seen.setdefault(code, at) != at)
    return (
        f"{roles.panel.sheet.place(roles.rows[rows[again]], roles.panel.age)}: age "
        f"{labels[rows[again]]} is duplicated. Give one row for each age, or name the column "
        "that tells the rows apart with --column group=HEADER."
    )


def _constant_texts(roles: Roles) -> list[int]:
    return [j for j in roles.texts if roles.name(j) and len(set(roles.cells(j))) == 1]


def _by_measure(
    rows: Array, indicator: tuple[list[Heading], Array] | None
) -> Iterator[tuple[Heading | None, Array]]:
    if indicator is None:
        yield None, rows
        return
    headings, codes = indicator
    for code in np.unique(codes[rows]):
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
    roles: Roles, column: ValueColumn, named_as: Heading | None, rows: Array, ages: Sequence[Array]
) -> Series:
    numbers, heading = column.numbers, column.heading
    if named_as:
        per, units = named_as.per or heading.per, named_as.units or heading.units
        heading = attrs.evolve(named_as, per=per, units=units)
    fault = None
    if numbers.faults and (faulty := [row for row in rows.tolist() if row in numbers.faults]):
        place = roles.panel.sheet.place(roles.rows[faulty[0]], column.index)
        fault = f"{place}{f' ({heading.text[:40]})' * bool(heading.text)}: "
        fault += numbers.faults[faulty[0]]
    dashes = None if numbers.dashes is None else numbers.dashes[rows]
    return Series(heading, ages[0], ages[1], numbers.values[rows], fault, dashes)


def _notes(roles: Roles, context: Context, unknown: Sequence[str]) -> tuple[str, ...]:
    text = f"{context.text} {spaced(roles.name(roles.panel.age))}"
    notes = []
    if re.search(r"age atteint|age reached|nearest birthday|end of (?:the )?year", text):
        notes.append("ages are not at last birthday, and are taken as written")
    if unknown:
        notes.append(f"not used: {', '.join(unknown[:4])}{' …' * (len(unknown) > 4)}")
    return tuple(notes)


def _doubts(
    roles: Roles, context: Context, labels: Sequence[str], options: Options
) -> tuple[str, ...]:
    header = roles.name(roles.panel.age)
    if "age" in options.columns:
        return ()
    if key_of(header) == "issue_age":
        return (f"{header!r} is taken as the attained age. Confirm it with --column age=HEADER",)
    if not header and labels[:2] in (["0", "1"], ["1", "2"]) and not mentions_age(context.text):
        return (
            "the first column has no header, and is taken as ages and not as row numbers. "
            "Confirm it with --column age=1",
        )
    return ()
