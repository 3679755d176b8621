"""Dates as people write them. The order of day and month is settled once for a file."""

import datetime
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from mortkit import Advice, Array
from mortkit_workbench._reading.labels.numbers import is_missing
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import fold
from mortkit_workbench._reading.questions import ask

_MONTHS = "jan|ene feb|fev mar|mrz|maer apr|avr|abr may|mai jun|juin jul|juil aug|aou|ago sep oct|okt nov dec|dez|dic"  # noqa: E501
_YEAR, _ANY_YEAR = r"(?P<year>(?:1[5-9]|2[01])\d\d)", r"(?P<year>\d{4}|\d\d)"
_DAY, _MONTH, _GAP = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?", r"(?P<month>[a-z]{3,10})", r"[-/., ]*"
# In `one` and `other`, either may be the day. No month is 15 to 21, so eight digits cannot have a
# year at both ends.
_SPELLINGS = [
    pattern(rf"{spelling}(?:[t ]\d\d?:\d\d.*)?")
    for spelling in (
        r"(?P<year>\d{3,4})[-/. ](?P<month>\d\d?)[-/. ](?P<day>\d\d?)",
        rf"(?P<one>\d\d?)(?:[-/]|\. ?)(?P<other>\d\d?)(?:[-/]|\. ?){_ANY_YEAR}",
        r"(?P<year>(?:1[5-9]|2[01])\d\d|[29]999)(?P<month>0\d|1[012])(?P<day>[0-3]\d)",
        rf"(?P<one>[0-3]\d)(?P<other>[0-3]\d){_YEAR}",
        rf"{_YEAR}[-/](?P<month>0\d|1[012])",
        rf"(?P<month>\d\d?(?=[-/])|[a-z]{{3,10}})[-/ ]?{_YEAR}",
        f"{_DAY}{_GAP}{_MONTH}{_GAP}{_ANY_YEAR}",
        f"{_MONTH}{_GAP}{_DAY}[-/., ]+{_ANY_YEAR}",
        f"{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}",
    )
]
_ALL_ISO = pattern(r"(?:(?:(?:1[5-9]|2[01])\d\d-\d\d-\d\d)?\n)*+")
# Databases write such a year, or the year 0, for an exit that has not happened.
_NEVER = 2999


def _parts(cell: str) -> dict[str, str]:
    text = cell.lower() if cell.isascii() and len(cell) == 10 else fold(cell[:60])
    match = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    return match.groupdict() if match else {}


def is_date(cell: str) -> bool:
    return bool(_parts(cell))


def lacks_day(cell: str) -> bool:
    """Such a date is taken at the middle of its month, or of its year."""
    parts = _parts(cell)
    return not int(parts.get("day") or parts.get("one") or 0) and parts.get("year") != "0000"


def lacks_century(cell: str) -> bool:
    """Such a year is read as the latest that has begun."""
    return len(_parts(cell).get("year", "")) == 2


def day_comes_first(cells: Iterable[str]) -> bool:
    """For dates such as 03/04/1950, as some date of the file shows."""
    shown: dict[bool, str] = {}
    doubtful = None
    for cell in {cell[:6]: cell for cell in cells}.values():  # one for each day of the year
        one, other = (int(part) for part in map(_parts(cell).get, ("one", "other"), "00"))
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
        with suppress(ValueError):  # from a day that the month lacks
            return np.array(iso, "M8[D]"), np.zeros(len(labels), dtype=bool)
    days = ["" if is_missing(label) else _as_iso(label, day_first) for label in labels]
    return np.array(days, "M8[D]"), np.array([day is None for day in days])


def _as_iso(cell: str, day_first: bool) -> str | None:
    """Empty for no date, and None for what is not one. Among dates, a year alone is one too."""
    parts = {"year": cell} if len(cell) in (3, 4) and cell.isdecimal() else _parts(cell)
    if not parts:
        return None
    month = parts.get("month") or parts.get("other" if day_first else "one", "0")
    day = int(parts.get("day") or parts.get("one" if day_first else "other", "0"))
    year, now = int(parts["year"]), datetime.date.today().year
    if len(parts["year"]) == 2:
        year = now - (now - year) % 100
    names = (number for number, start in enumerate(_MONTHS.split(), 1) if re.match(start, month))
    number = int(month) if month.isdecimal() else next(names, -1)
    try:
        date = (year, number, day or 15) if number or day else (year, 7, 1)
        return datetime.date(*date).isoformat() if 0 < year < _NEVER else ""
    except ValueError:
        return None


def calendar_years(times: Array) -> Array:
    """The year of each date, or of each time in calendar years."""
    if times.dtype.kind != "M":
        return np.asarray(np.floor(times))
    # numpy's calendar is slow, so it is asked only once for each day that the rows span.
    known = ~np.isnat(times)
    days = np.where(known, times.view(np.int64), 0)
    span = np.arange(days.min(), days.max() + 1).astype("M8[D]")
    years = span.astype("M8[Y]").astype(float) + 1970
    return np.where(known, years[days - days.min()], np.nan)


def from_years(years: Array) -> Array:
    """The dates of times in calendar years. Whole years stand for their middle."""
    days = (years + (0 if np.nansum(years % 1) else 0.5) - 1970) * 365.2425
    return np.asarray(np.datetime64("1970-01-01") + np.floor(days).astype("m8[D]"))
