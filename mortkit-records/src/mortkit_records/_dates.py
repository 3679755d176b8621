"""From dates to exact ages. A date stands for the close of its day."""

import re
from typing import Any

import attrs
import numpy as np

from mortkit import Array, MortkitError
from mortkit_records._columns import CHUNK, is_missing, sized

DAYS_IN = {"years": 365.25, "months": 365.25 / 12, "weeks": 7.0, "days": 1.0, "units": np.nan}
_FIRST_DAY, _LAST_DAY = np.datetime64("0000-01-01"), np.datetime64("9999-12-31")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")


def dates(values: Any, name: str, size: int | None = None) -> Array:
    """Days, with NaT where one is missing. A single date stands for `size` rows."""
    column = np.asarray(values)
    if column.dtype.kind != "M":
        texts = ["NaT" if is_missing(cell) else str(cell)[:10] for cell in column.ravel().tolist()]
        for text in dict.fromkeys(texts):
            if text != "NaT" and not _is_date(text):
                row = f" in row {texts.index(text) + 1}" if column.ndim else ""
                raise MortkitError(f"{name} holds {text!r}{row}. Give a date, as 1950-12-31.")
        column = np.array(texts, dtype="M8[D]").reshape(column.shape)
    return sized(column.astype("M8[D]"), name, size)


def _is_date(text: str) -> bool:
    try:
        return bool(_ISO.fullmatch(text)) and not np.isnat(np.datetime64(text))
    except ValueError:
        return False


def study_day(value: Any, name: str, *, last: bool) -> Any:
    """A date; or a year, for its first or its last day."""
    if re.fullmatch(r"\d{4}", str(value)):
        value = f"{value}-12-31" if last else f"{value}-01-01"
    return dates(value, name, 1)[0]


@attrs.frozen(eq=False)
class Calendar:
    """What ties each row's ages to dates.

    `origin` is the date of birth; or the date on which the age was `age`; or, as a number, the
    time of birth in calendar years.
    """

    origin: Array
    unit: str
    age: Array | None = None

    def __attrs_post_init__(self) -> None:
        if self.unit == "units":
            raise MortkitError("With dates, age_unit is years, months, weeks or days.")

    def take(self, rows: Array) -> "Calendar":
        return Calendar(self.origin[rows], self.unit, None if self.age is None else self.age[rows])

    def age_on(self, day: Any) -> Array:
        if self.origin.dtype.kind != "M":
            return np.asarray((_in_years(day) - self.origin) * (365.25 / DAYS_IN[self.unit]))
        if self.age is None and self.unit == "years":
            return _by_birthdays(self.origin, day)
        passed = _days(day - self.origin) / DAYS_IN[self.unit]
        return passed if self.age is None else self.age + passed

    def rough_year(self, age: Array) -> Array:
        """The calendar time at each age, to within a day or two."""
        origin = _in_years(self.origin) if self.origin.dtype.kind == "M" else self.origin
        passed = age if self.age is None else age - self.age
        return np.asarray(origin + passed * DAYS_IN[self.unit] / 365.25)


def _days(span: Any) -> Array:
    return np.asarray(span / np.timedelta64(1, "D"))


def _in_years(day: Any) -> Array:
    year = (day + 1).astype("M8[Y]")
    first, following = year.astype("M8[D]"), (year + 1).astype("M8[D]")
    return np.asarray(1970 + year.astype(int) + _days(day + 1 - first) / _days(following - first))


def _by_birthdays(born: Array, day: Any) -> Array:
    """Whole years, and the share of the days between the last birthday and the next.
    Someone born on 29 February has it on 1 March in a common year."""
    unknown = ~((born >= _FIRST_DAY) & (day >= _FIRST_DAY) & (np.maximum(born, day) <= _LAST_DAY))
    if unknown.all():
        return np.full(unknown.shape, np.nan)
    born, day = (np.where(unknown, 0, np.asarray(d).view(np.int64)) for d in (born, day))
    ages = np.empty(born.size)
    # numpy's calendar is slow, so it is asked only once for each day that the rows span.
    earliest, latest = min(born.min(), day.min()) - 800, max(born.max(), day.max()) + 800
    months = np.arange(earliest, latest).astype("M8[D]").astype("M8[M]")
    first_day = np.arange(months[0], months[-1] + 1).astype("M8[D]").view(np.int64)
    month_of = (months - months[0]).view(np.int64)
    for start in range(0, born.size, CHUNK):
        rows = slice(start, start + CHUNK)
        month, then = month_of[born[rows] - earliest], day[rows]
        into_month = born[rows] - first_day[month]
        years = np.rint((then - born[rows]) / 365.2425).astype(np.int64)
        years -= first_day[month + 12 * years] + into_month > then
        last, following = first_day[month + 12 * years], first_day[month + 12 * years + 12]
        ages[rows] = years + (then - last - into_month) / (following - last)
    ages[unknown] = np.nan
    return ages
