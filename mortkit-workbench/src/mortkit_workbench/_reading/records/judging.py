"""Whether a reading of records is credible.

It is judged by the lives that it gives. Their times must be in order, people must die about as
people do, and the study's last day cannot be the day of most deaths.
"""

import itertools
from typing import Any

import numpy as np

from mortkit import Advice
from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR
from mortkit_workbench._reading.questions import Outcome, ask
from mortkit_workbench._reading.records.columns import ADULT, OLDEST_HUMAN
from mortkit_workbench._reading.records.evidence import correlation
from mortkit_workbench._reading.records.roles import Roles
from mortkit_workbench._reading.records.status import choices
from mortkit_workbench._reading.records.timeline import Timeline

# Gompertz's law for a seventh of the hazard of today's longest-lived nations, 0.005 a year at 80.
_LEAST_LEVEL = 7e-7
_SLOPE = 0.11
# Deaths a year: a life expectancy of twelve days, which is short even in intensive care.
_MOST_HAZARD = 30
# The shares of rows that may be out of order, too old, or of no length.
_OUT_OF_ORDER = 0.15
_TOO_OLD = 0.01
_NO_LENGTH = 1 / 3
# In so many rows, two signs of so many standard errors each show that the status is reversed.
_SEEN = 5000
_SWAPPED = 2


def judged(lives: Any, roles: Roles, line: Timeline) -> Outcome[Any]:
    """What a reading gives, in words and figures. One that is incredible warns of it."""
    count = 1.0 if lives.count is None else lives.count
    deaths, lived = np.sum(count * lives.died), np.sum(count * (lives.exit - lives.entry))
    amount = 0.0 if lives.amount is None else np.median(lives.amount)
    summary = _summary(lives, deaths, lived)
    if amount:
        summary += f"; a median amount of {amount:,.6g}"
    others = choices(roles["status"]) if "status" in roles else []
    objection = _against_the_status(line) if deaths else "Nobody dies."
    if lives.age_unit == "years" and not objection:
        objection = _against_the_ages(lives, deaths, lived)
        if roles.end.is_numeric:
            others = [Advice(unit={str(roles.end): unit}) for unit in UNITS_IN_A_YEAR] + others
    assumed = any(note.code == "years-assumed" for note in roles.doubts)
    if objection and deaths and assumed and roles.end.role != "age":
        template = "With {header} in years, the file gives {summary}. " + objection
        raise ask("unit-unstated", template, others, header=roles.end.header, summary=summary)
    if objection:
        template = "This reading gives {summary}. " + objection
        others += roles.other_readings()
        roles.doubt("incredible-records", template, others, always_ask=True, summary=summary)
    form = [UNITS_IN_A_YEAR.get(lives.age_unit, 0), lives.is_complete, roles.options.dates == "dmy"]
    form += [roles.options.completed_ages, bool(line.window)]
    figures = [deaths, lived, lives.exit.mean(), lives.exit[lives.died].sum(), amount, *form]
    return Outcome((lives, line.died), summary, figures, not objection and _is_in_order(line))


def _summary(lives: Any, deaths: float, lived: float) -> str:
    first, last, unit = lives.entry.min(), lives.entry.max(), lives.age_unit
    start = f"entry at {first:.0f}-{last:.0f} {unit}" if last > first else f"from age {first:g}"
    dead = "1 death" if deaths == 1 else f"{deaths:,.0f} deaths"
    if not lives.is_complete:
        return f"{start}; {dead} within intervals or windows, up to {lives.exit.max():.0f} {unit}"
    time = f"{lived:,.0f}" if lived > 20 else f"{lived:.1f}"
    return f"{start}; {dead} in {time} {'person-years' if unit == 'years' else unit}"


def _against_the_status(line: Timeline) -> str | None:
    died, at_end = line.died == 1, line.exit == np.fmax.reduce(line.exit)
    if died[at_end].all() and not died.all() and at_end.sum() > max(2, 0.4 * died.sum()):
        return "All who remain at the very end die then, as if they were the survivors."
    return None


def are_adults(lives: Any) -> bool:
    """Tortoises and trees outlive people, but they enter young."""
    return bool(2 * np.count_nonzero(lives.entry >= ADULT) >= len(lives))


def _against_the_ages(lives: Any, deaths: float, lived: float) -> str | None:
    adults = are_adults(lives)
    if (lives.exit > OLDEST_HUMAN).mean() > (_TOO_OLD if adults else 10 * _TOO_OLD):
        return f"Ages run up to {lives.exit.max():.0f} years."
    if not lives.is_complete:
        return None
    entry, exit, died = (x[:_SEEN] for x in (lives.entry, lives.exit, lives.died.astype(float)))
    if adults and min(-correlation(entry, died), correlation(exit - entry, died)) > _SWAPPED:
        return "The dead enter younger and stay longer, as if they were the survivors."
    first, last = (np.exp(_SLOPE * np.minimum(ages, 110)) for ages in (lives.entry, lives.exit))
    count = 1 if lives.count is None else lives.count
    least = np.sum((last - first) * count) * _LEAST_LEVEL / _SLOPE
    if deaths < least - 3 * least**0.5:
        return "That is far fewer deaths than people of these ages have."
    if adults and deaths > _MOST_HAZARD * lived:
        return "That is far more deaths than people have."
    return None


def _is_in_order(line: Timeline) -> bool:
    birth: Any = line.born if line.is_dated else 0
    times: list[Any] = [time for time in (birth, line.entry, line.exit) if time is not None]
    wrong = [later < earlier for earlier, later in itertools.pairwise(times)]
    # Many spells of no length show that the time is that of something else, such as a visit.
    spells = line.entry is not None and line.died_before is None
    instant = spells and np.mean(line.exit == line.entry) > _NO_LENGTH
    return bool(np.any(wrong, axis=0).mean() <= _OUT_OF_ORDER and not instant)
