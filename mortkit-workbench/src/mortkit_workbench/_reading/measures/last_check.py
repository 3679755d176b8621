"""The last check on the tables that were read, which also tells the search how a reading fares."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mortkit import Advice, Array, MortkitError, Note
from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR
from mortkit_workbench._reading.labels.words import spaced
from mortkit_workbench._reading.layout.unnamed_columns import RADIXES
from mortkit_workbench._reading.measures.credibility import (
    death_rates,
    in_brief,
    is_beyond_any_species,
    is_misread,
    is_of_young_adults,
    is_possible,
    judge,
    spans_a_human_life,
)
from mortkit_workbench._reading.measures.scales import EXPOSURE_SCALES, SCALES
from mortkit_workbench._reading.measures.schedule import Schedule
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.questions import Outcome, Result, unsettled
from mortkit_workbench._reading.refusals import as_role, doubt

# Of more populations than this, an even sample is judged.
_MOST_JUDGED = 40
# The share of them that may be incredible, as small or stricken ones are, in a credible reading.
_ODD_SHARE = 0.05
# No age but infancy has this many times the rate of those near it, unless its deaths are few.
_LEAP = 10
_MANY_DEATHS = 50
_CHECK = (
    "Check the columns, the unit of age, whether a column is in thousands, and that the deaths are "
    "from all causes."
)


def last_check(
    result: Result, tables: Sequence[Schedule], options: Options, doubts: list[Note]
) -> Outcome[Result]:
    sample = tables[:: len(tables) // _MOST_JUDGED + 1]
    first, verdicts = sample[0], [judge(table) for table in sample]
    rates = [death_rates(table) for table in sample]
    wrong = [table for table, verdict in zip(sample, verdicts, strict=True) if verdict.fault]
    possible = any(map(is_possible, sample)) and np.median([one.size for one in rates]) > 1
    credible = bool(possible) and len(wrong) <= _ODD_SHARE * len(sample)
    if options.first_age == 0 and spans_a_human_life(first):
        credible = credible and rates[0][0] > rates[0][1]  # as it is among infants
    people = np.mean([verdict.human for verdict in verdicts])
    # Some scale makes any two columns pass, so it must be borne out, and is never assumed.
    forced = (options.scale and "age" in options.column) or (
        options.exposure_scale and options.column
    )
    credible = credible and bool(people or not forced)
    if wrong:
        doubts.append(_incredible(wrong[0], options, credible))
    doubts += _oddities(first, rates[0], options)
    # Any falling column can pass for survivors, but for a radix; any counts can pass for dx.
    from_radix = "lx" in first.columns and first.columns["lx"][0] in RADIXES
    telling = from_radix or first.columns.keys() & {"deaths", "mx", "qx"}
    of_people = people > 0.5 or is_of_young_adults(first) if options.scale else people > 0
    size_and_unit = [len(tables), UNITS_IN_A_YEAR.get(first.age_unit, 0)]
    figures = np.concatenate([size_and_unit, *(one.age for one in sample), *rates]).tolist()
    several = f"{len(tables):,} populations, the first with " if len(tables) > 1 else ""
    checked = bool(telling and of_people) and options.first_age is None and not (wrong or forced)
    return Outcome(result, several + in_brief(first), figures, credible, doubts, checked)


def _oddities(table: Schedule, rates: Array, options: Options) -> Iterator[Note]:
    """What a credible table of people may still have wrong."""
    if not spans_a_human_life(table):
        return
    steady = np.where(table.columns.get("deaths", np.inf) > _MANY_DEATHS, rates, np.nan)
    told: dict[str, Any] = {"population": table.name, "always_ask": True}
    if table.age[:4].tolist() == [1, 2, 3, 4] and steady[0] > _LEAP * np.mean(rates[2:4]) > 0:
        template = "{population}: the first row is age 1, but has the death rate of infants."
        yield unsettled("age-codes", template, [Advice(first_age=0)], **told)
    before, after = rates[:-2], rates[2:]
    leaps = (steady[1:-1] > _LEAP * np.maximum(before, after)) & (before * after > 0)
    for age in table.age[1:-1][leaps & (table.age[1:-1] > 5)][:1]:
        template = (
            "{population}: the rate at age {age:g} is over ten times its neighbours'. Check it."
        )
        yield doubt("leap", template, population=table.name, age=age)
    period = re.fullmatch(r"(\d{4})-(\d{4})", str(table.draft.group.get("year")))
    headers = [spaced(table.readings.get(measure, "")) for measure in ("deaths", "exposure")]
    yearly = [bool(re.search("mid|average|mean|annual|moyen", header)) for header in headers]
    if period and yearly == [False, True] and not options.exposure_scale:
        template = "{population}: deaths of several years are set against one year's population."
        years = int(period[2]) - int(period[1]) + 1
        yield unsettled("several-years", template, [Advice(exposure_scale=years)], **told)


def _incredible(table: Schedule, options: Options, credible: bool) -> Note:
    """A warning; or an error, where the table cannot be of patients or of animals either.

    Then it is read in other units, if its counts or its ages leave little doubt which.
    """
    fault, _, too_high = judge(table)
    may_stand = credible or options.scale or options.exposure_scale or options.age_unit
    misread, counted = not may_stand and is_misread(table), "deaths" in table.columns
    per_thousand = misread and not counted and is_of_young_adults(table)
    if table.columns.keys() == {"lx"}:
        candidates = [Advice(age_unit=unit) for unit in ("days", "weeks", "months")]
    elif misread and not counted and "px" in table.found:
        candidates = as_role("lx", [table.found["px"].heading.address])
    elif counted:
        candidates = [Advice(exposure_scale=units) for units in EXPOSURE_SCALES if too_high]
        if misread:
            fault = f"{fault}, as if the exposures were in thousands or more"
    else:
        scales = SCALES if per_thousand else (1, *sorted(SCALES))
        candidates = [Advice(scale=per) for per in scales]
        # Over a group of ages, a "q" may be the rate for one year.
        candidates += [Advice(measure="mx")] if np.median(table.width) > 1 else []
    hopeless = not (may_stand or options.column) and is_beyond_any_species(table)
    note = unsettled(
        "incredible-rates",
        "{population}: {fault}.",
        [] if credible else candidates,
        always_ask=not (per_thousand or (misread and counted)),
        likeliest_stands=per_thousand,
        otherwise=_CHECK,
        population=table.name,
        fault=fault,
    )
    if misread or hopeless:
        raise MortkitError(note)
    return note
