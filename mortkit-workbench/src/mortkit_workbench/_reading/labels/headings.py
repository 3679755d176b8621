"""What a header, a title or a label says: the measure, its scale, the sex and the year."""

import re
import string
from functools import lru_cache

import attrs

from mortkit_workbench._reading.labels.words import (
    PERIOD,
    TOTALS,
    fold,
    period_label,
    period_of,
    sex_of,
    sexes_in,
    spaced,
    unaccented,
    without_sexes,
)

# Tables that are often mistaken for mortality, by what a refusal calls them.
OTHER_SUBJECTS = {
    "lapse rates": r"lapses?\b|persistency|surrender|withdrawal|\brachats?\b|storno",
    "an improvement scale": r"improvement|projection scale|\bscale (?:mp|aa|bb)\b|amelioration",
    "fertility or births": r"fertility|fecondite|fecundidad|\basfr\b|^(?:\w+, )?(?:live )?births\b",
    "rates of marriage, migration or sickness": r"marriage|divorce|migration|incidence|prevalence",
}
# Columns that stand beside a measure and borrow its name.
_DERIVED = re.compile(
    r"\b(?:margin|marge|errors?|erreur|variance|deviation|s[. ]?e|m[. ]e|sd|ci|confidence|lower"
    r"|upper|low|high|[lu]c[il]|expected|attendus|erwartete?|esperad[ao]s|cumulative|cumul|log"
    r"|log10|ln|logit|ratio|standardi[sz]ed|adjusted|change|share|flags?|percent(?:age)? of|id"
    r"|code|excess|amounts?|prospettiv[ae]|lo|hi|ll|ul)\b|% of|\b9[05] ?%"
)
# In order: an earlier phrase contains the words of a later one.
_WORDS = {
    "ex": r"expectan|expectation|e?speran[cz]|expectativa|lebenserwartung|\blife? ?exp\b"
    r"|levensverwachting|平均余命",
    "Tx": r"lived (?:above|beyond|after)|total (?:number of )?person.years lived|noch zu durchleb"
    r"|por vivir|totpylived",
    "px": r"probabi.{0,24}(?:surv[ie]|superv|sobrev|sopravv)|survival (?:probab|rate)"
    r"|uberlebenswahr|probsurv|生存率",
    "qx": r"probabi|\bprobs?\b|quotients?\b|sterbe-? ?wahrsch|probdeath|cociente|sterftekans"
    r"|(?:ri(?:esgo|sque|sk)s?|chance) (?:de|of) (?:muerte|morir|deces|death|dying)|death risk"
    r"|proportion dying",
    "mx": r"death ?rates?|central (?:mortality )?rate|taux (?:\w+ )?de (?:mortalite|deces)"
    r"|(?:tasa|taxa)s? (?:\w+ )?de mortalidade?|sterbe(?:rate|ziffer)|mortalitatsrate|\bas[dm]r\b",
    "hazard": r"\bhazard|force of mortality|^(?:mu|μ) ?\(?x?\)?(?!\w)",
    "rate": r"mort(?:ality)? ?rates?|rates? of mortality|crude rate|死亡率",
    "ax": r"average (?:number of )?(?:person.)?years lived|promedio de anos vividos",
    "lived": r"years lived|annees (?:de vie )?vecues|durchlebte|anos vividos|anni vissuti|pylived"
    r"|stationary population|poblacion estacionaria|population stationnaire|定常人口",
    "lx": r"surviv(?:ors?|ing|ante?s?)\b|left alive|number (?:of lives|alive|living)|ue?berlebende"
    r"|supervivientes|sobreviv[ie]+ntes|sopravviventi|\blevenden|生存数",
    "dx": r"\bdying\b|numberdying|defunciones teoricas|life table deaths|deces de la table",
    "initial_exposure": r"initial(?:ly)? expos|expos\w+ \(?initial|exposicion inicial"
    r"|(?:lives|alive) at (?:the )?start|anfangsbestand|effectif initial|^(?:number |n )?at risk",
    "deaths": r"\b(?:n?deaths?|dths?|deces|decedes|morts|died|dead|(?:ge|ver)storbene|tote"
    r"|(?:sterbe|todes)fa?e?lle|defunciones|muertes|fallecid[oa]s|fallecimientos|decessi|morti"
    r"|obitos|overledenen)\b|^(?:n )?events?$|死亡数",
    "exposure": r"\bexpo(?:s(?:ures?|ed|itions?|icion(?:es)?|es)?)?\b|expuestos|personenjahre"
    r"|(?:person(?:ne)?s?|life|lives).?(?:years?|yrs|time|annees|jahre)|an(?:nee|o)s.person"
    r"|personas?.anos?|\b(?:py|pyrs?|pyears|etr)\b|risikobestand",
    "population": r"\b(?:populations?|popn?|poblacion|populacao|bevo?e?lkerung\w*|einwohner"
    r"|habitante?s|inhabitants|effectifs?|bestand|popolazione|bevolking)\b|人口",
}
_MEASURE_WORDS = {measure: re.compile(words) for measure, words in _WORDS.items()}
_NOTATION = re.compile(
    r"(?<![^\W\d_])(?P<n>[nN]|\d*)[ _]?(?P<letter>[qmldeaptsncrQMLDEAPTSNCR])"
    r"(?:[_.]?[xX](?:[tc](?=$|_))?|_?\{x\}| ?[(\[] ?[xX](?: ?, ?[^()]{1,7})? ?[)\]])(?![a-z])"
)
_POWER = r"(1(?:[ ,.']?0){2,6})(?!\d)"
_PER = re.compile(
    rf"(?:\b(?:per|pour|pro|je|por(?: cada)?|par|p\.)|/) ?{_POWER}(?! ?k\b)"
    r"|\b(?:per|pour|pro|por(?: cada)?) ?(100 ?k|1k|thousand|mille?|mil|tausend|cent|ciento"
    r"|hundred thousand|cien mil|million|105)\b|(?<!\d)(?<!\d )([%‰])"
)
_TIMES = re.compile(rf"(?:^|[(*×]|\b(?:x|in|en) ?) ?{_POWER}(?= ?(?:\)|$|s\b|[*×]? ?n?[qm]))")
_THOUSANDS = re.compile(r"\b(?:thousands|milliers|tausend|miles)\b|'000|\(000s?\)|\b1,?000s\b")
_MILLIONS = re.compile(r"\b(?:millions|millionen|millones)\b")
_NAMED_POWERS = {"%": 1e2, "cent": 1e2, "ciento": 1e2, "million": 1e6, "hundred thousand": 1e5}
_NAMED_POWERS |= dict.fromkeys(("100k", "100 k", "cien mil", "105"), 1e5)
_VALUE = re.compile(
    r"(?:(?:obs|fact|display) )?val(?:ues?|eur|or)?(?: numeric)?|numeric|wert|number|no|count"
    r"|nombre|anzahl|numero|rates?|taux|tasa|ziffer|mortality|mortalite|mortalidad|"
)
# Joins a header to the title that gave it its measure.
FROM_TITLE = " under the title "
_FILLERS = ("sex", "sexe", "in", "population", "habitants", "habitantes", "einwohner")


@attrs.frozen
class Heading:
    text: str
    # A key of the words above, one of the other subjects, or "derived".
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

    @property
    def names_measure(self) -> bool:
        return bool(self.measure or self.letter)

    def stated_as(self, measure: str) -> "Heading":
        return attrs.evolve(self, measure=measure, letter=None, stated=True)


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
    if letter and measure in ("qx", "mx", "rate", "px") and letter[-1] in "qQmM":
        measure = None  # "mortality rate (qx)": the symbol is the more exact
    if measure == "lived" and letter == "T":
        measure = "Tx"
    if measure == "population" and _PER.search(words.partition("pop")[0]):
        measure = None  # "per 1,000 population" is a scale
    per_head = measure == "rate" and _MEASURE_WORDS["population"].search(words)
    if (measure == "deaths" or per_head) and _PER.search(words):
        measure = "mx"
    if (measure or letter) and _DERIVED.search(words):
        measure, letter = "derived", None
    rest = _THOUSANDS.sub(" ", _PER.sub(" ", PERIOD.sub(" ", without_sexes(words))))
    tokens = [word for word in re.findall(r"[^\W_]+", rest) if word not in _FILLERS]
    others = [word for word in tokens if not TOTALS.fullmatch(word)]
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


def measure_in(words: str) -> str | None:
    for subject, pattern in OTHER_SUBJECTS.items():
        if re.search(pattern, words):
            return subject
    return next((measure for measure, found in _MEASURE_WORDS.items() if found.search(words)), None)


def _letter(text: str) -> str | None:
    if len(text) == 1 and text in "qQmldDENP":
        return text
    if match := re.fullmatch(r"([qmldDE])(?:_\w+| ?\(.{2,}\)| (?:per|pour|por) .*)", text):
        return _letter_of_notation(text) or match[1]
    return _letter_of_notation(text)


def _letter_of_notation(text: str) -> str | None:
    matches = list(_NOTATION.finditer(text))
    if len({match["letter"] for match in matches}) != 1:
        return None
    over_n = matches[0]["n"].lower() in ("n", "5", "10") or "n)" in matches[0][0]
    return "n" * over_n + matches[0]["letter"]


def _scales(words: str) -> tuple[float | None, float | None]:
    def power(digits: str) -> float:
        return float(re.sub(r"\D", "", digits))

    words = re.sub(r"(?:10 ?(?:\^|\*\*)|1e)([2-6])\b", lambda m: str(10 ** int(m[1])), words)
    if match := _PER.search(words):
        return power(match[1]) if match[1] else _NAMED_POWERS.get(match[2] or match[3], 1e3), None
    if (match := _TIMES.search(words)) and power(match[1]) >= 1000:
        return power(match[1]), power(match[1])
    return None, 1e3 if _THOUSANDS.search(words) else 1e6 if _MILLIONS.search(words) else None


# The symbols that may stand under each measure's words.
_LETTERS = {"deaths": "dD", "dx": "dD", "lx": "l", "lived": "lL", "px": "pP", "qx": "qQ"}
_LETTERS |= dict.fromkeys(("exposure", "initial_exposure", "population"), "eEnNpPlLrR")
_LETTERS |= dict.fromkeys(("derived", *OTHER_SUBJECTS), string.ascii_letters)
_LETTERS |= {"ax": "aA", "ex": "eE", "Tx": "tT"}


def combine(headings: list[Heading]) -> Heading:
    """One heading for the cells above a column, top first. The lowest that speaks is believed."""

    def lowest(field: str) -> object:
        return next((v for h in reversed(headings) if (v := getattr(h, field)) is not None), None)

    fields = {
        field: lowest(field) for field in ("measure", "letter", "sex", "year", "per", "units")
    }
    lowest_cell = next((h for h in reversed(headings) if h.names_measure), Heading(""))
    if lowest_cell.letter and not lowest_cell.measure:
        # Words spread over several rows, or spanning from the left, may belong to a neighbour.
        agree = _LETTERS.get(str(fields["measure"]), "")
        fields["measure"] = fields["measure"] if lowest_cell.letter[-1] in agree else None
    if fields["letter"] in ("q", "m", "nq", "nm", "nM") and fields["measure"] in ("rate", "mx"):
        fields["measure"] = None
    if fields["measure"] == "deaths" and (fields["per"] and not fields["units"]):
        fields["measure"] = "mx"
    if any(h.measure == "derived" or _DERIVED.search(fold(h.text)) for h in headings[-1:]):
        fields |= {"measure": "derived", "letter": None}
    return Heading(
        " ".join(heading.text for heading in headings if heading.text),
        **fields,  # type: ignore[arg-type]
        plain=all(heading.plain for heading in headings),
        says_total=any(heading.says_total for heading in headings),
    )


_AGE = re.compile(
    r"\b(?:ages?|age ?(?:grp|group|class|band|x)\w*|alter|alters\w+|lebensalter|edad(?:es)?|eta"
    r"|idades?|leeftijd|alder|wiek|etario|anb|alb)\b|年齢"
    r"|^\(?x\)?(?: ?\(.*\)| ?(?:to|-) ?x ?\+.*)?$"
)
_WIDTH = re.compile(r"(?:age ?(?:grp|group)? ?)?(?:width|span|int|length)|interval(?: width)?|n|nx")
_AGE_END = re.compile(r"age ?(?:grp|group)? ?(?:to|end|max|upper|hi|high)|(?:to|end|max|upper) age")


def is_age_header(text: str) -> bool:
    words = spaced(text[:200])
    if len(words) > 60 or not _AGE.search(words) or is_age_end_header(text):
        return False
    if is_width_header(text) or re.search(r"\b(?:id|mean|median|average|all|unknown)\b", words):
        return False
    leads = _AGE.match(words) and not re.search("specific|standardi|adjusted", words)
    return bool(leads) or not parse_heading(text).measure


def mentions_age(text: str) -> bool:
    return bool(_AGE.search(spaced(text[:400])))


def is_width_header(text: str) -> bool:
    return bool(_WIDTH.fullmatch(spaced(text)))


def is_age_end_header(text: str) -> bool:
    return bool(_AGE_END.fullmatch(spaced(text)))
