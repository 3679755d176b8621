"""The columns of a block that hold mortality: their measure, their group and their numbers.

A column's measure comes from the user, else its header, else the title or the file's name, else its
own values. Columns of one measure are different populations, told apart by their headers.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from mortkit_workbench._reading.labels.headings import (
    FROM_TITLE,
    OTHER_SUBJECTS,
    Heading,
    cohort_count_in,
    parse_heading,
)
from mortkit_workbench._reading.labels.numbers import Numbers, plain_numbers, read_numbers
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import fold, sex_of, spaced
from mortkit_workbench._reading.layout.column_roles import Roles
from mortkit_workbench._reading.layout.decimal_marks import decimal_marks
from mortkit_workbench._reading.layout.select_tables import duration_columns
from mortkit_workbench._reading.layout.unnamed_columns import (
    are_fractions,
    believed,
    by_own_values,
    counts_among,
    life_table_among,
    samples_of,
    unnamed,
)
from mortkit_workbench._reading.options import COHORT_COUNTS, EXPOSURES
from mortkit_workbench._reading.refusals import NoMortality, Unrecognised

_RATE = pattern(r"\b(?:rate|taux|tasa|mortali)")
_UNITS = ("years", "jahre", "ans", "anos")
_PEOPLE = (*EXPOSURES, "population")
_NOT_MORTALITY = {"ex": "life expectancies only", "Tx": "life expectancies only"}
_NOT_MORTALITY |= {subject: subject for subject in OTHER_SUBJECTS}


class ValueColumn(NamedTuple):
    position: int
    heading: Heading
    group: dict[str, Any]
    numbers: Numbers


def value_columns(roles: Roles, indicators: Sequence[Heading]) -> list[ValueColumn]:
    """`indicators` are the measures that a long table names row by row."""
    options = roles.options
    roles.values = {j: believed(roles, j, heading) for j, heading in roles.values.items()}
    durations = {} if indicators else duration_columns(roles)
    if durations:
        measure = options.measure or ("mx" if roles.context.heading.measure == "mx" else "qx")
        headings = {j: roles.values[j]._replace(measure=measure, letter=None) for j in durations}
    else:
        headings = _with_measures(roles, bool(indicators))
        headings |= _cohort_counts(roles, headings)
    _check_subject(roles, indicators or list(headings.values()))
    usable = {j: h for j, h in headings.items() if indicators or is_usable(h)}
    groups = _groups(roles, usable, durations)
    # Life expectancies go along with a table, to check it and to close it.
    for j, heading in headings.items():
        alike = (k for k in groups if _same_population(heading, headings[k]))
        if j not in usable and is_expectancy(heading) and (k := next(alike, None)) is not None:
            groups[j], usable[j] = groups[k], heading
    marks = decimal_marks(roles, usable)
    columns = []
    for j, group in groups.items():
        numbers = plain_numbers(roles.sheet.lines(j, roles.rows), roles.rows.size, marks[j])
        if numbers is None:
            # R and pandas write a division by no exposure so.
            cells = ["#DIV/0!" if cell in ("Inf", "inf") else cell for cell in roles.cells(j)]
            numbers = read_numbers(cells, marks[j], stated=options.decimal is not None)
        per = 1 if j in roles.sheet.percent_columns else numbers.unit or headings[j].per
        heading = headings[j]._replace(per=per, address=roles.address(j))
        columns.append(ValueColumn(j, heading, group, numbers))
    return columns


def _same_population(one: Heading, other: Heading) -> bool:
    return (one.sex, one.year, one.part) == (other.sex, other.year, other.part)


def is_expectancy(heading: Heading) -> bool:
    return heading.measure in ("ex", "Tx") or (not heading.measure and heading.letter == "T")


def is_usable(heading: Heading) -> bool:
    if heading.measure:
        return heading.measure != "derived" and heading.measure not in _NOT_MORTALITY
    return heading.letter is not None and heading.letter[-1] not in "tT"


def _with_measures(roles: Roles, by_row: bool) -> dict[int, Heading]:
    """Columns headed only by a sex, a year or a place take the measure from the title."""
    options, told = roles.options, roles.context.heading
    values = {j: h for j, h in roles.values.items() if h.measure != "derived"}
    own = {j: h for j, h in values.items() if h.names_measure}
    usable = {j: h for j, h in own.items() if is_usable(h)}
    kinds = {(heading.measure, heading.letter) for heading in usable.values()}
    nameless = {j: h for j, h in values.items() if j not in own}
    if options.measure and options.overrules and len(kinds) == 1:
        (kind,) = kinds
        is_other = nameless and kind[0] in _PEOPLE and options.measure not in _PEOPLE
        return own | _as_stated(nameless if is_other else usable, options.measure)
    if nameless and not (options.measure or by_row or any(map(_is_whole, usable.values()))):
        table = life_table_among(roles, values)
        measures = {heading.measure for heading in usable.values()}
        are_counts = "deaths" in measures and not measures.isdisjoint(_PEOPLE)
        if table.keys() & nameless.keys() and not are_counts:
            return table
        if measures and measures.issubset(_PEOPLE):
            own |= {j: h._replace(measure="rate") for j, h in nameless.items() if _is_rate(h)}
    if usable or (own and not options.measure):
        # "Population in thousands" is about the populations, and not the deaths beside them.
        counted = {j: h for j, h in own.items() if h.measure == told.measure and not h.units}
        return own | {j: h._replace(units=told.units) for j, h in counted.items()}
    values = {j: h for j, h in (nameless or own).items() if h.text or j > roles.panel.age}
    chosen = _likely_values(values)
    if by_row:
        return chosen or values
    by_year_alone = chosen and not any(h.plain or h.sex for h in chosen.values())
    if by_year_alone and are_fractions(roles, values):
        chosen = values  # names of tables, of which only some end in a year
    return _from_title(roles, chosen or values, bool(chosen))


def _likely_values(headings: dict[int, Heading]) -> dict[int, Heading]:
    """The columns headed by a sex or a year, or else by a word such as "value"."""
    by_sex = any(h.sex for h in headings.values())
    keyed = {
        j: h for j, h in sorted(headings.items()) if h.sex or h.year or (by_sex and h.says_total)
    }
    plain = {j: h for j, h in headings.items() if h.plain}
    return keyed or {j: h for j, h in plain.items() if "numeric" in fold(h.text)} or plain


def _from_title(roles: Roles, values: dict[int, Heading], plain: bool) -> dict[int, Heading]:
    """A file's name is believed over `plain` headers, or if it is the symbol for one column."""
    options, context, told = roles.options, roles.context, roles.context.heading
    by_symbol = len(values) == 1 and told.letter in ("q", "m")
    trusted = told.names_measure and (plain or by_symbol or not context.measure_from_name)
    if options.measure and (options.overrules or not trusted):
        return _as_stated(values, options.measure)
    rates = {j: h for j, h in values.items() if _is_rate(h)}
    if not trusted or told.measure == "derived":
        rates = {j: heading._replace(measure="rate") for j, heading in rates.items()}
        return by_own_values(roles, values) or rates
    are_two = not plain and len(values) == 2
    if told.measure == "deaths" and are_two and counts_among(samples_of(roles, values)):
        return {}  # "population and deaths" is a title for both
    if context.measure_from_name and told.measure == "population" and are_fractions(roles, values):
        return by_own_values(roles, values)  # "population" is in the names of all kinds of file
    if told.measure == "deaths" and not told.units:
        rates |= {j: heading for j, heading in values.items() if heading.per}
        if told.per or rates:
            told, values = told._replace(measure="rate"), rates or values
    return {
        j: heading._replace(
            text=f"{heading.text}{FROM_TITLE}{told.text[:60]}",
            measure=told.measure,
            letter=told.letter,
            units=heading.units or told.units,
        )
        for j, heading in values.items()
    }


def _cohort_counts(roles: Roles, headings: dict[int, Heading]) -> dict[int, Heading]:
    """Words such as "lost" and "n" count the members of a cohort only beside its dead or living."""
    measures = {heading.measure or heading.letter for heading in headings.values()}
    dead = measures & {"deaths", "dx", "d", "D"}
    if not dead and "lx" not in measures:
        return {}
    wanted = COHORT_COUNTS if dead else ("censored",)
    return {
        j: heading._replace(measure=role, letter=None)
        for j, heading in roles.values.items()
        if not is_usable(heading) and (role := cohort_count_in(roles.name(j))) in wanted
    }


def _is_whole(heading: Heading) -> bool:
    symbol = (heading.letter or " ")[-1].lower()
    return heading.stated or heading.measure in ("qx", "mx") or symbol in "qm"


def _is_rate(heading: Heading) -> bool:
    return heading.plain and bool(_RATE.search(fold(heading.text)))


def _as_stated(headings: dict[int, Heading], measure: str) -> dict[int, Heading]:
    return {j: heading.stated_as(measure) for j, heading in headings.items()}


def _check_subject(roles: Roles, headings: Sequence[Heading]) -> None:
    label, context = roles.sheet.label, roles.context
    subject = context.heading.measure if not context.measure_from_name else None
    foreign = subject in OTHER_SUBJECTS and not re.search("mortali|death|life table", context.text)
    if any(h.stated for h in headings) or (any(map(is_usable, headings)) and not foreign):
        return
    measures = [*(heading.measure for heading in headings), subject]
    held = [_NOT_MORTALITY[measure] for measure in measures if measure in _NOT_MORTALITY]
    # Such a column may stand beside the rates of each sex.
    by_sex = any(h.sex and not h.measure for h in roles.values.values())
    if held and (subject in _NOT_MORTALITY or not by_sex):
        raise NoMortality(f"{label} holds {held[0]}, not deaths, death rates or survivors.")
    if not roles.values:
        raise NoMortality(f"{label} has ages, but no numbers beside them.")
    raise Unrecognised(unnamed(roles))


def _groups(
    roles: Roles, headings: dict[int, Heading], durations: dict[int, int | str]
) -> dict[int, dict[str, Any]]:
    sexes = {heading.sex for heading in headings.values()} - {None}
    kinds = {j: (h.measure or h.letter or "") for j, h in headings.items()}
    # In the table of one sex, some headers may name it and others not.
    only = next(iter(sexes)) if len(sexes) == 1 and len({*kinds.values()}) == len(kinds) else None
    groups: dict[int, dict[str, Any]] = {}
    alike: dict[tuple[Any, ...], list[int]] = {}
    for j, heading in headings.items():
        sex = heading.sex or ("total" if sexes and heading.says_total else only)
        facts = (("year", heading.year), ("sex", sex), ("duration", durations.get(j)))
        groups[j] = {key: value for key, value in facts if value is not None}
        if heading.letter not in ("a", "A"):
            alike.setdefault((*groups[j].values(), heading.measure, heading.letter), []).append(j)
    if repeated := [columns for columns in alike.values() if len(columns) > 1]:
        for j, label in _column_labels(roles, headings, repeated).items():
            groups[j] |= {"column": label} if label else {}
    return groups


def _column_labels(
    roles: Roles, headings: dict[int, Heading], repeated: list[list[int]]
) -> dict[int, str]:
    """Where a measure comes twice in a group, what tells the populations apart, if anything."""
    under: dict[str, set[str | None]] = {}
    for j, heading in headings.items():
        for cell in roles.paths[j][:-1]:
            under.setdefault(cell, set()).add(heading.letter)
    # A cell over several symbols names their table, even if it has a word such as "deaths".
    tables = {cell for cell, letters in under.items() if len(letters - {None}) > 1}
    cells = {j: _other_cells(roles.paths[j], tables) for j in headings}
    if all(heading.part for heading in headings.values()):
        return {j: str(heading.part) for j, heading in headings.items()}
    if all(headings[j].stated for columns in repeated for j in columns):
        # The first deaths that the user names go with the first exposures, and so on.
        names = [roles.name(j) or str(j + 1) for j in repeated[0]]
        names = names if len(set(names)) == len(names) else [str(j + 1) for j in repeated[0]]
        if not all(cells[j] for j in repeated[0]) or len(repeated) > 1:
            cells = {j: [name] for own in repeated for j, name in zip(own, names, strict=False)}
    shared = set.intersection(*map(set, cells.values()))
    labels = {j: " ".join(cell for cell in own if cell not in shared) for j, own in cells.items()}
    if any(labels.values()):
        return labels
    # The same words, such as urban and rural, may set apart the columns of several measures.
    for columns in repeated:
        words = {j: re.findall(r"[^\W_]+", spaced(headings[j].text)) for j in columns}
        common = set.intersection(*map(set, words.values()))
        labels |= {j: " ".join(w for w in own if w not in common) for j, own in words.items()}
    patterns = {frozenset(labels[j] for j in columns) for columns in repeated}
    measures = {(headings[own[0]].measure, headings[own[0]].letter) for own in repeated}
    whole = sum(map(len, repeated)) == len(headings)
    return labels if len(measures) > 1 and len(patterns) == 1 and whole else {}


def _other_cells(path: Sequence[str], tables: set[str]) -> list[str]:
    """The header cells that are not a measure, a sex, a year or a unit."""
    headings = map(parse_heading, path)
    return [
        h.text
        for h in headings
        if (h.text in tables or not h.names_measure)
        and not (h.plain or sex_of(h.text) or fold(h.text) in _UNITS)
        and not re.match(r"[qlde]_?\(?y(?![a-z])", h.text)
    ]
