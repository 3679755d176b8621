"""Age labels: 0, <1, 1-4, 0–1, 65 ans, 100 and over."""

import html
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import TOTALS, WORDS, fold, spaced, without_footnote
from mortkit_workbench._reading.left_out import UNKNOWN_AGE

OLDEST = 150
# Of ages in days, weeks or months.
_HIGHEST = 55_000
# Programs write an open group as 85-200 or 85-999.
_NO_END = (200, 999)
_FIRST_OPEN = 60
UNITS_IN_A_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}


class Age(NamedTuple):
    start: float
    # NaN where the label does not tell.
    end: float = math.nan
    # Whether the year of `end` may be in the group, as it is in 1-4 and is not in 1-5.
    loose_end: bool = False
    # Whether it is a plain number, which could be anything.
    bare: bool = False
    unit: str = "years"


_N = r"(\d{1,5}(?:[.,]\d+)?)"
# Quotes against a spreadsheet's guesses, brackets, and a code or a phrase before the label.
_WRAPPING = pattern(
    r"""^'|^="|"$|^\[(?=[^,;]*\]$)|(?<=[\w+])\]$(?<!inf\])|^age [a-z ]+, """
    r"|^\w+: |^[a-z]\w*(?: \w+|-\d+)?:|^0*(\d+)[-+]? (?=\1\b ?[a-z])"
)
_PLAIN = pattern(r"([0-9]+(?:[.,][0-9]+)?)(?:(\+)|[-–]([0-9]{1,5}))?")
_DIGITS = pattern(r"\d+")
_LETTER = pattern(r"[^\W\d]")
_BARE = pattern(rf"{_N}|-0[.,]\d+|\d(?:\.\d+)?e\+0[012]")
_ONE = pattern(r"\b(?:one|un|einem)(?= (?:year|an|jahr))")
_WORDS = WORDS["ages"]
_PREFIX = pattern(rf"^(?:{_WORDS['before']}(?![a-z]{{3}}) ?)+")
_UNITS = {
    unit: pattern(rf"(?<![a-z]){words}(?![a-zа-я])\.?(?! mas)")
    for unit, words in WORDS["age_units"].items()
}
_BELOW = _WORDS["below"]
_FIRST_YEAR = pattern(_WORDS["first_year"])
_THE_REST = pattern(_WORDS["the_rest"])
# What all the forms below share, which spares titles and headers the rest.
_SHAPE = pattern(rf"[\d\[]|\D+{_N}$")
_AND_OVER = partial(Age, end=math.inf)
# Each form of label, and the age that its numbers give. The first that matches wins.
_FORMS: dict[str, Callable[..., Age]] = {
    _N: Age,
    rf"{_N} ?(?:{_WORDS['open']}|{_WORDS['and']} ?{_WORDS['older']})": _AND_OVER,
    rf"(?:>=|≥|≧|ge|ab|\+) ?{_N}|\[{_N}, ?(?:inf\)|inf\]|\+\))": _AND_OVER,
    rf"{_BELOW} ?{_N}|{_N} ?未満": lambda end: Age(0.0, end),
    rf"(?:<=|≤) ?{_N}|{_N} {_WORDS['and']} (?:under|younger|below)": lambda x: Age(0.0, x + 1),
    # "Over 85" and ">84" both stand for 85+; `intervals` tells which from the other labels.
    rf"{_WORDS['above']} ?{_N}": partial(_AND_OVER, loose_end=True),
    rf"{_N} ?(?:-|to|bis|a|and|(?:<=|≤) ?(?:age|x))? ?{_BELOW} ?{_N}": Age,
    rf"\[{_N} ?[,;-] ?{_N}[)\[]": Age,
    rf"(?!\d+ \d{{3}}$){_N} ?(?:{_WORDS['to']}| ) ?{_N}": partial(Age, loose_end=True),
}
_UNKNOWN = pattern(_WORDS["unknown"])
_ALL = pattern(_WORDS["all"])


@lru_cache(maxsize=4096)
def parse_age(label: str, unit: str | None = None) -> Age | None:
    """`unit` is that of labels that name none. Without it, only years are ages."""
    if len(label) > 60 or label.count(";") > label.count("&") + label.count("["):
        return None
    age: Age | None
    if plain := _PLAIN.fullmatch(label):  # most cells of a table, so the quickest way
        start, is_open, last = plain.groups()
        end = math.inf if is_open else float(last) if last else math.nan
        age = Age(_number(start), end, bool(last), start == label, unit or "years")
    else:
        age = _parse_label(label, unit)
    if age and age.unit == "years" and age.start >= _FIRST_OPEN and age.end in _NO_END:
        age = Age(age.start, math.inf)
    oldest = OLDEST if age and age.unit == "years" else _HIGHEST
    if not age or age.start > oldest or age.end < age.start or oldest < age.end < math.inf:
        return None
    return age


def _parse_label(label: str, unit: str | None) -> Age | None:
    text = fold(without_footnote(label)).replace("_", " ")
    if not text.isdecimal():
        text = _WRAPPING.sub("", html.unescape(text)).rstrip(" .")
        unit = unit and (unit_in(text) or unit)
    unit = unit or "years"
    if _FIRST_YEAR.fullmatch(text):
        return Age(0.0, 1.0)
    if _THE_REST.fullmatch(text):
        return Age(float(OLDEST), math.inf)
    text = _ONE.sub(" 1", text)
    if not 0 < len(_DIGITS.findall(text)) < 5:
        return None
    if _BARE.fullmatch(text):
        return Age(_number(text), bare=True, unit=unit)
    text = " ".join(_PREFIX.sub("", _UNITS[unit].sub(" ", text).strip()).split())
    if _SHAPE.match(text):
        for form, age in _FORMS.items():
            if match := re.fullmatch(form, text):
                return age(*(_number(x) for x in match.groups() if x))._replace(unit=unit)
    return None


@lru_cache(maxsize=1024)
def unit_in(text: str) -> str | None:
    """The unit of time that a label or a header names, if it names just one."""
    units = [unit for unit, words in _UNITS.items() if words.search(spaced(text[:200]))]
    if len(units) > 1 and "年" in text:  # the first sign of the word for age is the sign for year
        units.remove("years")
    return units[0] if len(units) == 1 else None


def is_unit(text: str) -> bool:
    """Whether it is the word for days, weeks or months, and nothing else."""
    return any(_UNITS[unit].fullmatch(fold(text).rstrip(":")) for unit in list(_UNITS)[1:])


def _number(text: str) -> float:
    return float(text.replace(",", "."))


UNKNOWN = UNKNOWN_AGE
TOTAL = "a total"
PART_OF_YEAR = "a part of the first year"


@lru_cache(maxsize=4096)
def why_no_age(label: str) -> str | None:
    """Why a row rightly has no age in years, if it does."""
    text = fold(without_footnote(label[:200])).replace("_", " ").strip(" :[]").removeprefix("age ")
    if TOTALS.fullmatch(text) or _ALL.fullmatch(text):
        return TOTAL
    return UNKNOWN if _UNKNOWN.fullmatch(text) else PART_OF_YEAR if is_part_of_year(label) else None


def is_part_of_year(label: str) -> bool:
    """Whether it is an age in days, weeks or months."""
    if len(label) > 40 or not _LETTER.search(label) or unit_in(label) in (None, "years"):
        return False
    return bool(
        parse_age(label, "years") or re.fullmatch(r"\D{0,12}\d+(?:\D{1,4}\d+)? ?\w+", label)
    )


def intervals(ages: Sequence[Age]) -> list[tuple[float, float]]:
    """The start and width of each distinct label of a column; NaN for a width that is not told."""
    if all(age.bare for age in ages):
        return [(age.start, math.nan) for age in ages]
    closed = [age for age in ages if age.end < math.inf]
    starts = {age.start for age in ages}
    group_starts = {age.start for age in ages if not math.isnan(age.end)}
    # Ranges of one length vote together, so that a missing row cannot change a label's meaning.
    inclusive: Counter[float] = Counter()
    for age in closed:
        if age.loose_end and age.end > age.start:
            vote = -1 if age.end in group_starts else int(age.end + 1 in starts)
            inclusive[age.end - age.start] += vote
    has_groups = any(age.start > 0 for age in closed)

    def interval(age: Age) -> tuple[float, float]:
        span = age.end - age.start
        if math.isnan(span):
            return age.start, 1 if has_groups else math.nan
        if not age.loose_end:
            return age.start, span
        if math.isinf(span):
            taken = any(other != age and age.start in _last_years(other) for other in ages)
            return age.start + taken, span
        return age.start, span + (span == 0 or (inclusive[span] or inclusive.total()) >= 0)

    def _last_years(age: Age) -> tuple[float, ...]:
        return (age.start,) if math.isinf(age.end) or not age.end > 0 else (sum(interval(age)) - 1,)

    return [interval(age) for age in ages]
