"""The unit of each time in a file of records.

The user or the header may state it. Ages that only people reach are in years, and the time for
which such people were followed is in whichever unit gives them credible lives. Any other time is
left in "units": no fit depends on their name.
"""

import datetime
import math

import numpy as np

from mortkit import Advice, Array
from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR
from mortkit_workbench._reading.questions import ask
from mortkit_workbench._reading.records.columns import ADULT, OLDEST_HUMAN
from mortkit_workbench._reading.records.dates import calendar_years
from mortkit_workbench._reading.records.roles import CLOCK, Roles
from mortkit_workbench._reading.refusals import as_role

# In years. Lives that mostly pass this are people's, and are told in years whatever the file has.
LONG_LIFE = 40

# Half of all people reach this age in years, and few worms or flies do in days.
_USUAL_PERSON = 65
# In years. Only a study that begins with the very old meets a life as long as this.
_RARE_AGE = 112
# The longest follow-up in years: of a typical study, of a long one, and of any in each unit.
_TYPICAL_STUDY = 7
_LONG_STUDY = 45
_LONGEST = {"days": OLDEST_HUMAN, "weeks": 10, "months": 60, "years": OLDEST_HUMAN}
# So many studies count in days, months or years for each that counts in weeks.
_RARITY_OF_WEEKS = 6
_UNSTATED = "The file does not say in what unit {header} is counted."
_ASSUMED = _UNSTATED + " It is taken as {unit}."
_AT_THE_END = " It must be the age at death or at the last sight: one at entry needs a follow-up."


def stated_unit(roles: Roles, role: str) -> str | None:
    if role not in roles:
        return None
    for header, unit in roles.options.unit.items():
        if (roles.get(header) or roles.named(header)) is roles[role]:
            return unit
    column = roles[role]
    # Stata's _t is a copy of the column that has the label.
    copies = (one for one in roles.spare if one.unit and one.sample == column.sample)
    return roles.options.age_unit or column.unit or next((one.unit for one in copies), None)


def in_unit(times: Array, unit: str, wanted: str) -> Array:
    return times if unit == wanted else times * UNITS_IN_A_YEAR[wanted] / UNITS_IN_A_YEAR[unit]


def as_days(times: Array, unit: str) -> Array:
    return np.asarray(np.rint(in_unit(times, unit, "days")).astype("m8[D]"))


def unit_of_exits(roles: Roles, exits: Array, entries: Array | None) -> str:
    """That of the ages at entry and exit."""
    clock = [role for role in ("exit", "duration", *CLOCK) if role in roles]
    clock = [role for role in clock if role != "duration" or roles.end is roles[role]]
    if unit := next(filter(None, (stated_unit(roles, role) for role in clock)), None):
        return unit
    exits, header = exits[np.isfinite(exits)], str(roles.end)
    if not exits.size:
        return "units"
    old = np.quantile(exits, 0.9)
    late = entries is not None and np.nanmedian(entries) >= ADULT
    of_age = late or (roles.is_plain and _USUAL_PERSON <= np.median(exits) <= old <= OLDEST_HUMAN)
    of_age = of_age or any(roles[role].says_age for role in clock)
    # Units in which these are the ages of people come first.
    people = [u for u, per in UNITS_IN_A_YEAR.items() if LONG_LIFE < old / per <= OLDEST_HUMAN]
    names = dict.fromkeys([*people, "days"] if of_age and people else ["days", "months", "years"])
    shared = len({*clock}) > 1
    others = [Advice(age_unit=unit) if shared else Advice(unit={header: unit}) for unit in names]
    if "birth" in roles and old <= OLDEST_HUMAN:
        births = calendar_years(roles.read("birth")) if roles["birth"].is_calendar else np.zeros(1)
        if np.nanmedian(births) + np.median(exits) <= datetime.date.today().year:
            return "years"
        template = _UNSTATED + " In years, most of these lives would end in the future."
        others = [Advice(unit={header: unit}) for unit in ("days", "weeks", "months")]
        raise ask("unit-unstated", template, others, header=header)
    if of_age and people == ["years"]:
        # Flies live for as many days as people do years, but they are seen from the start.
        if not late:
            template = _ASSUMED + _AT_THE_END if roles.end.role == "age" else _ASSUMED
            roles.doubt("years-assumed", template, others, header=header, unit="years")
        return "years"
    if "birth" in roles or (of_age and people):
        template = "Ages run up to {oldest:g}, which cannot be human years, and have no unit."
        raise ask("unit-unstated", template, others, oldest=np.nanmax(exits))
    if "hours" not in roles.end.words:
        template = _UNSTATED + " Results are in the same unit."
        roles.doubt("unit-unstated", template, others, header=header)
    return "units"


def entry_and_duration(roles: Roles, ages: Array, lengths: Array) -> tuple[str, str]:
    """The units of the ages at entry, and of the time that followed."""
    entry, own, unit = roles["entry"], stated_unit(roles, "entry"), stated_unit(roles, "duration")
    human = np.nanquantile(ages, 0.99) <= OLDEST_HUMAN
    adults = human and np.nanmedian(ages) >= ADULT
    if unit:
        own = own or ("years" if adults else unit)
        # Mice enter at 60 days or weeks, but no laboratory animal does at 60 months.
        people = unit == "years" or (unit == "months" and np.nanmedian(ages) >= LONG_LIFE)
        doubtful = not people if human else entry.says_age and unit != "years"
        if doubtful and not (entry.unit or roles.options.unit):
            others = [Advice(unit={str(entry): one}) for one in (own, "years", "months", unit)]
            roles.doubt("unit-assumed", _ASSUMED, others, header=entry.header, unit=own)
        return own, unit
    outlast = entry.says_age and human and np.nanmax(lengths) > OLDEST_HUMAN
    if own == "years" or (own is None and (adults or outlast)):
        oldest = np.where(lengths > ADULT, _RARE_AGE, OLDEST_HUMAN)
        may_be_years = not (ages + lengths > oldest).any()
        return "years", span_unit(roles, lengths, may_be_years)
    own = own or unit_of_exits(roles, ages + lengths, ages)
    return own, own


def span_unit(roles: Roles, lengths: Array, may_be_years: bool = False) -> str:
    """That of the time for which people were followed."""
    role = next(role for role in ("duration", "exit", "death") if role in roles)
    if unit := stated_unit(roles, role):
        return unit
    longest, header = max(np.nanquantile(lengths, 0.99), 1e-9), str(roles[role])

    def oddness(unit: str) -> float:
        rarity = _RARITY_OF_WEEKS if unit == "weeks" else 1
        return abs(math.log(longest / UNITS_IN_A_YEAR[unit] / _TYPICAL_STUDY)) + math.log(rarity)

    likely = sorted(UNITS_IN_A_YEAR, key=oddness)
    likely = [unit for unit in likely if longest / UNITS_IN_A_YEAR[unit] <= _LONGEST[unit]]
    if np.mean(np.isfinite(lengths) & (2 * lengths % 1 > 0)) > 0.5 and longest <= _LONG_STUDY:
        likely = [unit for unit in likely if unit != "days"]  # which are counted whole
    others = [Advice(unit={header: unit}) for unit in likely]
    if may_be_years and roles.is_plain and longest <= _LONG_STUDY:
        roles.doubt("years-assumed", _ASSUMED, others, header=header, unit="years")
        return "years"
    end = "No unit gives credible lives, so check the other columns."
    raise ask("unit-unstated", _UNSTATED, others, always_ask=False, otherwise=end, header=header)


def entry_ages(roles: Roles) -> Array:
    """The column `entry_age`, in years."""
    ages, header = roles.read("entry_age"), str(roles["entry_age"])
    unit = stated_unit(roles, "entry_age")
    if unit is None and np.nanmedian(ages) > OLDEST_HUMAN:
        others = [Advice(unit={header: unit}) for unit in ("months", "days")]
        raise ask("unit-unstated", _UNSTATED, others, header=header)
    roles.said.append("the age at entry taken as exact")
    return in_unit(ages, unit or "years", "years")


def calendar_unit(roles: Roles, born: Array) -> str:
    """Births that are numbers, but no years, are counted from some origin, as R and Excel count."""
    birth = roles["birth"]
    unit = stated_unit(roles, "birth")
    if unit or (birth.says_date and roles.end.is_calendar):
        roles.said.append(f"dates as numbers of {unit or 'days'}")
        return unit or "days"
    template = "{header} holds numbers such as {usual:g}, which are neither dates nor years."
    aged = np.nanmedian(roles.end.numbers(roles.mark, False)[0]) <= OLDEST_HUMAN
    others = as_role("spare", [birth]) if aged else [Advice(age_unit="days")]
    raise ask("numbered-dates", template, others, header=birth.header, usual=np.nanmedian(born))
