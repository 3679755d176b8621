"""The study of actual deaths against those that a standard table expects.

Each population is divided into portions that have one table each, the cells of these are summed by
age, and the populations are pooled. The public `experience`, whose result can also draw itself, is
on the floor above.
"""

import functools
import math
import numbers
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

import mortkit
from mortkit import DataWarning, Microdata, MortkitError, Note, Observations, Standard
from mortkit_workbench._reading.groups import group_text, shared_keys
from mortkit_workbench._reading.left_out import UNKNOWN_AGE
from mortkit_workbench._studies.crude import by_age
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.adjustments import adjust
from mortkit_workbench._studies.standards.exact_ratio import IncompleteRecords
from mortkit_workbench._studies.standards.expected import (
    NO_RATE,
    SLIGHT_VARIANCE,
    Cells,
    Compared,
    Rates,
    compared,
    excess_scatter,
)
from mortkit_workbench._studies.standards.experience_result import ActualAndExpected
from mortkit_workbench._studies.standards.lives import as_list, check_level
from mortkit_workbench._studies.standards.portions import Division, Portion, divided
from mortkit_workbench._studies.standards.tables import (
    Table,
    as_standards,
    deaths_behind,
    has_imputed_exposure,
    split_by_sex,
    standard_name,
)

_Found = TypeVar("_Found", bound=ActualAndExpected)
# By default the bands are the narrowest round width that gives no more than about this many.
_MOST_BANDS = 12
# A register tells the level of mortality only by how deaths fall off, which needs a wide band.
_MOST_BANDS_OF_A_REGISTER = 3
_ON_TABLE_BY_AGE = ("imputed-exposure", "windows-close-early")
_EXACT = Note(
    "exact-ratio",
    "These records do not show all the time at risk, so the ratio is the multiple of the "
    "standard's hazard that their exact likelihood favours, and expected is actual over that.",
)
_STANDARD_ERROR_INCLUDED = Note(
    "standard-error-included",
    "The confidence intervals include the standard's own sampling error. Its deaths are taken to "
    "be other than the data's; if they include them, the intervals are too wide.",
)
_STANDARD_TAKEN_AS_EXACT = Note(
    "standard-taken-as-exact",
    "The standard has a sampling error of its own, which is not counted here, so the confidence "
    "intervals are too narrow. It is counted where both are given as deaths and exposures.",
    DataWarning,
)
_NEEDS_RECORDS = Note(
    "interval-needs-records",
    "The exposures of this table by age are partly estimated, so its confidence intervals would "
    "be far too narrow. Give the records themselves.",
)


def study(
    kind: type[_Found],
    data: Any,
    standard: Any,
    multiple: float | None,
    ages: Any,
    bands: Any,
    level: float,
) -> _Found:
    """The result, as an instance of `kind`. See `experience` for the other arguments."""
    check_level(level)
    given = as_list(data)
    if not given or not all(isinstance(one, Observations | Microdata) for one in given):
        raise MortkitError("data must be Observations or Records. Read a file with read.")
    standards = as_standards(standard)
    rates_of = _rates_maker(multiple)
    first_duration = 0 if any(one.group.get("duration") == 0 for one in given) else 1
    populations = split_by_sex(given, standards)
    groups, failures = [], []
    used: dict[int, Table] = {}
    for one in populations:
        division = divided(one, standards, first_duration)
        used |= {id(portion.table): portion.table for portion in division.portions}
        try:
            groups.append(_of_population(kind, one, division, rates_of, ages, level))
        except MortkitError as error:
            failures.append(error.note.after(f"{group_text(one.group)}: " if one.group else ""))
    if not groups:
        raise MortkitError(failures[0])
    whole = groups[0] if len(groups) == 1 else _pooled(groups)
    left_out = Counter(whole.deaths_left_out)
    if len(populations) > len(given):
        # Bad rows belong to no one sex, and are not lost by the division.
        left_out += _lost_in_reading(given) - _lost_in_reading(populations)
    warnings = (*whole.warnings, *(note.after("Left out ") for note in failures))
    whole = attrs.evolve(whole, warnings=warnings, deaths_left_out=dict(left_out))
    whole = _with_note_on_sampled_standard(whole, list(used.values()))
    most = _MOST_BANDS_OF_A_REGISTER if whole._is_exact else _MOST_BANDS
    return whole.banded(_band_starts(bands, whole._cells, most))


def _with_note_on_sampled_standard(found: _Found, tables: Sequence[Table]) -> _Found:
    """Say that the standard's own error was counted, or warn that it matters and was not."""
    cells = found._cells
    is_crude = cells.standard_variance.any()
    if is_crude and not found._is_exact:
        return attrs.evolve(found, adjustments=(*found.adjustments, _STANDARD_ERROR_INCLUDED))
    deaths, actual = sum(map(deaths_behind, tables)), cells.actual.sum()
    # A graduation that is set against its own data is being tested, and is no second sample.
    is_small = 0 < SLIGHT_VARIANCE * deaths < cells.expected.sum() and not math.isclose(
        deaths, actual
    )
    if is_crude or is_small:
        return attrs.evolve(found, warnings=(*found.warnings, _STANDARD_TAKEN_AS_EXACT))
    return found


def _rates_maker(multiple: float | None) -> Callable[[Table], Rates]:
    """Each table is prepared once, however many portions have it."""
    prepared: dict[int, Rates] = {}

    def rates_of(table: Table) -> Rates:
        if id(table) not in prepared:
            with quietly():
                used = table if multiple is None else adjust(table, multiple=multiple)
            prepared[id(table)] = Rates(used, Standard(used), table)
        return prepared[id(table)]

    return rates_of


def _by_lives(data: Any) -> Any:
    return data if getattr(data, "amount", None) is None else data.by_lives()


def _lost_in_reading(populations: Sequence[Any]) -> Counter[str]:
    return sum((Counter(by_age(_by_lives(one)).deaths_left_out) for one in populations), Counter())


def _of_population(
    kind: type[_Found],
    data: Any,
    division: Division,
    rates_of: Callable[[Table], Rates],
    ages: Any,
    level: float,
) -> _Found:
    lives, portions = _by_lives(data), division.portions
    table, rates = by_age(lives), [rates_of(portion.table) for portion in portions]
    if isinstance(data, Observations) and has_imputed_exposure(data):
        raise MortkitError(_NEEDS_RECORDS)
    table.select(ages)  # refuses ages that the data do not have
    found = Compared.together(
        compared(by_age(_by_lives(portion.data)), own, ages, portion.rated_age)
        for portion, own in zip(portions, rates, strict=True)
    )
    cells, left_out = found.cells, Counter(table.deaths_left_out) + Counter(found.left_out)
    if not cells.exposure.sum() > 0:
        template = (
            "The data have no exposure at any age that the standard has, from {first:g} up to "
            "{end:g}. Check the ages, or use another standard."
        )
        first, end = rates[0].standard.ages
        raise MortkitError(Note("no-common-ages", template, first=first, end=end))
    doubts = [*division.doubts, *_doubts(found)]
    if found.total_only:
        del left_out[UNKNOWN_AGE]
    elif isinstance(data, Observations) and (scatter := excess_scatter(cells, level)) > 1:
        excess = (scatter - 1) * (cells.variance + cells.standard_variance)
        cells = attrs.evolve(cells, variance=cells.variance + excess)
        doubts.append(_scatter_note(scatter))
    in_standard = {said for one in rates for said in one.adjustments}
    result = kind(
        group=dict(data.group),
        standard=_joint_name([standard_name(portion.table) for portion in portions]),
        level=level,
        age_unit=data.age_unit,
        deaths_left_out=dict(left_out),
        adjustments=(
            *table.adjustments,
            *division.said,
            *found.said,
            *(Note.of(said).after("In the standard: ") for said in sorted(in_standard)),
        ),
        warnings=tuple(doubts),
        made_with=mortkit.made_with("mortkit-workbench", data, [one.table for one in portions]),
        cells=cells,
        likelihoods=(cells,),
        by_single_ages=not found.total_only,
    )
    exact = functools.partial(_by_exact_likelihood, rates=rates[0], ages=ages)
    by_lives = exact(result, lives) if has_imputed_exposure(table) else result
    if lives is data:
        return by_lives
    money = _in_money(portions, rates, ages)
    lost = Counter(data.observations().deaths_left_out) + Counter(found.left_out)
    amounts = attrs.evolve(result, basis="amounts", cells=money, deaths_left_out=dict(lost))
    amounts = exact(amounts, data) if has_imputed_exposure(table) else amounts
    return attrs.evolve(by_lives, by_amounts=amounts)


def _doubts(found: Compared) -> list[str]:
    cells, doubts = found.cells, list(dict.fromkeys(found.doubts))
    if lacking := found.left_out.get(NO_RATE):
        template = (
            "The standard has no rate at some ages; a closing q of 1 is not a rate. Only the ages "
            "from {first:g} up to {end:g} are used, and the deaths at the others are left out: "
            "{deaths:.6g}."
        )
        first, end = cells.age[0], (cells.age + cells.width).max()
        fields = {"first": first, "end": end, "deaths": lacking}
        doubts.append(Note("ages-not-in-standard", template, DataWarning, **fields))
    return doubts


def _scatter_note(scatter: float) -> Note:
    return Note(
        "excess-scatter",
        "The deaths scatter up to {scatter:.3g} times as much as counts would by chance, as they "
        "do when weighted by amounts, or beside a crude standard. The confidence intervals are "
        "widened for that.",
        DataWarning,
        scatter=scatter,
    )


def _by_exact_likelihood(found: _Found, lives: Microdata, rates: Rates, ages: Any) -> _Found:
    first, end = rates.standard.ages
    low, high = ages or (None, None)
    cells = found._cells
    first = first if low is None else max(first, cells.age[0])
    end = end if high is None else min(end, cells.age[-1] + cells.width[-1])
    records = IncompleteRecords(lives, Standard(rates.table, smooth=True), first, end)
    # What the records say of their table by age no longer applies.
    said = [note for note in found.adjustments if Note.of(note).code not in _ON_TABLE_BY_AGE]
    return attrs.evolve(found, likelihoods=(records,), adjustments=(*said, _EXACT))


def _in_money(portions: Sequence[Portion], rates: Sequence[Rates], ages: Any) -> Cells:
    """Records give their table by age in units of a typical amount. The variance of deaths by
    amount is what would be expected if each amount were squared."""
    parts = []
    for portion, own in zip(portions, rates, strict=True):
        lives = portion.data
        if not np.nansum(lives.amount) > 0:
            continue
        cells, squared = (
            compared(one.observations(), own, ages, portion.rated_age).cells
            for one in (lives, lives.squared_amounts())
        )
        if cells.age.size:
            names = ("exposure", "actual", "expected")
            money = {name: getattr(cells, name) * lives.amount_unit for name in names}
            variance = np.interp(cells.age, squared.age, squared.expected)
            crude = {table: v * lives.amount_unit**2 for table, v in cells.by_crude_table.items()}
            parts.append(attrs.evolve(cells, **money, variance=variance, by_crude_table=crude))
    if not parts:
        raise MortkitError("No life at these ages has an amount. Check that column.")
    return Cells.pooled(parts)


def _pooled(groups: Sequence[_Found]) -> _Found:
    # Both sexes together would count each death twice.
    parts = [one for one in groups if one.group.get("sex") != "total"] or list(groups)
    amounts = [part.by_amounts for part in groups if part.by_amounts]
    return attrs.evolve(
        parts[0],
        group=shared_keys([part.group for part in parts]),
        standard=_joint_name([part.standard for part in parts]),
        cells=Cells.pooled([part._cells for part in parts]),
        likelihoods=tuple(one for part in parts for one in part._likelihoods),
        by_single_ages=all(part._by_single_ages for part in parts),
        deaths_left_out=dict(sum((Counter(part.deaths_left_out) for part in parts), Counter())),
        adjustments=_each_kind_once(parts, "adjustments"),
        warnings=_each_kind_once(groups, "warnings"),
        made_with=mortkit.made_with(list(groups)),
        by_amounts=_pooled(amounts) if len(amounts) == len(groups) else None,
        groups=tuple(groups),
    )


def _each_kind_once(groups: Sequence[ActualAndExpected], which: str) -> tuple[Note, ...]:
    """A note that differs between the groups is given for the first, with a count of the rest."""
    kinds: dict[str, list[tuple[Note, Mapping[str, Any]]]] = {}
    for one in groups:
        for note in map(Note.of, getattr(one, which)):
            kinds.setdefault(note if note.code == "other" else note.code, []).append(
                (note, one.group)
            )
    notes = []
    for (first, group), *others in kinds.values():
        everywhere = len(others) + 1 == len(groups) and all(note == first for note, _ in others)
        whose = group_text(group) + (f" ({len(others)} more are alike)" if others else "")
        notes.append(first if everywhere else first.after(f"{whose}: "))
    return tuple(notes)


def _joint_name(names: Sequence[str]) -> str:
    """Tables from one source differ only in their groups, which follow a comma."""
    first, *others = dict.fromkeys(names)
    sources = dict.fromkeys(name.partition(", ")[0] for name in names)
    if not others:
        return first
    if len(sources) < len(others) + 1:
        return f"{' and '.join(sources)}, with the table that suits each life"
    return " and ".join([first, *others])


def _band_starts(bands: Any, cells: Cells, most: int) -> tuple[float, ...]:
    last = cells.age[-1]
    if bands is None:
        widths = (digit * 10.0**power for power in range(9) for digit in (5, 10, 20))
        width = next(width for width in widths if last - cells.age[0] < most * width)
        # The last band takes in the later ages, where hardly any deaths are expected.
        first, *later = _band_starts(width, cells, most)
        return first, *(age for age in later if cells.expected[cells.age >= age].sum() >= 1)
    if isinstance(bands, numbers.Real):
        if not 0 < float(bands) < math.inf:
            raise MortkitError(f"The width of the bands must be positive, not {bands!r}.")
        return tuple(np.unique(np.floor(cells.age / float(bands) + 1e-9) * float(bands)).tolist())
    try:
        return tuple(sorted(map(float, bands)))
    except (TypeError, ValueError):
        raise MortkitError(f"bands is a width, or a list of ages; not {bands!r}.") from None
