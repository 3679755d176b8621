"""Age labels: 0, <1, 1-4, 0–1, 65 ans, 100 and over."""

import html
import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from mortkit_workbench._reading.labels.words import TOTALS, fold, without_footnote

OLDEST = 150


class Age(NamedTuple):
    start: float
    # NaN where the label does not tell.
    end: float = math.nan
    # Whether the year of `end` may be in the group, as it is in 1-4 and is not in 1-5.
    loose_end: bool = False
    # Whether it is a plain number, which could be anything.
    bare: bool = False


_N = r"(\d{1,3}(?:[.,]\d+)?)"
# Quotes against a spreadsheet's guesses, brackets, and a code or a phrase before the label.
_WRAPPING = re.compile(
    r"""^'|^="|"$|^\[(?=[^,;]*\]$)|(?<=[\w+])\]$(?<!inf\])|^\w+: |^age [a-z ]+, """
    r"|^0*(\d+)[-+]? (?=\1\b ?[a-z])"
)
_PREFIX = re.compile(r"^(?:(?:aged?s?|alter|edad|years|y|x|de|from|von|entre)(?![a-z]{3}) ?)+")
_UNIT = re.compile(
    r"(?<![a-z])(?:years?(?: old| of age)?|yrs?|y|ans?(?: revolus?)?|-?jahrige?|jahr(?:en?)?|anos?"
    r"|anni|anno|jaar|ar|lata?)\b\.?(?! mas)|[歳才年]"
)
_BELOW = r"(?:<|lt|under|less than|below|younger than|moins d[e']|unter|menos de|menore?s? de)"
_FIRST_YEAR = re.compile(r"(?:[io]n )?(?:1st|first) year|infants?|(?:at )?birth")
_UNDER = re.compile(rf"{_BELOW} ?{_N}|{_N} ?未満")
_OPEN = re.compile(
    rf"{_N} ?(?:\+|-|plus|over|up|以上|(?:and|or|&|et|ou|und|oder|u\.|y|o|e|of|en) ?(?:\+|over"
    r"|older|above|more|up|upwards?|plus|au-dela|mehr|a?e?lter|daruber|mas|mais|piu|oltre|ouder"
    rf"|meer)|en adelante)|(?:>=|≥|≧|ge|ab|\+) ?{_N}|\[{_N}, ?(?:inf\)|inf\]|\+\))"
)
_ABOVE = re.compile(rf"(?:>|gt|over|uber|plus de|mas de) ?{_N}")
_UP_TO = re.compile(rf"{_N} ?(?:-|to|bis|a|and)? ?{_BELOW} ?{_N}|\[{_N} ?[,;-] ?{_N}[)\[]")
_RANGE = re.compile(rf"{_N} ?(?:-+|to|t|bis|a|au|al|tot|through| ) ?{_N}")
_NO_AGE = re.compile(
    r".*\b(?:total|all ages|tous (?:les )?ages|insgesamt|todas las edades|unknown|not stated"
    r"|inconnu|unbekannt|no consta|unspecified|non declare|standardi[sz]ed|adjusted)\b.*|sum"
    r"|summe|unk|ns|tot|y open|不詳"
)
_WITHIN_FIRST_YEAR = re.compile(
    r"[^\d]{0,12}\d+(?: ?(?:-|to) ?\d+)? ?(?:days?|weeks?|months?|mois|jours?|tage?|monate?|meses"
    r"|[日週月])"
)


@lru_cache(maxsize=4096)
def parse_age(label: str) -> Age | None:
    if len(label) > 60:
        return None
    text = fold(without_footnote(label)).replace("_", " ")
    if not text.isdecimal():
        text = _WRAPPING.sub("", html.unescape(text)).rstrip(" .")
    if re.fullmatch(rf"{_N}|-0[.,]\d+|\d\.\d+e\+0[012]", text):
        age = Age(_number(text), bare=True)
        return age if age.start <= OLDEST else None
    if _FIRST_YEAR.fullmatch(text):
        return Age(0.0, 1.0)
    text = re.sub(r"\b(?:one|un|einem)(?= (?:year|an|jahr))", " 1", text)
    text = " ".join(_UNIT.sub(" ", _PREFIX.sub("", text)).split())
    worded = _parse_words(text)
    if worded and worded.start <= OLDEST and not worded.end < worded.start:
        return worded
    return None


def _parse_words(text: str) -> Age | None:
    def numbers(pattern: re.Pattern[str]) -> list[float]:
        match = pattern.fullmatch(text)
        return [_number(part) for part in match.groups() if part] if match else []

    if re.fullmatch(_N, text):
        return Age(_number(text))
    if found := numbers(_UNDER):
        return Age(0.0, found[0])
    if found := numbers(_OPEN):
        return Age(found[0], math.inf)
    if found := numbers(_ABOVE):
        # "Over 85" and ">84" both stand for 85+; `intervals` tells which from the other labels.
        return Age(found[0], math.inf, loose_end=True)
    if found := numbers(_UP_TO):
        return Age(found[0], found[1])
    if (found := numbers(_RANGE)) and not re.fullmatch(r"\d+ \d{3}", text):
        return Age(found[0], found[1], loose_end=True) if found[1] <= OLDEST else None
    return None


def _number(text: str) -> float:
    return float(text.replace(",", "."))


@lru_cache(maxsize=4096)
def is_no_age(label: str) -> bool:
    """Whether a row is rightly left out: a total, unknown age, or a part of the first year."""
    text = fold(without_footnote(label[:200])).replace("_", " ").strip(" :[]").removeprefix("age ")
    patterns = (TOTALS, _NO_AGE, _WITHIN_FIRST_YEAR)
    return any(pattern.fullmatch(text) for pattern in patterns)


def is_part_of_year(label: str) -> bool:
    """Whether it is an age in days, weeks or months, or the line that announces such ages."""
    text = fold(label[:50]).rstrip(":")
    return bool(_WITHIN_FIRST_YEAR.fullmatch(text) or _WITHIN_FIRST_YEAR.fullmatch(f"1 {text}"))


def intervals(ages: Sequence[Age]) -> list[tuple[float, float]]:
    """The start and width of each distinct label of a column; NaN for a width that is not told."""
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
