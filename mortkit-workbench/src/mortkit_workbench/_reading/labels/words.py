"""Text made comparable, the vocabulary, and the labels of sexes, keys, places and periods."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache

from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.vocabulary import VOCABULARY


@cache
def _plain(letter: str) -> str:
    parts = unicodedata.normalize("NFKD", letter)
    kept = "".join(part for part in parts if unicodedata.category(part) not in ("Mn", "Cf"))
    return re.sub("[‐‑‒–—―−~〜]", "-", kept).replace("’", "'")


def unaccented(text: str) -> str:
    """Without accents, subscripts, full-width forms, odd dashes or odd spaces; case is kept."""
    return " ".join((text if text.isascii() else "".join(map(_plain, text))).split())


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """The form in which all words are compared."""
    return unaccented(text).casefold()


_FOOTNOTE = pattern(r"(?<=[^\s*])\s?(?:[*†‡¹²³⁰⁴-⁹⁽⁾]{1,4}|\[[\w ]{1,9}\]|\(\d\))$")


def without_footnote(text: str) -> str:
    """Taken off before folding, which would turn 85¹ into 851."""
    return text if text.isascii() and text[-1:].isalnum() else _FOOTNOTE.sub("", text)


_JOINTS = pattern(
    r"(?<=[a-z]{2})(?=[A-Z][a-z]|[A-Z]\b|(?:1[5-9]|2[0-2])\d\d\b)|_|(?<=[^\W\d])\.(?=\w)"
)


@lru_cache(maxsize=4096)
def spaced(text: str) -> str:
    """Folded, with the words of DeathsMale, deaths_male, deaths.male and deaths2020 set apart."""
    return fold(_JOINTS.sub(" ", text))


# By topic and name, a regular expression for folded text.
WORDS = {
    topic: {
        name: f"(?:{'|'.join(map(unaccented, lines.strip().splitlines()))})"
        for name, lines in entries.items()
    }
    for topic, entries in VOCABULARY.items()
}
_SEX_IN_TEXT = pattern(
    "|".join(rf"(?P<{sex}>(?<![a-z]){words}(?![a-z]))" for sex, words in WORDS["sexes"].items())
)
TOTALS = pattern(WORDS["everyone"]["words"])


def entry_of(topic: str, text: str) -> str | None:
    """The name of the first entry of a topic that matches the whole text."""
    return next((name for name, words in WORDS[topic].items() if re.fullmatch(words, text)), None)


def sexes_in(text: str) -> set[str]:
    """The sexes that a title or header names in words."""
    return {str(match.lastgroup) for match in _SEX_IN_TEXT.finditer(spaced(text))}


def without_sexes(folded: str) -> str:
    return _SEX_IN_TEXT.sub(" ", folded)


@lru_cache(maxsize=1024)
def sex_of(label: str) -> str | None:
    """female, male or total, for a label that is a sex and nothing else; letter codes count."""
    word = re.sub(r"^(?:sexe?o?|gender|geschlecht)\b[ :=]*", "", spaced(label).strip("_ ."))
    word = re.sub(r"^(?:\w: ?|\d )(?=[a-z]{3})", "", word)  # a code before the label
    if match := _SEX_IN_TEXT.fullmatch(word):
        return match.lastgroup
    joined = re.fullmatch(rf"{WORDS['ages']['and']}|\+", without_sexes(word).strip())
    if joined and sexes_in(word) == {"female", "male"}:
        return "total"
    return "total" if TOTALS.fullmatch(word) else entry_of("sex_codes", word)


def sexes_of(labels: Sequence[str]) -> list[str | None]:
    """Beside H for hombres or V for varones, M is for mujeres."""
    letters = {fold(label) for label in labels}
    spanish = {"m": "female", "v": "male"} if "m" in letters and letters & {"h", "v"} else {}
    if "v" in letters and "h" not in letters:  # varones and mujeres, or vrouwen and mannen
        return [None if fold(label) in spanish else sex_of(label) for label in labels]
    return [spanish.get(fold(label)) or sex_of(label) for label in labels]


@lru_cache(maxsize=1024)
def key_of(header: str) -> str | None:
    """The usual key that a column's header stands for, if any."""
    text = re.sub(r" ?(?:\(.*\)|[:*])$|^[a-z ]+: ", "", spaced(header))
    return entry_of("keys", text)


@lru_cache(maxsize=256)
def places_in(text: str) -> frozenset[str]:
    """The countries that a title or a file's name mentions."""
    words, found = f" {' '.join(re.findall(r'[a-z0-9&]+', spaced(text)))} ", set()
    for place in WORDS["places"]["names"][3:-1].split("|"):
        for name in place.split("/"):
            if f" {name} " in words:
                words = words.replace(f" {name} ", "  ")
                found.add(place)
    return frozenset(found)


def place_key(headers: Iterable[str]) -> str:
    """The name of the key for places: the file's own English word, or else location."""
    own = ("country", "region", "state", "province", "municipality", "area")
    places = [spaced(header) for header in headers if key_of(header) == "location"]
    return places[0] if len(places) == 1 and places[0] in own else "location"


_FOUR_DIGITS = pattern(r"(?<![\d.,])\d{4}(?!\d)")
_YEAR = r"(?:1[5-9]|2[0-2])\d\d"
PERIOD = pattern(
    rf"(?<![\d.,/-])({_YEAR})(?: ?(?:[-/:]|to|a|bis|au?) ?({_YEAR}|\d\d))?(?![\d/-]|[.,]\d)"
)


def period_label(match: re.Match[str]) -> int | str:
    """2010 for one year, and "2018-2020" for several, however they are written."""
    first = int(match[1])
    last = int(match[2] or first)
    if last < 100:
        last += first // 100 * 100 + (100 if last < first % 100 else 0)
    return first if last == first else f"{first}-{last}"


def period_of(label: str) -> int | str | None:
    """The year or period, for a label that is nothing else."""
    if len(label) == 4 and label.isdecimal():
        return int(label) if 1500 <= int(label) < 2300 else None
    if not _FOUR_DIGITS.search(label):
        return None
    text = fold(without_footnote(label)).removesuffix("年")
    if re.fullmatch(rf"{_YEAR}[-+]", text):  # before and after a change of territory
        return text
    text = re.sub(rf"^(?:x|y|yr)?({_YEAR})(?:[.,]0+| ?\(?[p*]\)?)?$", r"\1", text)
    match = PERIOD.fullmatch(text)
    # 2020-01 is a month, not the 81 years to 2101.
    if not match or (len(match[2] or "") == 2 and (int(match[2]) - int(match[1])) % 100 > 30):
        return None
    return period_label(match)
