"""What a Society of Actuaries table means: ultimate, select, abridged or by year."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile
from typing import Any

import numpy as np

from mortkit import MortkitError
from mortkit_workbench._reading.formats.xtbml import RateTable, TableSet
from mortkit_workbench._reading.labels.headings import Heading
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import fold, sexes_in
from mortkit_workbench._reading.layout.drafts import Draft, Series
from mortkit_workbench._reading.layout.select_tables import ByAge, SelectRates, diagonals
from mortkit_workbench._reading.refusals import NoMortality

# By the declared content type.
_OTHER_CONTENT = {
    "termination voluntary": "a lapse table (voluntary terminations)",
    "persistency": "a table of premium persistency",
    "projection scale": "an improvement scale (projection scale)",
    "claim incidence": "a table of claim incidence",
    "claim termination": "a table of claim terminations",
    "claim cost": "a table of claim costs",
    "recovery": "a table of recovery from disability",
    "remarriage": "a remarriage table",
    "selection factors": "a table of selection factors",
    "adb": "a table of accidental death alone",
}
# By the name, for those that are filed under mortality.
_OTHER_NAMES = {
    r"remarriage table": "a remarriage table",
    r"(?:adjustment|factoring out|selection) factors": "a table of factors to apply to rates",
}
_BLEND = pattern(r"(?<![\d.])[1-9]\d?(?:\.\d+)? ?% (?:fe)?male|(?:male|sex|gender)[ -]blend")
_MORTALITY = pattern(r"mortality|cso|life|^$")


def actuarial_drafts(tables: TableSet) -> list[Draft]:
    _check_subject(tables)
    sex = sex_of_tables(tables)
    notes = [f"table {tables.title!r}"]
    if re.search(r"\banb\b|nearest", fold(f"{tables.title} {tables.tables[0].description}")):
        notes.append("ages are nearest birthday, and are taken as written")
    source = f"{tables.title} ({tables.name})"
    per = 10.0 ** tables.tables[0].scaling
    drafts = [
        Draft(tables.name, group | sex, [series], notes=tuple(notes), source=source)
        for group, values in _populations(tables)
        if (series := _series(values, per, tables))
    ]
    if not drafts:
        raise NoMortality(f"{tables.name} has no values.")
    return drafts


def sex_of_tables(tables: TableSet) -> dict[str, str]:
    for text in (tables.title, " ".join(table.description for table in tables.tables)):
        if _BLEND.search(fold(text)):
            return {"sex": "total"}
        if sexes := sexes_in(text):
            return {"sex": sexes.pop()} if len(sexes) == 1 else {}
    return {}


def _check_subject(tables: TableSet) -> None:
    name = f"{tables.name} ({tables.title})"
    content, title = fold(tables.content), fold(tables.title)
    others = [what for words, what in _OTHER_CONTENT.items() if words in content]
    others += [what for words, what in _OTHER_NAMES.items() if re.search(words, title)]
    if not others and not _MORTALITY.search(content):
        others = [f"filed as {tables.content!r}"]
    if others:
        raise NoMortality(f"{name} is {others[0]}, not mortality from all causes by age.")
    if not tables.tables:
        raise NoMortality(f"{tables.name} has no table.")
    for table in tables.tables:
        if "month" in table.axes or re.search("monthly|quarterly", fold(table.description)):
            raise NoMortality(f"{name} has rates by month or quarter, not by year of age.")
        if "age" not in table.axes:
            axes = " and ".join(table.axes) or "nothing named"
            raise NoMortality(f"{name} is by {axes}, not by age.")
        if table.scaling != tables.tables[0].scaling or abs(table.scaling) > 12:
            raise MortkitError(
                f"{tables.name} has a scaling factor of {table.scaling:g}. Check it."
            )


def _populations(tables: TableSet) -> Iterator[tuple[dict[str, Any], ByAge]]:
    select = [table for table in tables.tables if _is_select(table, tables.tables)]
    plain = []
    for table in tables.tables:
        if table in select:
            continue
        if any(len(position) > 1 for position in table.values):
            yield from _by_year(table, tables)
        else:
            plain.append(table)
    parts = [{age: value for (age,), value in table.values.items()} for table in plain]
    parts = [part or {0: math.nan} for part in parts]
    if not all(max(one) < min(other) for one, other in pairwise(parts)):
        if select:
            raise MortkitError(f"{tables.name} has several ultimate tables for one select table.")
        letters = zip(*(table.description for table in plain), strict=False)
        prefix = "".join(same[0] for same in takewhile(lambda at: len(set(at)) == 1, letters))
        start = len(re.sub(r"\w*$", "", prefix))
        for number, (table, part) in enumerate(zip(plain, parts, strict=True), start=1):
            name = re.sub(r"(?i)\W*(?:fe)?males?$", "", table.description[start:])
            yield {"table": name or number}, part
        return
    # An abridged table comes in pieces, one for each step between ages.
    ultimate = {age: value for part in parts for age, value in part.items()}
    cells = [_select_rates(table) for table in select]
    if len(cells) == 1 and not _is_by_attained_age(select[0]):
        ultimate = _by_attained_age(ultimate, cells[0])
    if ultimate:
        yield {"issue_age": "ultimate"} if select else {}, ultimate
    for table, rates in zip(select, cells, strict=True):
        yield from diagonals(rates, ultimate, attained=_is_by_attained_age(table))


def _is_by_attained_age(select: RateTable) -> bool:
    """The British 92 series lists q[x-t]+t."""
    return "[x-t]" in select.description.replace(" ", "")


def _is_select(table: RateTable, among: Sequence[RateTable]) -> bool:
    if any(len(position) > 1 for position in table.values):
        return any(axis.startswith("du") for axis in table.axes)
    # A select period of one year has only the axis of age.
    if len(table.axes) > 1:
        return len(among) > 1 and table.firsts[1:] in (["0"], ["1"])
    words = fold(table.description)
    return len(among) > 1 and "select age" in words and "ultimate age" not in words


def _select_rates(table: RateTable) -> SelectRates:
    turn = -1 if table.axes[0] != "age" else 1
    cells = (((*position[::turn], 1), value) for position, value in table.values.items())
    return {(position[0], position[1]): value for position, value in cells}


def _by_attained_age(ultimate: ByAge, select: SelectRates) -> ByAge:
    """Some files list the ultimate column by issue age, unmarked. Then it carries on its own row,
    and read by attained age it would jump up."""
    durations = {duration for _, duration in select}
    last = {age: q for (age, duration), q in select.items() if duration == max(durations) and q > 0}

    def jump(later: int) -> float:
        steps = [ultimate[x + later] / q for x, q in last.items() if ultimate.get(x + later, 0) > 0]
        return math.log(np.median(steps)) if steps else 0

    period = len(durations)
    if jump(period) > math.log(2) and abs(jump(0)) < jump(period) / 3:
        return {age + period: q for age, q in ultimate.items()}
    return ultimate


def _by_year(table: RateTable, tables: TableSet) -> Iterator[tuple[dict[str, Any], ByAge]]:
    # The names of the axes are sometimes swapped, but no age is a year.
    years: dict[int, ByAge] = {}
    for position, value in table.values.items():
        if max(position) < 1500 or len(position) != 2:
            axes = " and ".join(table.axes)
            raise NoMortality(f"{tables.name} is by {axes}; only age, duration and year are read.")
        years.setdefault(max(position), {})[min(position)] = value
    key = "cohort" if re.search(r"generation|cohort|birth", fold(tables.title)) else "year"
    for year, values in years.items():
        yield {key: year}, values


def _series(by_age: ByAge, per: float, tables: TableSet) -> Series | None:
    known = [age for age, value in by_age.items() if not math.isnan(value)]
    if not known:
        return None
    first, last = min(known), max(known)
    age, values = np.array(sorted(item for item in by_age.items() if first <= item[0] <= last)).T
    present = values[~np.isnan(values)]
    falling = present.size > 1 and present[0] > present[-1] and (np.diff(present) <= 0).all()
    survivors = "life table" in fold(tables.content) and present.max() > per
    by_generation = "generation" in fold(tables.content) and present.size > 10
    if survivors or (falling and (present[0] >= per or by_generation)):
        return Series(Heading("lx", "lx"), age, np.full(age.size, np.nan), values)
    # Tables are padded with ones or zeros after everyone has died.
    if (values == per).any():
        stop = int(np.argmax(values == per)) + 1
        if np.isin(values[stop:], (0, per)).all():
            age, values = age[:stop], values[:stop]
    pivotal = any("central age" in fold(table.description) for table in tables.tables)
    width = np.full(age.size, 1 if pivotal else np.nan)
    return Series(Heading("qx", "qx", per=per if per != 1 else None), age, width, values)
