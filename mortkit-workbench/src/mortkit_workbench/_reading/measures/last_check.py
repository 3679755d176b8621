"""The last check on the tables that were read, which also tells the search how a reading fares."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mortkit import Advice, Array, MortkitError, Note
from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR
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
from mortkit_workbench._reading.refusals import as_role

# Of more populations than this, an even sample is judged.
_MOST_JUDGED = 40
# The share of them that may be incredible, as small or stricken ones are, in a credible reading.
_ODD_SHARE = 0.05
# Infants die at more than this many times the rate of small children, and those aged 1 do not.
_INFANCY = 10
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
    wrong = [(table, v.fault) for table, v in zip(sample, verdicts, strict=True) if v.fault]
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
    for table, fault in wrong[:1]:
        doubts.append(_incredible(table, fault, options, credible))
    if _begins_with_infants(first, rates[0]):
        template = "{population}: the first row is age 1, but has the death rate of infants."
        doubts.append(
            unsettled(
                "age-codes", template, [Advice(first_age=0)], always_ask=True, population=first.name
            )
        )
    # Any falling column can pass for survivors, but for a radix; any counts can pass for dx.
    from_radix = "lx" in first.columns and first.columns["lx"][0] in RADIXES
    telling = (
        from_radix or first.columns.keys() & {"deaths", "mx", "qx"}
    ) and options.first_age is None
    of_people = people > 0.5 or is_of_young_adults(first) if options.scale else people > 0
    size_and_unit = [len(tables), UNITS_IN_A_YEAR.get(first.age_unit, 0)]
    figures = np.concatenate([size_and_unit, *(one.age for one in sample), *rates]).tolist()
    several = f"{len(tables):,} populations, the first with " if len(tables) > 1 else ""
    checked = bool(telling and of_people) and not (wrong or forced)
    return Outcome(result, several + in_brief(first), figures, credible, doubts, checked)


def _begins_with_infants(table: Schedule, rates: Array) -> bool:
    enough = "deaths" not in table.columns or table.columns["deaths"][0] > 50
    from_one = table.age[:4].tolist() == [1, 2, 3, 4] and spans_a_human_life(table)
    return bool(from_one and enough and rates[0] > _INFANCY * np.mean(rates[2:4]) > 0)


def _incredible(table: Schedule, fault: str, options: Options, credible: bool) -> Note:
    """A warning; or an error, where the table cannot be of patients or of animals either.

    Then it is read in other units, if its counts or its ages leave little doubt which.
    """
    may_stand = credible or options.scale or options.exposure_scale or options.age_unit
    misread, counted = not may_stand and is_misread(table), "deaths" in table.columns
    per_thousand = misread and not counted and is_of_young_adults(table)
    if table.columns.keys() == {"lx"}:
        candidates = [Advice(age_unit=unit) for unit in ("days", "weeks", "months")]
    elif misread and not counted and "px" in table.found:
        candidates = as_role("lx", [table.found["px"].heading.address])
    elif counted:
        candidates = [
            Advice(exposure_scale=units) for units in EXPOSURE_SCALES if judge(table).too_high
        ]
        fault += ", as if the exposures were in thousands or more" if misread else ""
    else:
        candidates = [
            Advice(scale=per) for per in (SCALES if per_thousand else (1, *sorted(SCALES)))
        ]
        # Over a group of ages, a "q" may be the rate for one year.
        candidates += [Advice(measure="mx")] if np.median(table.width) > 1 else []
    hopeless = not (may_stand or options.column) and is_beyond_any_species(table)
    steering: dict[str, Any] = {"likeliest_stands": per_thousand, "otherwise": _CHECK}
    steering["always_ask"] = not (per_thousand or (misread and counted))
    template, candidates = "{population}: {fault}.", [] if credible else candidates
    note = unsettled(
        "incredible-rates", template, candidates, population=table.name, fault=fault, **steering
    )
    if misread or hopeless:
        raise MortkitError(note)
    return note
