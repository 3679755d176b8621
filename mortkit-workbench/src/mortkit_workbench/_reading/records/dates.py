"""Dates as people write them. The order of day and month is settled once for a file."""

import datetime
import re
from collections.abc import Iterable, Sequence

import numpy as np

from mortkit import Array, MortkitError
from mortkit_workbench._reading.formats.sheet import factorise
from mortkit_workbench._reading.labels.numbers import is_missing
from mortkit_workbench._reading.labels.words import fold

_MONTHS = (
    "jan|ene",
    "feb|fev",
    "mar|mrz|maer",
    "apr|avr|abr",
    "may|mai",
    "jun|juin",
    "jul|juil",
    "aug|aou|ago",
    "sep",
    "oct|okt",
    "nov",
    "dec|dez|dic",
)
_CLOCK = r"(?:[t ]\d\d?:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/. ](\d\d?)[-/. ](\d\d?)|(\d\d)(\d\d)){_CLOCK}")
_YEAR_LAST = re.compile(rf"(\d\d?)(?:[-/]|\. ?)(\d\d?)(?:[-/]|\. ?)(\d{{4}}|\d\d){_CLOCK}")
_DAY, _GAP = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?", r"[-/., ]*"
_NAMED = [
    re.compile(rf"{_DAY}{_GAP}(?P<month>[a-z]{{3,10}}){_GAP}(?P<year>\d{{4}}|\d\d){_CLOCK}"),
    re.compile(rf"(?P<month>[a-z]{{3,10}}){_GAP}{_DAY}[-/., ]+(?P<year>\d{{4}}|\d\d){_CLOCK}"),
    re.compile(rf"(?P<year>\d{{4}}){_GAP}(?P<month>[a-z]{{3,10}}){_GAP}{_DAY}{_CLOCK}"),
]
# Databases write such a year for an exit that has not happened.
_NEVER = 2999
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_NO_DATE = np.iinfo(np.int64).min


def are_dates(cells: Iterable[str]) -> bool:
    filled = [fold(cell) for cell in cells if not is_missing(cell)]
    patterns = (_YEAR_FIRST, _YEAR_LAST, *_NAMED)
    return 2 * sum(any(p.fullmatch(cell) for p in patterns) for cell in filled) > len(filled)


def day_comes_first(cells: Iterable[str], stated: str | None) -> bool:
    """For dates such as 03/04/1950: as stated, or as some date of the file shows."""
    shown: dict[bool, str] = {}
    doubtful = None
    for cell in cells:
        if match := _YEAR_LAST.fullmatch(cell.lower()):
            one, other = int(match[1]), int(match[2])
            if (one > 12) != (other > 12):
                shown.setdefault(one > 12, cell)
            elif one != other:
                doubtful = cell
    if stated:
        return stated == "dmy"
    if len(shown) == 2:
        raise MortkitError(
            f"{shown[True]} has the day first and {shown[False]} the month. Write all dates "
            "alike; or give --dates dmy or --dates mdy, and the others are left out."
        )
    if doubtful and not shown:
        raise MortkitError(
            f"No date shows whether {doubtful} has the day or the month first. "
            "Give --dates dmy or --dates mdy."
        )
    return False not in shown


def read_dates(cells: Sequence[str], day_first: bool) -> tuple[Array, Array]:
    """The dates, with NaT where there is none, and which cells could not be read."""
    labels, codes = factorise(cells)
    days = [_NO_DATE if is_missing(label) else _day(label, day_first) for label in labels]
    faulty = np.array([day is None for day in days])
    numbers = np.array([_NO_DATE if day is None else day for day in days], dtype=np.int64)
    return numbers.view("M8[D]")[codes], faulty[codes]


def _day(cell: str, day_first: bool) -> int | None:
    text = cell if cell.isascii() and cell[:4].isdecimal() and len(cell) == 10 else fold(cell)
    if match := _YEAR_FIRST.fullmatch(text.lower()):
        year, month, day = match[1], int(match[2] or match[4]), int(match[3] or match[5])
    elif match := _YEAR_LAST.fullmatch(text):
        year, month, day = match[3], int(match[1 + day_first]), int(match[2 - day_first])
    elif match := next(filter(None, (pattern.fullmatch(text) for pattern in _NAMED)), None):
        year, day, name = match["year"], int(match["day"]), match["month"]
        month = next((n for n, starts in enumerate(_MONTHS, 1) if re.match(starts, name)), 0)
    else:
        return None
    if len(year) == 2:
        raise MortkitError(
            f"{cell!r} has a year of two digits, and no rule can tell a centenarian from a child. "
            "Write years in full."
        )
    try:
        ordinal = datetime.date(int(year), month, day).toordinal()
    except ValueError:
        return None
    return _NO_DATE if int(year) >= _NEVER else ordinal - _EPOCH
