"""What a header, a title or a label says: the measure, its scale, the sex and the year."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import (
    PERIOD,
    TOTALS,
    WORDS,
    entry_of,
    fold,
    period_label,
    period_of,
    sex_of,
    sexes_in,
    spaced,
    unaccented,
    without_sexes,
)

OTHER_SUBJECTS = WORDS["other_subjects"]
_DERIVED = pattern(rf"\b{WORDS['headers']['derived']}\b|% of|\b9[05] ?%")
_MEASURE_WORDS = {measure: pattern(words) for measure, words in WORDS["measures"].items()}
_SYMBOLS = "qmldeaptsncrQMLDEAPTSNCR"
_NOTATION = pattern(
    rf"(?<![^\W\d_])(?P<n>[nN]|\d*)[ _]?(?P<letter>[{_SYMBOLS}])"
    r"(?:[_.]?[xX](?:[tc](?=$|_))?|_?\{x\}| ?[(\[] ?[xX](?: ?, ?[^()]{1,7})? ?[)\]])(?![a-z])"
    r"(?!(?<=EX)[A-Z]{2})"  # EXPERIENCE is a word
)
_POWER = r"(1(?:[ ,.']?0){2,6})(?!\d)"
_FACTORS = "|".join(WORDS["factors"].values())
_IN_WORDS = rf"(?:one |un |(10?|{_POWER}) ?)?((?:(?:{_FACTORS})[ -]?)+)\b"
_PER = pattern(
    rf"{WORDS['headers']['per']} ?(?:{_IN_WORDS}|{_POWER}(?! ?k\b))|"
    + "|".join(f"(?P<per{power}>{words})" for power, words in WORDS["named_scales"].items())
)
_TIMES = pattern(rf"(?:^|[(*×]|\b(?:x|in|en) ?) ?{_POWER}(?= ?(?:\)|$|s\b|[*×]? ?n?[qm]))")
_MULTIPLE = pattern("|".join(f"(?P<of{n}>{words})" for n, words in WORDS["multiples"].items()))
_VALUE = pattern(f"{WORDS['headers']['value']}?")
# Joins a header to the title that gave it its measure.
FROM_TITLE = " under the title "
_FILLER = pattern(WORDS["headers"]["fillers"])


class Heading(NamedTuple):
    text: str
    # A measure of the vocabulary, one of the other subjects, or "derived".
    measure: str | None = None
    # The q of q(x), in its own case; "nq" where it is marked as being over n years.
    letter: str | None = None
    sex: str | None = None
    year: int | str | None = None
    # Rates are per this many; counts are in units of this many.
    per: float | None = None
    units: float | None = None
    # Whether it has nothing but the sex, the year, a scale and a word such as "value".
    plain: bool = False
    says_total: bool = False
    # Whether the user named the measure.
    stated: bool = False
    # What the user gives to name this column.
    address: str = ""
    # What tells its population from those of other columns with the same sex and year.
    part: str | None = None

    @property
    def names_measure(self) -> bool:
        return bool(self.measure or self.letter)

    def stated_as(self, measure: str) -> "Heading":
        return self._replace(measure=measure, letter=None, stated=True)


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    text = " ".join(text[:400].split())
    words = spaced(text)
    sexes = sexes_in(text)
    if len(sexes) > 1 and ("total" in sexes or sex_of(text)):
        sexes = {"total"}
    periods = {period_label(match) for match in PERIOD.finditer(words)}
    per, units = _scales(words)
    # Narrow columns break their words with hyphens.
    measure = measure_in(words) or measure_in(re.sub(r"(?<=[a-z])- ?(?=[a-z])", "", words))
    letter = _letter(unaccented(text))
    if measure and re.match(r"m_\w{3}", text) and measure not in ("mx", "rate"):
        letter = None  # in m_alive, m is for men
    if letter and measure in ("qx", "mx", "rate", "px") and letter[-1] in "qQmM":
        measure = None  # "mortality rate (qx)": the symbol is the more exact
    if measure == "px" and re.search(WORDS["headers"]["since_birth"], words):
        measure = "lx"
    if measure == "lived" and letter == "T":
        measure = "Tx"
    if measure == "population" and _PER.search(words.partition("pop")[0]):
        measure = None  # "per 1,000 population" is a scale
    per_head = measure == "rate" and _MEASURE_WORDS["population"].search(words)
    if (measure == "deaths" or per_head) and _PER.search(words) and letter not in ("d", "nd"):
        measure = "mx"
    if (measure or letter) and _DERIVED.search(words):
        measure, letter = "derived", None
    rest = _MULTIPLE.sub(" ", _PER.sub(" ", PERIOD.sub(" ", without_sexes(words))))
    tokens = [word for word in re.findall(r"[^\W_]+", rest) if not _FILLER.fullmatch(word)]
    others = [word for word in tokens if not TOTALS.fullmatch(word)]
    letter = letter or ("q" if others == ["q"] else None)
    year = period_of(text) or (periods.pop() if len(periods) == 1 else None)
    return Heading(
        text,
        measure,
        letter,
        sexes.pop() if len(sexes) == 1 else None,
        year,
        per,
        units,
        plain=not measure and bool(period_of(text) or _VALUE.fullmatch(" ".join(others))),
        says_total=len(others) < len(tokens),
    )


def cohort_count_in(header: str) -> str | None:
    """The role, such as censored, that a column has if it stands beside a cohort's deaths."""
    words = re.sub(r"^(?:n|no|number(?: of)?) (?=\w\w)", "", spaced(header[:60]))
    roles = WORDS["cohort_counts"].items()
    return next((role for role, known in roles if re.match(rf"{known}\b", words)), None)


def is_derived(text: str) -> bool:
    """Whether it names a figure that is worked out from a measure, such as its standard error."""
    return bool(_DERIVED.search(spaced(text)))


def measure_in(words: str) -> str | None:
    for subject, known in OTHER_SUBJECTS.items():
        if re.search(known, words):
            return subject
    return next((measure for measure, found in _MEASURE_WORDS.items() if found.search(words)), None)


def _letter(text: str) -> str | None:
    if len(text) == 1 and text in "qQmldDENP":
        return text
    # Keyfitz writes nKx for the population.
    matches = list(_NOTATION.finditer(re.sub(r"(?<![A-Za-z])n?Kx\b", "Nx", text)))
    if len({match["letter"] for match in matches}) == 1:
        over_n = matches[0]["n"].lower() in ("n", "5", "10") or "n)" in matches[0][0]
        return f"n{matches[0]['letter']}" if over_n else matches[0]["letter"]
    qualified = re.fullmatch(r"([qmldDE])(?:_\w+| ?\(.{2,}\)| (?:per|pour|por) .*| [MF]\b.*)", text)
    return qualified and qualified[1]


def _scales(words: str) -> tuple[float | None, float | None]:
    def power(digits: str) -> float:
        return float(re.sub(r"\D", "", digits))

    words = re.sub(r"(?:10 ?(?:\^|\*\*)|1e)([2-6])\b", lambda m: str(10 ** int(m[1])), words)
    if match := _PER.search(words):
        per = power(match.lastgroup or match[1] or match[4] or "1")
        for word in re.findall(_FACTORS, match[3]) if match[3] else ():
            per *= float(entry_of("factors", word) or 1)
        return per, None
    if (match := _TIMES.search(words)) and power(match[1]) >= 1000:
        return power(match[1]), power(match[1])
    multiple = _MULTIPLE.search(words)
    return None, power(str(multiple.lastgroup)) if multiple else None


# The symbols that may stand under each measure's words.
_LETTERS = {"deaths": "dD", "dx": "dD", "lx": "l", "lived": "lL", "px": "pP", "qx": "qQ"}
_LETTERS |= dict.fromkeys(("exposure", "initial_exposure", "population"), "eEnNpPlLrR")
_LETTERS |= dict.fromkeys(("derived", *OTHER_SUBJECTS), _SYMBOLS)
_LETTERS |= {"ax": "aA", "ex": "eE", "Tx": "tT"}


def combine(headings: list[Heading]) -> Heading:
    """One heading for the cells above a column, top first. The lowest that speaks is believed."""

    def lowest(field: str) -> Any:
        return next((v for h in reversed(headings) if (v := getattr(h, field)) is not None), None)

    measure, letter, per, units = map(lowest, ("measure", "letter", "per", "units"))
    lowest_cell = next((h for h in reversed(headings) if h.names_measure), Heading(""))
    # Words spread over several rows, or spanning from the left, may belong to a neighbour.
    if letter and not lowest_cell.measure and letter[-1] not in _LETTERS.get(measure, ""):
        measure = None
    if letter in ("q", "m", "nq", "nm", "nM") and measure in ("rate", "mx", "population"):
        measure = None
    if measure == "deaths" and per and not units and letter not in ("d", "nd"):
        measure = "mx"
    if any(h.measure == "derived" or _DERIVED.search(fold(h.text)) for h in headings[-1:]):
        measure, letter = "derived", None
    text = " ".join(heading.text for heading in headings if heading.text)
    plain, says_total = all(h.plain for h in headings), any(h.says_total for h in headings)
    sex, year = lowest("sex"), lowest("year")
    return Heading(text, measure, letter, sex, year, per, units, plain, says_total)


_AGE = pattern(WORDS["headers"]["age"] + r"|^[(\[]?x[)\]]?(?: ?\(.*\)| ?(?:to|-) ?x ?\+.*)?$")
_NOT_AGE = pattern(WORDS["headers"]["not_age"])
_WIDTH = pattern(WORDS["headers"]["width"])
_AGE_END = pattern(WORDS["headers"]["last_age"])


@lru_cache(maxsize=4096)
def is_age_header(text: str) -> bool:
    words = spaced(text[:200])
    if len(words) > 60 or not _AGE.search(words) or is_age_end_header(text):
        return False
    if is_width_header(text) or _NOT_AGE.search(words):
        return False
    leads = _AGE.match(words) and not re.search("specific|standardi|adjusted", words)
    return bool(leads) or not parse_heading(text).names_measure


def mentions_age(text: str) -> bool:
    return bool(_AGE.search(spaced(text[:400])))


def is_time_header(text: str) -> bool:
    """Whether it heads the times of an experiment, and leaves their unit unsaid."""
    return fold(text).partition(" (")[0] in ("time", "t", "temps", "tiempo", "zeit")


def is_width_header(text: str) -> bool:
    return bool(_WIDTH.fullmatch(spaced(text)))


def is_age_end_header(text: str) -> bool:
    return bool(_AGE_END.fullmatch(spaced(text)))


_SELECT = pattern(r"[qm] ?_?\{?\[x(?: ?- ?(\d+))?\](?: ?\+ ?(\d+))?\}?")


def duration_of(header: str) -> int | str | None:
    """The duration that heads a column of a select table, or "ultimate"."""
    text = spaced(header)
    if not re.search(r"\d|\[x|ult", text):
        return None
    if select := _SELECT.fullmatch(text):
        return int(select[2] or 0)
    if re.fullmatch(r"ult(?:imate|\.)?(?: rates?)?|q ?\(?x ?\+ ?\d+\)?", text):
        return "ultimate"
    if match := re.fullmatch(rf"{WORDS['keys']['duration']}\.? ?(\d+)(.*)", text):
        return int(match[1]) if not match[2] else "ultimate" if len(match[2]) < 10 else None
    return None
