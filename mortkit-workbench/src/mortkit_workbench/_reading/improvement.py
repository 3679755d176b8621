"""Improvement scales: by how much mortality falls each year, by age, or by age and year.

Most publishers print a fall in mortality as a positive rate, and some, such as the Australian
Government Actuary, as a negative one. So a scale that is mostly negative is asked about.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from mortkit import Advice, Array, MortkitError
from mortkit_workbench._reading.formats.cells import read_tables
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.formats.xtbml import TableSet, is_export, parse_export
from mortkit_workbench._reading.labels.headings import parse_heading
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import WORDS, fold, spaced
from mortkit_workbench._reading.layout.actuarial_tables import sex_of_tables
from mortkit_workbench._reading.layout.table import read_sheet
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.questions import Outcome, ask, search
from mortkit_workbench._reading.refusals import NoAges
from mortkit_workbench._reading.selection import Selection

# A group, and its rates by age and by year; the year is 0 in a scale by age alone.
_Scale = tuple[dict[str, Any], dict[tuple[float, int], float]]
_SAYS_SO = pattern(WORDS["other_subjects"]["an improvement scale"])
_HEADS_A_SCALE = pattern(rf"{WORDS['other_subjects']['an improvement scale']}|\bscale\b")
# No published scale has mortality change by this much in a year.
_FASTEST = 0.25
# How a file may print a fall in mortality.
SIGNS = ("positive", "negative")
# The age, in years, at which a question quotes the scale.
_QUOTED_AGE = 65


class ImprovementRates(NamedTuple):
    """`rates` has a row for each age and a column for each year, or one column if `year` is None.

    0.015 is a fall of 1.5% in a year. A blank cell is NaN.
    """

    age: Array
    year: Array | None
    rates: Array
    group: dict[str, Any]
    source: str


def read_improvement(
    source: Any, *, improvement_sign: str | None = None, **stated: Any
) -> list[ImprovementRates]:
    """One for each sex or other group. `stated` are `read`'s where, sheet, columns and so on."""
    if improvement_sign not in (None, *SIGNS):
        raise MortkitError(f"improvement_sign is {' or '.join(SIGNS)}; not {improvement_sign!r}.")
    printed = _as_printed(source, **stated)

    def signed(added: Mapping[str, Any]) -> Outcome[list[ImprovementRates]]:
        sign = added.get("improvement_sign", improvement_sign)
        if sign is None and all(map(_mostly_negative, printed)):
            template = (
                "Most rates in {source} are negative, and some publishers print a fall in "
                "mortality so."
            )
            signs = [Advice(improvement_sign=one) for one in reversed(SIGNS)]
            raise ask("improvement-sign", template, signs, source=printed[0].source)
        scales = [s._replace(rates=-s.rates) for s in printed] if sign == "negative" else printed
        return Outcome(scales, _effect(scales[0]), [float(np.nanmean(scales[0].rates))])

    return search(signed)


def _mostly_negative(scale: ImprovementRates) -> bool:
    return bool((scale.rates < 0).sum() > (scale.rates > 0).sum())


def _effect(scale: ImprovementRates) -> str:
    known = np.flatnonzero(~np.isnan(scale.rates).all(axis=1))
    row = known[np.argmin(np.abs(scale.age[known] - _QUOTED_AGE))]
    rate = np.nanmean(scale.rates[row])
    direction = "rises" if rate < 0 else "falls"
    return f"mortality at age {scale.age[row]:g} {direction} by {abs(rate):.2%} a year"


def _as_printed(
    source: Any, *, where: Any = None, sheet: Any = None, columns: Any = None, **stated: Any
) -> list[ImprovementRates]:
    options = Options(sheet=sheet, measure="mx", column=columns or {}, **stated)
    found, refusal = [], None
    for table in read_tables(source, options.sheet, options.encoding):
        if isinstance(table, Sheet) and is_export(table):
            table = parse_export(table)
        try:
            scales = list(_typed(table, options) if isinstance(table, Sheet) else _published(table))
        except NoAges as error:  # a cover sheet
            scales, refusal = [], error
        name = table.label if isinstance(table, Sheet) else f"{table.title} ({table.name})"
        found += [_as_rates(name, *scale) for scale in scales]
    if not found:
        raise refusal or MortkitError(f"{source} holds no improvement rates.")
    return [found[at] for at in Selection.of(where).choose([one.group for one in found])]


def _published(tables: TableSet) -> Iterator[_Scale]:
    if not _SAYS_SO.search(fold(f"{tables.content} {tables.title}")):
        raise MortkitError(
            f"{tables.name} ({tables.title}) is filed as {tables.content!r}, and is not an "
            "improvement scale."
        )
    rates = {}
    for table in tables.tables:
        for position, value in table.values.items():
            if "age" not in table.axes or (len(position) > 1 and max(position) < 1500):
                raise MortkitError(f"{tables.name} is not by age, nor by age and calendar year.")
            at = float(min(position)), max(position) * (len(position) > 1)
            if at in rates:
                raise MortkitError(f"{tables.name} holds several scales. Save one of them as CSV.")
            rates[at] = value / 10.0**table.scaling
    yield sex_of_tables(tables), rates


def _typed(sheet: Sheet, options: Options) -> Iterator[_Scale]:
    text = spaced(" ".join(cell for row in sheet.head(10) for cell in row))
    options = _naming_the_scale(sheet, options)
    scales: dict[tuple[Any, ...], dict[tuple[float, int], float]] = {}
    for draft in read_sheet(sheet, options):
        series = next((one for one in draft.series if one.heading.stated), draft.series[0])
        heading = parse_heading(series.heading.text)
        if heading.names_measure and not options.column and not _SAYS_SO.search(text):
            raise MortkitError(f"{sheet.label} holds {heading.text!r}, not an improvement scale.")
        if sum(one.heading.stated for one in draft.series) > 1:
            raise MortkitError(
                f"{sheet.label} has several columns of rates. Keep one for each sex."
            )
        if series.fault:
            raise MortkitError(series.fault)
        group = dict(draft.group)
        # The last year may be written 2037+.
        year = int(str(group.pop("year", 0))[:4])
        per = options.scale or series.heading.per or draft.title_per or 1
        rates = scales.setdefault(tuple(group.items()), {})
        for age, width, value in zip(series.age, series.width, series.values / per, strict=True):
            for step in range(int(width) if 1 < width < math.inf else 1):
                rates[float(age + step), year] = value
    for items, rates in scales.items():
        # A single year, as in the title "Scale MP-2021", names the scale.
        one_year = len({year for _, year in rates}) == 1
        yield dict(items), {(age, 0): r for (age, _), r in rates.items()} if one_year else rates


def _naming_the_scale(sheet: Sheet, options: Options) -> Options:
    """Where a scale stands beside the table that it improves, only its own columns are read."""
    for row in () if options.column else sheet.head(10):
        scales = [cell for cell in row if _HEADS_A_SCALE.search(spaced(cell))]
        others = [cell for cell in row if cell not in scales]
        if scales and any(parse_heading(cell).names_measure for cell in others):
            return attrs.evolve(options, column={"mx": scales})
    return options


def _as_rates(
    source: str, group: dict[str, Any], cells: dict[tuple[float, int], float]
) -> ImprovementRates:
    ages, years = (sorted({position[axis] for position in cells}) for axis in (0, 1))
    rates = np.array([[cells.get((age, int(year)), np.nan) for year in years] for age in ages])
    if np.isnan(rates).all():
        raise MortkitError(f"{source} has no values.")
    if (np.abs(rates) > _FASTEST).mean() > 0.05:
        raise MortkitError(
            f"{source} would change mortality by {np.nanmax(np.abs(rates)):.0%} in a year. If "
            "its rates are percentages, write % in their header or in the title."
        )
    return ImprovementRates(
        np.array(ages), np.array(years) if years[0] else None, rates, group, source
    )
