"""Dates as people write them. The order of day and month is settled once for a file.

Each spelling is brought to one of three forms: the year first, the year last, or the month by name.
"""

import contextlib
import datetime
import re
from collections.abc import Iterable, Sequence

import numpy as np

from mortkit import Advice, Array
from mortkit_workbench._reading.labels.numbers import is_missing
from mortkit_workbench._reading.labels.words import fold
from mortkit_workbench._reading.records.doubts import ask

_MONTHS = "jan|ene feb|fev mar|mrz|maer apr|avr|abr may|mai jun|juin jul|juil aug|aou|ago sep oct|okt nov dec|dez|dic"  # noqa: E501
_CLOCK = r"(?:[t ]\d\d?:\d\d.*)?"
_YEAR = r"(?:1[5-9]|2[01])\d\d"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/. ](\d\d?)[-/. ](\d\d?){_CLOCK}")
_YEAR_LAST = re.compile(rf"(\d\d?)(?:[-/]|\. ?)(\d\d?)(?:[-/]|\. ?)(\d{{4}}|\d\d){_CLOCK}")
# Eight digits. No month is 15 to 21, so the year cannot be at both ends.
_PACKED = (
    (re.compile(rf"({_YEAR}|2999|9999)(0\d|1[012])([0-3]\d){_CLOCK}"), r"\1-\2-\3"),
    (re.compile(rf"([0-3]\d)([0-3]\d)({_YEAR})"), r"\1/\2/\3"),
)
# A month with no day, which is taken at its middle.
_MONTH_ONLY = (
    (re.compile(rf"({_YEAR})[-/](0\d|1[012])"), r"\1-\2-15"),
    (re.compile(rf"(\d\d?)[-/]({_YEAR})"), r"\2-\1-15"),
    (re.compile(rf"([a-z]{{3,10}})[-/ ]?({_YEAR})"), r"15 \1 \2"),
)
_ALL_ISO = re.compile(rf"(?:(?:{_YEAR}-\d\d-\d\d)?\n)*+")
_DAY, _GAP = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?", r"[-/., ]*"
_NAMED = [
    re.compile(rf"{_DAY}{_GAP}(?P<month>[a-z]{{3,10}}){_GAP}(?P<year>\d{{4}}|\d\d){_CLOCK}"),
    re.compile(rf"(?P<month>[a-z]{{3,10}}){_GAP}{_DAY}[-/., ]+(?P<year>\d{{4}}|\d\d){_CLOCK}"),
    re.compile(rf"(?P<year>\d{{4}}){_GAP}(?P<month>[a-z]{{3,10}}){_GAP}{_DAY}{_CLOCK}"),
]
# Databases write such a year for an exit that has not happened.
_NEVER = 2999
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_ANY_DAY = np.datetime64("1970-01-01")
_NO_DATE = np.iinfo(np.int64).min


def is_date(cell: str) -> bool:
    text = _in_full(cell)
    return any(pattern.fullmatch(text) for pattern in (_YEAR_FIRST, _YEAR_LAST, *_NAMED))


def lacks_day(cell: str) -> bool:
    return any(pattern.fullmatch(fold(cell)) for pattern, _ in _MONTH_ONLY)


def lacks_century(cell: str) -> bool:
    """Such a year is read as the latest that has begun."""
    return is_date(cell) and not re.search(r"\d{4}", cell)


def _in_full(cell: str) -> str:
    if len(cell) == 10 and cell[-3:].isascii() and cell[-2:].isdecimal() and cell[0].isdecimal():
        return cell.lower()
    text = fold(cell)
    for pattern, form in (*_PACKED, *_MONTH_ONLY):
        if match := pattern.fullmatch(text):
            return match.expand(form)
    return text


def day_comes_first(cells: Iterable[str]) -> bool:
    """For dates such as 03/04/1950, as some date of the file shows."""
    shown: dict[bool, str] = {}
    doubtful = None
    for cell in cells:
        if cell[4:5] != "-" or not cell[:4].isdecimal():
            match = _YEAR_LAST.fullmatch(_in_full(cell))
            one, other = (int(match[1]), int(match[2])) if match else (0, 0)
            if (one > 12) != (other > 12):
                shown.setdefault(one > 12, cell)
            elif one != other:
                doubtful = cell
    if len(shown) == 1 or not (shown or doubtful):
        return False not in shown
    template = "No date shows whether {cell} has the day or the month first."
    if shown:
        template = (
            "{dmy} has the day first and {mdy} the month. Write all dates alike, or choose one "
            "order and have the others left out."
        )
    orders = [Advice(dates="dmy"), Advice(dates="mdy")]
    cited = {"cell": doubtful, "dmy": shown.get(True), "mdy": shown.get(False)}
    raise ask("date-order", template, orders, always_ask=bool(shown), **cited)


def read_dates(labels: Sequence[str], day_first: bool) -> tuple[Array, Array]:
    """The dates, with NaT where there is none, and which labels could not be read."""
    iso = labels
    if all(len(x) == 10 and x[2] == x[5] == "/" for x in labels if x):
        day, month = (slice(0, 2), slice(3, 5)) if day_first else (slice(3, 5), slice(0, 2))
        iso = [x and f"{x[6:]}-{x[month]}-{x[day]}" for x in labels]
    if _ALL_ISO.fullmatch("\n".join(iso) + "\n"):
        with contextlib.suppress(ValueError):  # from a day that the month lacks
            return np.array(iso, "M8[D]"), np.zeros(len(labels), dtype=bool)
    days = [_NO_DATE if is_missing(label) else _day(label, day_first) for label in labels]
    numbers = np.array([_NO_DATE if day is None else day for day in days], dtype=np.int64)
    return numbers.view("M8[D]"), np.array([day is None for day in days])


def _day(cell: str, day_first: bool) -> int | None:
    text = _in_full(cell)
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = match[1], int(match[2]), int(match[3])
    elif match := _YEAR_LAST.fullmatch(text):
        year, month, day = match[3], int(match[1 + day_first]), int(match[2 - day_first])
    elif match := next(filter(None, (pattern.fullmatch(text) for pattern in _NAMED)), None):
        year, day, name = match["year"], int(match["day"]), match["month"]
        month = next((n for n, start in enumerate(_MONTHS.split(), 1) if re.match(start, name)), 0)
    else:
        return None
    if len(year) == 2:
        now = datetime.date.today().year
        year = str(now - (now - int(year)) % 100)
    try:
        ordinal = datetime.date(int(year), month, day).toordinal()
    except ValueError:
        return None
    return _NO_DATE if int(year) >= _NEVER else ordinal - _EPOCH


def calendar_years(times: Array) -> Array:
    """The year of each date, or of each time in calendar years."""
    if times.dtype.kind != "M":
        return np.asarray(np.floor(times))
    # numpy's calendar is slow, so it is asked only once for each day that the rows span.
    known = ~np.isnat(times)
    days = np.where(known, times, times[known.argmax()] if known.any() else _ANY_DAY).view(np.int64)
    span = np.arange(days.min(), days.max() + 1).astype("M8[D]")
    years = span.astype("M8[Y]").astype(float) + 1970
    return np.where(known, years[days - days.min()], np.nan)


def from_years(years: Array) -> Array:
    """The dates of times in calendar years. Whole years stand for their middle."""
    days = (years + (0 if np.nansum(years % 1) else 0.5) - 1970) * 365.2425
    return np.asarray(np.datetime64("1970-01-01") + np.floor(days).astype("m8[D]"))
