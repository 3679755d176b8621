"""The unit of each time in a file of records.

The user or the header may state it. Ages that only people reach are in years, and the time for
which such people were followed is in whichever unit gives them credible lives. Any other time is
left in "units": no fit depends on their name.
"""

import math

import numpy as np

from mortkit import Advice, Array, MortkitError
from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR
from mortkit_workbench._reading.questions import unsettled
from mortkit_workbench._reading.records.columns import OLDEST_HUMAN, Column
from mortkit_workbench._reading.records.roles import CLOCK, Roles, doubt

# In years. Lives that mostly pass this are people's, and are told in years whatever the file has.
LONG_LIFE = 40
# Few flies reach this age in days, and many people do in years.
_OLD_PERSON = 75
# The usual age at entry, in years, from which the lives in a study are taken to be adults.
ADULT = 15
# The longest follow-up, in years, of a typical study and of any that is assumed without asking.
_TYPICAL_STUDY, _LONG_STUDY = 7, 40
_UNSTATED = "The file does not say in what unit {header} is counted."


def stated_unit(roles: Roles, column: Column) -> str | None:
    for header, unit in roles.options.unit.items():
        if (roles.get(header) or roles.named(header)) is column:
            return unit
    return roles.options.age_unit or column.unit


def in_unit(times: Array, unit: str, wanted: str) -> Array:
    return times if unit == wanted else times * UNITS_IN_A_YEAR[wanted] / UNITS_IN_A_YEAR[unit]


def clock_unit(roles: Roles, ages: Array) -> str:
    """That of the entries and exits, where they are numbers. `ages` are those at exit."""
    columns = [
        roles[role] for role in ("birth", *CLOCK) if role in roles and roles[role].is_numeric
    ]
    clock = [column for column in columns if column is not roles.get("birth")] or [roles.end]
    if unit := next(
        filter(None, (stated_unit(roles, column) for column in [roles.end, *clock])), None
    ):
        return unit
    old, is_age = np.nanquantile(ages, 0.9), any(column.says_age for column in clock)
    entry = roles.values_of("entry") if roles.get("entry") in clock else None
    late = entry is not None and np.nanmedian(entry) >= ADULT
    units = [_advice(roles, unit) for unit in ("days", "months", "years", "weeks")]
    if old > OLDEST_HUMAN and (
        is_age or "birth" in roles or (late and len(clock) > 1 and old > 12 * LONG_LIFE)
    ):
        template = "Ages run up to {oldest:g}, which cannot be human years, and have no unit."
        raise MortkitError(
            unsettled("unit-unstated", template, units, always_ask=True, oldest=np.nanmax(ages))
        )
    if old <= OLDEST_HUMAN and ("birth" in roles or ((is_age or late) and old > LONG_LIFE)):
        if old < _OLD_PERSON and not (late or "birth" in roles):
            doubt(
                "unit-assumed",
                _UNSTATED + " It is taken as years.",
                [units[2], *units],
                header=roles.end.header,
            )
        return "years"
    doubt(
        "unit-unstated",
        _UNSTATED + " Results are in the same unit.",
        units,
        header=roles.end.header,
    )
    return "units"


def entry_and_duration(
    roles: Roles, entry: Column, span: Column, lengths: Array
) -> tuple[str, str]:
    """The units of an age at entry, and of the time that followed it."""
    ages = roles.read(entry, "entry")
    own, unit = stated_unit(roles, entry), stated_unit(roles, span)
    human = np.nanquantile(ages, 0.99) <= OLDEST_HUMAN
    adults = human and np.nanmedian(ages) >= ADULT
    if own and unit:
        if adults and own != "years" and not (entry.unit or roles.options.unit):
            template = "{header} is taken in {unit}, though it looks like people's ages in years."
            doubt(
                "unit-assumed",
                template,
                [Advice(unit={entry.address: "years"})],
                header=entry.header,
                unit=own,
            )
        return own, unit
    if unit:
        own = "years" if adults else unit
        if human and unit != "years" and not (adults and roles.options.unit):
            others = [
                Advice(unit={entry.address: one}) for one in dict.fromkeys([own, "years", unit])
            ]
            doubt(
                "unit-assumed",
                _UNSTATED + " It is taken as {unit}.",
                others,
                header=entry.header,
                unit=own,
            )
        return own, unit
    if own is None and not (
        adults or (human and entry.says_age and np.nanmax(lengths) > OLDEST_HUMAN)
    ):
        shared = clock_unit(roles, ages + lengths)
        return shared, shared
    if own not in (None, "years"):
        return own, own
    return "years", span_unit(roles, span, lengths, np.nanmax(ages + lengths) <= OLDEST_HUMAN)


def span_unit(roles: Roles, span: Column, lengths: Array, may_be_years: bool = False) -> str:
    """That of the time for which people were followed."""
    if unit := stated_unit(roles, span):
        return unit
    longest = float(np.nanquantile(lengths, 0.99))

    def oddness(unit: str) -> float:
        years = max(longest, 1e-9) / UNITS_IN_A_YEAR[unit]
        return abs(math.log(years / _TYPICAL_STUDY)) + (unit == "weeks") * math.log(3)

    units = [Advice(unit={span.address: unit}) for unit in sorted(UNITS_IN_A_YEAR, key=oddness)]
    if may_be_years and span.role == "duration" and longest <= _LONG_STUDY:
        doubt("unit-assumed", _UNSTATED + " It is taken as years.", units, header=span.header)
        return "years"
    otherwise = "No unit gives credible lives, so check the other columns."
    raise MortkitError(
        unsettled("unit-unstated", _UNSTATED, units, otherwise=otherwise, header=span.header)
    )


def _advice(roles: Roles, unit: str) -> Advice:
    if sum(role in roles for role in ("duration", *CLOCK)) > 1:
        return Advice(age_unit=unit)
    return Advice(unit={roles.end.address: unit})
