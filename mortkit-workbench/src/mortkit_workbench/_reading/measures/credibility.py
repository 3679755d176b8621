"""Whether what was read can be mortality: the judge of every reading of a table by age.

People's death rates, from famines to annuitants' projections, stay between two curves. A reading
whose rates leave them, over a broad band of ages, has the wrong scale, unit or columns. Nothing
of the kind is known of other species, so a reading of their tables can only be possible.
"""

from typing import NamedTuple

import attrs
import numpy as np

from mortkit import Array
from mortkit_workbench._reading.measures.common_ages import span_label
from mortkit_workbench._reading.measures.schedule import Schedule

# Infancy is left out, and so are the ages at which few are left.
_BANDS = ((5, 40), (40, 65), (65, 80), (80, 100))
# A table in years may be of animals if it ends before this age, or from birth before the next.
_ADULT_AGE = 25
_HUMAN_AGE = 45
_FEWEST_ROWS = 4
# The least by which people's mortality grows from one adult band to a later one.
_LEAST_RISE = 1.3
# Rates within this factor of either limit are possible, but bear no reading out.
_MARGIN = 1.5
# The share of deaths that rounding may leave at ages with no exposure.
_UNEXPOSED = 0.05
# Standard deviations by which a count of deaths may stray.
_CHANCE = 3.0
# More deaths than this with no exposures are a nation's, not a cemetery's or an experiment's.
_LARGEST_COHORT = 5000
# A year's rate that nothing which lives for decades can bear.
_DEADLIEST = 3.0
# The cumulative hazard that leaves one in ten million, fewer than any experiment has followed.
_EXTINCT = 16.0
# That which leaves one in 8,000, fewer than a study of long-lived animals can follow.
_NEARLY_EXTINCT = 9.0
# A cohort's deaths add up to its largest number alive. This allows for those who join it later.
_MOST_DEATHS_A_HEAD = 3.0
_QUOTED_AGE = 65


class Verdict(NamedTuple):
    # Why the rates are incredible, if they are.
    fault: str | None = None
    # Whether they were seen to be those of people, and not merely possible.
    human: bool = False
    too_high: bool = False


class _Band(NamedTuple):
    """The mean rate over a band of ages, and the limits for it."""

    ages: Array
    rate: float
    lowest: float
    highest: float


def _lowest_rate(age: Array) -> Array:
    """A year's rate: 0.0008 at 60 and 0.007 at 80, about a third of Japanese women's in 2020."""
    return 1.5e-6 * np.exp(0.105 * age)


def _highest_rate(age: Array) -> Array:
    """A year's rate: 0.12 at 30 and 0.6 at 80, above any nation's in peacetime."""
    return 0.1 + 0.004 * np.exp(0.06 * age)


def death_rates(table: Schedule) -> Array:
    """Each row's rate for one unit of age, from the column that fits use; NaN where unknown."""
    columns = table.columns
    if "exposure" in columns:
        rates = columns["deaths"] / columns["exposure"]
    elif "mx" in columns and "initial_exposure" not in columns:
        rates = columns["mx"]
    else:
        rates = -np.log1p(-_probabilities(table)) / table.width
    return np.where(np.isfinite(rates) & np.isfinite(table.width), rates, np.nan)


def _probabilities(table: Schedule) -> Array:
    columns = table.columns
    if "initial_exposure" in columns:
        return columns["deaths"] / columns["initial_exposure"]
    if "qx" in columns:
        return columns["qx"]
    if "lx" in columns:
        return 1 - table.following(columns["lx"]) / columns["lx"]
    return np.asarray(columns["dx"] / np.nancumsum(columns["dx"][::-1])[::-1])


def judge(table: Schedule) -> Verdict:
    if "exposure" in table.columns:
        deaths = table.columns["deaths"]
        unexposed = np.nansum(deaths[table.columns["exposure"] == 0])
        if unexposed > _UNEXPOSED * np.nansum(deaths) + 1:
            return Verdict(f"{unexposed:,.0f} of the deaths are at ages with no exposure")
    bands = _bands(table) if table.age_unit == "years" else []
    enough_rows = sum(band.ages.size for band in bands) >= _FEWEST_ROWS
    if not (enough_rows or spans_a_human_life(table)):
        return Verdict()
    of_people = enough_rows and (spans_a_human_life(table) or is_of_young_adults(table))
    for ages, rate, lowest, highest in bands:
        # No animal outlives people, but many die faster.
        if rate < lowest or (of_people and rate > highest):
            fault = (
                f"the death rate at ages {ages[0]:g} to {ages[-1]:g} is {rate:.2g} a year, "
                f"far {'below' if rate < lowest else 'above'} any people's"
            )
            return Verdict(fault, too_high=rate > highest)
    adult = [band.rate for band in bands if band.ages[-1] >= _BANDS[0][1]]
    rises = len(adult) > 1 and adult[-1] > _LEAST_RISE * max(adult[:-1])
    usual = all(_MARGIN * band.lowest < band.rate < band.highest / _MARGIN for band in bands)
    return Verdict(human=of_people and rises and usual)


def _bands(table: Schedule) -> list[_Band]:
    rates, middle = death_rates(table), table.age + table.width / 2
    lives = table.columns.get("exposure", table.columns.get("initial_exposure"))
    # Without its exposure, a rate of nothing may only show how few there were.
    known = rates > 0 if lives is None else rates >= 0
    bands = []
    for first, end in _BANDS:
        if not (rows := known & (middle >= first) & (middle < end)).any():
            continue
        curves = np.array([rates[rows], _lowest_rate(middle[rows]), _highest_rate(middle[rows])])
        if lives is None:
            rate, lowest, highest = np.exp(np.log(curves).mean(axis=1))
        else:
            deaths, fewest, most = curves @ lives[rows]
            counts = [deaths, fewest - _CHANCE * fewest**0.5, most + _CHANCE * (most**0.5 + 1)]
            rate, lowest, highest = np.array(counts) / lives[rows].sum()
        bands.append(_Band(table.age[rows], float(rate), float(lowest), float(highest)))
    return bands


def spans_a_human_life(table: Schedule) -> bool:
    return bool(table.age_unit == "years" and table.age[-1] >= _HUMAN_AGE)


def is_of_young_adults(table: Schedule) -> bool:
    """Such a table shows no rise with age by which to know people."""
    ends_young = _ADULT_AGE <= table.age[-1] < _HUMAN_AGE
    return bool(table.age_unit == "years" and table.age[0] >= _BANDS[0][0] and ends_young)


def is_beyond_any_species(table: Schedule) -> bool:
    return any(band.rate > _DEADLIEST for band in _bands(table)[:-1])


def is_misread(table: Schedule) -> bool:
    """Whether a table that is not of people cannot be of patients or of animals either.

    Theirs may be as deadly. But they do not die many times over, and a table of animals starts at
    birth, or ends young or in extinction.
    """
    columns, rates = table.columns, death_rates(table)
    if "deaths" in columns:
        measure = "exposure" if "exposure" in columns else "initial_exposure"
        lives = columns[measure] / (table.width if measure == "exposure" else 1)
        too_deadly = np.nansum(columns["deaths"]) > _MOST_DEATHS_A_HEAD * np.nanmax(lives)
        rescaled = [columns | {measure: columns[measure] * units} for units in (1e3, 1e6)]
    elif columns.keys() in ({"qx"}, {"mx"}):
        ((measure, values),) = columns.items()
        over_n = measure in table.found and table.found[measure].heading.letter == "nq"
        if "px" in table.found:  # "survival" may count from birth
            return judge(attrs.evolve(table, columns={"lx": 1 - values})).human
        grouped = measure == "qx" and np.median(table.width) > 1 and not over_n
        if grouped and judge(attrs.evolve(table, columns={"mx": values})).human:
            return True  # its "q" is the rate for one year
        of_adults = table.age[0] >= _BANDS[0][0] and table.age[-1] >= _HUMAN_AGE
        hazard = np.nansum(rates * table.width)
        if is_of_young_adults(table):
            too_deadly = hazard > _NEARLY_EXTINCT and values[0] < values[-1] < 1
        else:
            too_deadly = hazard > _EXTINCT or (of_adults and not (values >= 1).any())
        rescaled = [{measure: values / per} for per in (100, 1000)]
    else:
        return False
    others = (attrs.evolve(table, columns=other) for other in rescaled)
    return bool(too_deadly) and any(judge(other).fault is None for other in others)


def is_possible(table: Schedule) -> bool:
    """Whether somebody dies, no survivors come back, and deaths alone can be a whole cohort's."""
    if table.columns.keys() == {"dx"}:
        total = np.nansum(table.columns["dx"])
        # More are possible only if they add up to a life table's radix.
        if total > _LARGEST_COHORT and abs(np.log10(total) - np.rint(np.log10(total))) > 0.005:
            return False
    rates = death_rates(table)
    return bool(rates.size > 1 and (rates > 0).any() and not (rates < 0).any())


def in_brief(table: Schedule) -> str:
    """What a reading leads to, in figures by which its owner will know it."""
    rates, unit = death_rates(table), "" if table.age_unit == "years" else f" {table.age_unit}"
    parts = [f"ages {table.age[0]:g} to {span_label(table.age[-1], table.width[-1])}{unit}"]
    if (gaps := np.flatnonzero(np.isnan(table.following(table.age))[:-1])).size:
        gap = table.age[gaps[0]] + table.width[gaps[0]]
        parts.append(f"a gap at {gap:g}, which only a fitted law can cross")
    if "deaths" in table.columns:
        parts.append(f"{np.nansum(table.columns['deaths']):,.0f} deaths")
    elif table.columns.keys() == {"dx"}:
        parts.append("as all the deaths of one cohort")
    if (rows := np.flatnonzero(rates > 0)).size:
        quoted = _QUOTED_AGE if table.age[-1] >= _QUOTED_AGE and not unit else np.median(table.age)
        row = rows[np.argmin(np.abs(table.age[rows] - quoted))]
        share = -np.expm1(-rates[row] * table.width[row])
        parts.append(f"{100 * share:.3g}% die at {span_label(table.age[row], table.width[row])}")
    return "; ".join(parts)
