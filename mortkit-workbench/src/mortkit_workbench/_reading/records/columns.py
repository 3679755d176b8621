"""A column of a file of records: what its header says, and its cells as labels, numbers or dates.

Each is worked out when it is first wanted, and then kept, since the search reads a file many times.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cache, cached_property
from itertools import groupby

import numpy as np
import orjson

from mortkit import Array
from mortkit_workbench._reading.formats.distinct import Distinct
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.numbers import (
    is_missing,
    is_number,
    likely_mark,
    read_numbers,
)
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import (
    WORDS,
    entry_of,
    fold,
    key_of,
    period_of,
    sexes_of,
    spaced,
)
from mortkit_workbench._reading.records.dates import is_date, read_dates

# What a column holds is judged from the first rows of each of several parts, as it may be sorted.
_PARTS = 10
_SAMPLE = 200
# Numbers with fewer values than this may be the labels of groups.
_GROUPS = 50
# A status, or a group whose labels are numbers, has no more values than this.
FEW_VALUES = 12
# A birth or an entry that a header only hints at must be there in this share of the rows.
NEARLY_ALL = 0.9
_CALENDAR_YEARS = (1000, 2300)
_FLAGS = ({"0", "1"}, {"true", "false"}, {"yes", "no"})
# In years. The record is 122.
OLDEST_HUMAN = 125
# The usual age at entry, in years, from which the lives in a study are taken to be adults.
ADULT = 15
# What makes "entry" into "date of entry", "entry age" or "Eintrittsdatum".
_MOMENT = re.compile(
    r"(?:(?P<before>date|dt(?!ime)|age|time|fecha|edad) ?(?:of |at |de |d |du |au |a l )?)?"
    r"(?P<stem>.*?)(?: ?(?P<after>date|dt|age|time|datum|alter))?"
)
_PLAIN_DURATION = re.compile(r"(?:surv(?:ival)?|follow ?up|fu)? ?time|duration|follow ?up|survival")
# The format of a date, or the number of a footnote.
_ASIDE = re.compile(r"\((?:[dmy]+[-/. ]?){3}\)|\[\d+\]")
# The place between the two words of "survdays" or "fuyrs".
_GLUED_UNIT = r"(?<!\bn)(?=(?:days|weeks|months|years|yrs)\b)"
_NO_DATE = pattern(r"(?i)0|alive|living|1900-01-01.*|0?1[/.]0?1[/.]1900|1899-12-3[01].*")
_CURRENCY = re.compile(r"^(?:[£$€¥₹]|[A-Z]{3}|[A-Z]{1,2}\$) ?| ?(?:[£$€]|[A-Z]{3}|kr\.?)$")


class Header:
    """A header's `words`, and apart from them its `unit`, and the `role` that they usually mean."""

    def __init__(self, text: str) -> None:
        self.header = text
        plain = _ASIDE.sub("", spaced(text[:200])).replace("(d)", "days")
        self.phrase = " ".join(re.sub(rf"[\W_]+|{_GLUED_UNIT}", " ", plain).split())
        units = {word: unit for word in self.phrase.split() if (unit := _unit_of(word))}
        self.unit = next(iter(units.values()), None)
        words = " ".join(word for word in self.phrase.split() if word not in units)
        self.words = re.sub(r"^(?:of|de) | (?:in|en)$", "", words) if units else words
        moment = _MOMENT.fullmatch(self.words)
        assert moment is not None
        named = {moment["before"], moment["after"], *self.words.split()}
        self.says_date = bool(named & {"date", "dt", "datum", "fecha"})
        ages = {"age", "alter", "edad", "idade", "eta", "leeftijd"}
        glued = named & ages and entry_of("roles", moment["stem"])
        self.says_age = bool(glued or ages.intersection(self.words.split()))
        self.role = self._usual_role(moment["stem"])

    @property
    def is_plain(self) -> bool:
        """Whether it names its role in full. "T", "OS" and "AVAL" leave more to convention."""
        if self.role == "duration":
            return bool(_PLAIN_DURATION.fullmatch(self.words))
        return self.role not in (None, "status")

    def hints(self, role: str) -> bool:
        """Whether some word of it suggests the role."""
        if role == "duration" and self.unit and not self.says_age and self.hints("death"):
            return True
        return bool(re.search(WORDS["role_hints"][role], self.phrase))

    @property
    def name(self) -> str:
        return covariate_name(self.header)

    def _usual_role(self, stem: str) -> str | None:
        if not self.words:
            return "age" if self.unit not in (None, "years") else None
        role = entry_of("roles", self.words)
        if role and not (role == "status" and self.unit):
            return role
        # "Death" is a status, but "date of death" and "death (days)" are times.
        times = ("birth", "entry", "exit", "death")
        return next((role for role in times if re.fullmatch(WORDS["roles"][role], stem)), None)


def _unit_of(word: str) -> str | None:
    if word in ("y", "an", "tag", "mes"):  # more often something else, such as an animal's tag
        return None
    return entry_of("age_units", {"ndays": "days", "mo": "months", "mos": "months"}.get(word, word))


def covariate_name(header: str) -> str:
    return "sex" if key_of(header) == "sex" else re.sub(r"\W+", "_", fold(header)).strip("_")


def is_blank(label: str) -> bool:
    """A letter, or "none", is a label here, though in a table it marks a missing number."""
    return label == "0000-00-00" or (
        is_missing(label) and not re.fullmatch(r"[a-z]|none", fold(label))
    )


class Column(Header):
    def __init__(self, sheet: Sheet, index: int, header: str, rows: Array) -> None:
        super().__init__(header)
        self.sheet, self.index, self.rows = sheet, index, rows
        if description := sheet.descriptions.get(header):
            described = Header(description)
            self.unit, self.role = self.unit or described.unit, self.role or described.role
        self.dates, self.numbers = cache(self._dates), cache(self._numbers)

    def __str__(self) -> str:
        """How an option names it."""
        return self.header or str(self.index + 1)

    def cells(self) -> list[str]:
        return self.sheet.column(self.index, self.rows)

    @cached_property
    def distinct(self) -> Distinct:
        return Distinct(self.sheet.lines(self.index, self.rows), self.cells, self.rows.size)

    @cached_property
    def some_cells(self) -> list[str]:
        """Those of the same rows in every column."""
        parts = np.array_split(self.rows, min(self.rows.size // _SAMPLE + 1, _PARTS))
        return [cell for at in parts for cell in self.sheet.column(self.index, at[:_SAMPLE])]

    @cached_property
    def _placeholder(self) -> str | None:
        """What a column of dates has, time and again, for those who have none."""
        marks = [cell for cell in self.some_cells if _NO_DATE.fullmatch(cell)]
        others = [cell for cell in self.some_cells if not (cell in marks[:1] or is_blank(cell))]
        return marks[0] if len(marks) > 2 and others and all(map(is_date, others[:9])) else None

    def _is_blank(self, label: str) -> bool:
        return label == self._placeholder or is_blank(label)

    @cached_property
    def sample(self) -> list[str]:
        """Some distinct cells that are not blank. Where they are few, it is all of them."""
        labels: Collection[str] = dict.fromkeys(self.some_cells)
        labels = labels if len(labels) > FEW_VALUES else self.distinct.labels
        return [label for label in labels if not self._is_blank(label)][:_SAMPLE]

    @cached_property
    def some_numbers(self) -> Array:
        """`some_cells` as numbers. Dates are in years, and words are numbered by the alphabet."""
        if self.is_dated:
            cells = ["" if cell == self._placeholder else cell for cell in self.some_cells]
            orders = (read_dates(cells, day_first) for day_first in (True, False))
            days, _ = min(orders, key=lambda read: read[1].sum())
            return np.asarray(1970 + (days - np.datetime64("1970")) / np.timedelta64(525_949, "m"))
        if not self.is_numeric:
            return np.unique(self.some_cells, return_inverse=True)[1].astype(float)
        values = read_numbers(self.some_cells, likely_mark(self.sample)).values
        if np.isnan(values).all():  # so nearly empty that it can only be judged by itself
            values = np.resize(read_numbers(self.sample, ".").values, values.size)
        return values

    def _share(self, test: Callable[[str], bool]) -> float:
        """Of the rows that are filled."""
        rows = Counter(self.some_cells)
        passed = sum(rows[label] or 1 for label in self.sample if test(label))
        return passed / max(sum(rows[label] or 1 for label in self.sample), 1)

    @cached_property
    def is_dated(self) -> bool:
        """Among the dates of old lives, many may be years alone."""
        dates = self._share(is_date)
        return dates > 0.1 and dates + self._share(lambda cell: bool(period_of(cell))) > 0.5

    @cached_property
    def is_numeric(self) -> bool:
        return not self.is_dated and self._share(is_number) > 0.5

    @cached_property
    def is_coded(self) -> bool:
        """Whether it has as few values as a status has."""
        most = FEW_VALUES // 2 if self.is_numeric else FEW_VALUES
        whole = (re.fullmatch(r"\D.*|-?\d\d?(?:[.,]0*)?(?:[ :-].*)?", x) for x in self.sample)
        return 0 < len(self.sample) <= most and all(whole) and not self.is_dated

    @property
    def is_flag(self) -> bool:
        return {label.lower().removesuffix(".0") for label in self.sample} in _FLAGS

    @property
    def is_sorted(self) -> bool:
        steps = np.diff(self.some_numbers, prepend=np.nan)
        return bool(min(np.mean(steps < 0), np.mean(steps > 0)) < 0.02)

    @property
    def is_in_runs(self) -> bool:
        """Whether it has many values, and the rows of each lie together."""
        rows, kinds = len(self.some_cells), len(set(self.some_cells))
        runs = sum(1 for _ in groupby(self.some_cells))
        return max(_GROUPS / 2, rows / _GROUPS) < kinds == runs < NEARLY_ALL * rows

    @cached_property
    def in_calendar_years(self) -> bool:
        if not self.is_numeric or self.says_age or self.unit not in (None, "years"):
            return False
        # A long follow-up in days may lie among the years, but is not so closely bunched.
        low, high = np.nanquantile(self.some_numbers, [0.05, 0.95])
        bunched = high < 1.5 * low or self.hints("birth")
        among = _CALENDAR_YEARS[0] < low <= high < _CALENDAR_YEARS[1]
        # Under a header such as "death year", they may go back to antiquity.
        said = "year" in self.phrase.split() and _CALENDAR_YEARS[0] < high < _CALENDAR_YEARS[1]
        return bool(((among and bunched) or said) and self.role != "duration")

    @cached_property
    def is_calendar(self) -> bool:
        """Whether it tells dates, years or numbered days, and not ages."""
        numbered = self.is_numeric and self.says_date
        numbered = numbered and bool((abs(self.some_numbers) > OLDEST_HUMAN).any())
        return self.is_dated or self.in_calendar_years or numbered

    @cached_property
    def is_quantity(self) -> bool:
        """Whether it has positive numbers that are no codes or calendar years, nor count rows."""
        if not self.is_numeric or self.is_calendar:
            return False
        values = self.some_numbers
        serial = not (values % 1).any() and np.unique(values).size == values.size
        serial = serial and (values.size > _SAMPLE or self.role == "id" or self.is_sorted)
        names = self.words.endswith(" id") or (
            (self.role == "id" or self.words.endswith("id")) and self.is_in_runs
        )
        label = self.is_coded or names or (serial and not self.hints("duration"))
        return bool(np.nanquantile(values, 0.02) >= 0 and (self.says_age or not label))

    @cached_property
    def filled(self) -> Array:
        blank = np.array([self._is_blank(label) for label in self.distinct.labels])
        return np.asarray(~blank[self.distinct.codes])

    @cached_property
    def is_full(self) -> bool:
        blanks = sum(map(self._is_blank, self.some_cells))
        return blanks <= (1 - NEARLY_ALL) * len(self.some_cells)

    def _dates(self, day_first: bool) -> tuple[Array, Array]:
        """The dates, with NaT where there is none, and which cells could not be read."""
        labels = ["" if x == self._placeholder else x for x in self.distinct.labels]
        days, faulty = read_dates(labels, day_first)
        return days[self.distinct.codes], faulty[self.distinct.codes]

    def _numbers(self, mark: str | None, stated: bool) -> tuple[Array, Array]:
        """As `_dates`. `mark` is the decimal mark, which binds every cell if it was `stated`."""
        lines, faulty = self.sheet.lines(self.index, self.rows), np.zeros(self.rows.size, bool)
        if mark == "." and not lines.encode(errors="replace").translate(None, b"0123456789.\n"):
            # Plain numbers are JSON, whose parser is several times as quick as `float`.
            with suppress(ValueError):
                values = orjson.loads("[" + lines.replace("\n", ",") + "]")
                return np.fromiter(values, float, self.rows.size), faulty
        cells = self.cells()
        if any(map(_CURRENCY.search, self.sample)):
            cells = [_CURRENCY.sub("", cell) for cell in cells]
        read = read_numbers(cells, mark, stated=stated)
        for at in read.faults:
            if re.fullmatch(r"(?i)\+?inf(?:inity)?|∞", cells[at]):
                read.values[at] = np.inf
            else:
                faulty[at] = True
        return read.values, faulty

    def as_covariate(self, name: str, mark: str | None, stated: bool) -> Array:
        """Numbers, unless they are codes that would lose something by it, as 01 and 1.10 may."""
        is_code = re.compile(r"0\d+|\d{16,}").fullmatch
        if all(is_number(_CURRENCY.sub("", x)) and not is_code(x) for x in self.sample):
            values, faulty = self.numbers(mark, stated)
            grouping = len(self.sample) < _GROUPS
            if not faulty.any() and not (grouping and self._merges(values)):
                return values
        labels = [label[:80] for label in self.distinct.labels]
        if name == "sex":
            labels = [sex or label for sex, label in zip(sexes_of(labels), labels, strict=True)]
        return np.asarray(np.array(["" if is_blank(x) else x for x in labels])[self.distinct.codes])

    def _merges(self, values: Array) -> bool:
        own = values[self.distinct.first]
        return np.unique(own, equal_nan=False).size < own.size
