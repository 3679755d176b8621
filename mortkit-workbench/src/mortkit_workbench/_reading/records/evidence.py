"""What the cells of a file of records show, whatever its headers say.

Deaths come sooner than other exits, and to those who are older. A follow-up begins at nothing, and
an entry lies before its own exit, though not before everyone's.
"""

from collections.abc import Iterable
from difflib import SequenceMatcher

import numpy as np

from mortkit import Array
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.records.columns import ADULT, NEARLY_ALL, OLDEST_HUMAN, Column

# A correlation of so many standard errors is no chance.
CLEAR = 3
# A follow-up has at least so many values, as a score or the years at school do not.
_MANY_VALUES = 20
# The share of rows that may be out of order through slips of the pen.
_SLIPS = 0.05
# What is left of "srvtime" and "srvstat" without these shows that they belong together.
_ROLE_WORDS = pattern(r"time|days|stat(?:us)?|event|cens\w*|ind\w*|^[td](?= ?\d)| ")
_OF_SURVIVAL = pattern(r"su?rv|^os|\bos\b|^d ?time")


def correlation(one: Array, other: Array) -> float:
    """In standard errors."""
    known = np.isfinite(one) & np.isfinite(other)
    one, other = one[known], other[known]
    if one.size < 3 or not (np.ptp(one) and np.ptp(other)):
        return 0.0
    return float(np.corrcoef(one, other)[0, 1] * one.size**0.5)


def statuses_among(columns: Iterable[Column]) -> list[Column]:
    """Codes under a header that hints at a status; or else any that have two values."""
    coded = [one for one in columns if one.is_coded and one.name != "sex"]
    hinted = [one for one in coded if one.hints("status")]
    flags = [one for one in coded if one.is_flag]
    return hinted or flags or [one for one in coded if one.is_numeric and len(one.sample) == 2]


def affinity(time: Column, status: Column) -> float:
    """From 0 to 1, by the signs that they belong together: their names, places and cells."""
    signs = 2 * (time.hints("duration") or time.unit is not None) + 2 * status.hints("status")
    signs += sum(x.hints("death") or bool(_OF_SURVIVAL.search(x.phrase)) for x in (time, status))
    signs += starts_at_nothing(time) + (status.index == time.index + 1)
    first, second = (_ROLE_WORDS.sub("", one.phrase) for one in (time, status))
    likeness = SequenceMatcher(None, first, second).ratio() if first and second else 0
    tie = abs(correlation(time.some_numbers, status.some_numbers)) / time.some_numbers.size**0.5
    return (
        float(signs + 1 / max(abs(time.index - status.index), 1) + 2 * likeness**2 + 3 * tie) / 14
    )


def starts_at_nothing(time: Column) -> bool:
    return bool(np.nanmin(time.some_numbers) < np.nanmedian(time.some_numbers) / 5)


def is_follow_up(time: Column, status: Column) -> bool:
    """Whether it has many values, begins at nothing, and is clearly tied to the status."""
    tie = correlation(time.some_numbers, status.some_numbers)
    # Where 1 is known to be a death, it must come with the shorter times.
    tied = tie < -CLEAR or (tie > CLEAR and not (status.is_flag and status.hints("death")))
    return tied and len(time.sample) >= _MANY_VALUES and starts_at_nothing(time)


def is_spread_as_ages(column: Column) -> bool:
    """As those of adults are."""
    low, middle, high = np.nanquantile(column.some_numbers, [0.05, 0.5, 0.95])
    return bool(middle >= ADULT and low + ADULT <= high <= OLDEST_HUMAN and low > high / 10)


def precedes(one: Column, other: Column) -> bool:
    """Whether it is hardly ever the later, in the rows that have both."""
    gaps = other.some_numbers - one.some_numbers
    return bool(np.sum(gaps < 0) <= _SLIPS * np.sum(gaps > 0))


def is_always_before(column: Column, end: Column) -> bool:
    """Whether it is below the end in each row, though it often passes that of other rows."""
    start, last = column.some_numbers, end.some_numbers
    by_chance = np.mean(np.searchsorted(np.sort(last), start[~np.isnan(start)]))
    # The time of a relapse is never later either, but it is the same in all who had none.
    before = np.mean(start < last) > NEARLY_ALL
    return bool(before and by_chance > 8 * (1 + 2 * np.sum(start > last)))
