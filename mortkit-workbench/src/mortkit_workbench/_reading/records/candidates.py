"""The columns that could be a life's time, status and age, judged by their cells.

Where no header is known, each pair of a time and a status earns points: for names that hint at the
role or resemble each other, for standing side by side, and for deaths that come sooner than other
exits. The best pairs go to the search, which keeps those that give credible lives. The points only
order the lines of a question, and never choose a reading.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher

import numpy as np

from mortkit import Advice, Array
from mortkit_workbench._reading.records.columns import OLDEST_HUMAN, Column

# A correlation of so many standard errors is no chance.
CLEAR = 3
# The usual age at entry, in years, from which the lives in a study are taken to be adults.
ADULT = 15
_MOST_READINGS = 4
# A follow-up has at least so many values, as a score or the years at school do not.
_MANY_VALUES = 20
# Among so many whole numbers, some times would be equal.
_MANY_ROWS = 200
# What is left of "srvtime" and "srvstat" without these shows that they belong together.
_ROLE_WORDS = re.compile(r"time|days|stat(?:us)?|event|cens\w*|ind\w*|^[td](?= ?\d)| ")
# As "RIDAGEYR" does, and "cage", "stage", "dosage", "average" and "percentage" do not.
NAMES_AN_AGE = re.compile(r"(?<!\bc)(?<!st|os|er|nt)age").search
_OF_SURVIVAL = re.compile(r"su?rv|^os|\bos\b|^d ?time")


def evidence(one: Array, other: Array) -> float:
    """Their correlation, in standard errors."""
    known = np.isfinite(one) & np.isfinite(other)
    one, other = one[known], other[known]
    if one.size < 3 or not (np.ptp(one) and np.ptp(other)):
        return 0.0
    return float(np.corrcoef(one, other)[0, 1] * one.size**0.5)


def times_among(columns: Iterable[Column]) -> list[Column]:
    """Positive numbers that are no codes or calendar years, and that do not count the rows."""
    found = []
    for column in columns:
        if not column.is_numeric or column.is_calendar:
            continue
        values = column.some_numbers
        serial = not (values % 1).any() and np.unique(values).size == values.size
        serial = serial and (values.size > _MANY_ROWS or column.role == "id" or column.is_sorted)
        label = column.is_coded or (serial and not column.hints("duration"))
        label = label or (column.role == "id" and column.is_in_runs)
        if np.nanquantile(values, 0.02) >= 0 and (column.says_age or not label):
            found.append(column)
    return found


def ages_among(columns: Iterable[Column]) -> list[Column]:
    """Numbers that are spread as the ages of adults are."""
    spreads = {x: np.nanquantile(x.some_numbers, [0.05, 0.5, 0.95]) for x in times_among(columns)}
    return [
        column
        for column, (low, middle, high) in spreads.items()
        if middle >= ADULT and low + ADULT <= high <= OLDEST_HUMAN and low > high / 10
    ]


def statuses_among(columns: Iterable[Column]) -> list[Column]:
    """Codes under a header that hints at a status; or else any that have two values."""
    coded = [one for one in columns if one.is_coded and one.name != "sex"]
    hinted = [one for one in coded if one.hints("status")]
    flags = [one for one in coded if one.is_flag]
    return hinted or flags or [one for one in coded if one.is_numeric and len(one.sample) == 2]


def affinity(time: Column, status: Column | None) -> float:
    """The points of a pair. Each sign of belonging together earns about one."""
    points = 2.0 * (time.hints("duration") or time.unit is not None)
    points += time.hints("death") or bool(_OF_SURVIVAL.search(time.phrase))
    if status is None:
        return points
    points += 2 * status.hints("status") + 1 / max(abs(time.index - status.index), 1)
    points += status.index == time.index + 1
    points += status.hints("death") or bool(_OF_SURVIVAL.search(status.phrase))
    first, second = (_ROLE_WORDS.sub("", one.phrase) for one in (time, status))
    if first and second:
        points += 2 * SequenceMatcher(None, first, second).ratio() ** 2
    tie = abs(evidence(time.some_numbers, status.some_numbers)) / time.some_numbers.size**0.5
    # Follow-up begins at nothing, as few measurements do.
    return float(points + 3 * tie + starts_at_nothing(time))


def starts_at_nothing(time: Column) -> bool:
    return bool(np.nanmin(time.some_numbers) < np.nanmedian(time.some_numbers) / 5)


def is_follow_up(time: Column, statuses: Iterable[Column]) -> bool:
    """Whether it has many values, begins at nothing, and is clearly tied to a status."""
    if len(time.sample) < _MANY_VALUES or not starts_at_nothing(time):
        return False
    for status in statuses:
        tie = evidence(time.some_numbers, status.some_numbers)
        # Where 1 is known to be a death, it must come with the shorter times.
        if tie < -CLEAR or (tie > CLEAR and not (status.is_flag and status.hints("death"))):
            return True
    return False


def likely_readings(
    times: Sequence[Column], spare: Sequence[Column], status: Column | None, aged: bool
) -> list[Advice]:
    """The best of these times, each with a status and, unless lives are `aged`, an age at entry."""
    statuses: list[Column | None] = [status] if status else [*statuses_among(spare)]
    ages = [] if aged else ages_among(spare)
    named = [one for one in ages if NAMES_AN_AGE(one.phrase)]
    readings = []
    for time, flag in itertools.product(times, statuses or [None]):
        points = affinity(time, flag) - 2 * (time in named)
        columns = {"exit" if time.says_age else "duration": time.address}
        if flag and not status:
            columns["status"] = flag.address
        readings.append((points, columns))
        for age in (x for x in named or ages if x is not time and not time.says_age):
            # The old die more often.
            older = flag and evidence(age.some_numbers, flag.some_numbers) > CLEAR
            if named or older:
                readings.append((points + 0.5, {**columns, "entry": age.address}))
    readings.sort(key=lambda reading: -reading[0])
    return [Advice(column=columns) for _, columns in readings[:_MOST_READINGS]]
