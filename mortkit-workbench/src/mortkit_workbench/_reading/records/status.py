"""Which values of a column of status mean a death.

Words are trusted. Codes are trusted only under a header whose meaning is the same in every field,
and otherwise the likely sets of codes are offered.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mortkit import Advice, Array
from mortkit_workbench._reading.labels.words import entry_of, fold
from mortkit_workbench._reading.questions import ask
from mortkit_workbench._reading.records.columns import Column, is_blank
from mortkit_workbench._reading.refusals import refusal

BLANK = "blank"
_LISTED = 8
# Words beside which "dead" or "alive" may not mean what it says.
_HEDGES = {"no", "non", "not", "nicht", "unknown", "presumed", "possible", "spouse", "partner"}


def read_status(column: Column, stated: Sequence[str], means_died: bool) -> tuple[Array, str]:
    """1 for a death, 0 for a survivor and NaN where it is not known; and the rule in words.

    `stated` holds the values of --died. With `means_died`, the user has named this column `died`.
    """
    words = [BLANK if is_blank(label) else _word(label) for label in column.distinct.labels]
    values = list(dict.fromkeys(words))
    filled = [value for value in values if value != BLANK]
    shown = ", ".join(filled[:_LISTED]) or "nothing"
    fields = {"header": column.header, "values": shown + ", …" if filled[_LISTED:] else shown}
    named = {_word(value) for value in stated}
    for absent in named - set(values):
        template = "{given}: the column {header} holds only {values}."
        raise refusal("no-such-status", template, given=Advice(died=absent), **fields)
    if any(entry_of("statuses", value) == "dead" for value in named):  # and its other spellings
        named |= {value for value in filled if entry_of("statuses", value) == "dead"}
    dead = named or _usual(set(filled), column, means_died)
    if dead is None:
        template = "The column {header} holds {values}, and it is not certain which means a death."
        # Of two values, one may be ruled out. Of more, several may be deaths.
        raise ask("which-status", template, choices(column), always_ask=len(values) != 2, **fields)
    # A blank is a survivor where only deaths are marked, and otherwise a missing status.
    known = values if dead >= set(filled) or BLANK in dead else filled
    status = np.array([float(word in dead) if word in known else np.nan for word in words])
    deaths = " or ".join(value for value in known if value in dead)
    rule = f"died where {column.header} is {deaths or 'a death'}"
    if others := [value for value in known if value not in dead][:_LISTED]:
        rule += f", and not where it is {' or '.join(others)}"
    return status[column.distinct.codes], rule


def names_a_death(column: Column) -> bool:
    """Whether its own words say who died and who did not, whatever its header."""
    words = set(map(_word, column.sample))
    lettered = words in ({"a", "d"}, {"c", "d"}) and column.hints("status")
    return lettered or {"dead", "alive"} <= set(map(_meaning, words))


def _word(label: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", fold(label)).replace(",", "")


def _meaning(value: str) -> str | None:
    """As of "dead", "1: deceased", "found dead", "dead: cancer" and "alive with disease"."""
    if whole := entry_of("statuses", value):
        return whole
    # The word must end its phrase: a "death claim declined" is no death.
    phrases = re.split(r" (?:of|from|with\w*|due to) .*|[^\w\s]", value)
    found = {entry_of("statuses", part.split()[-1]) for part in phrases if part.strip()}
    found &= {"dead", "alive"}
    return (
        found.pop() if len(found) == 1 and _HEDGES.isdisjoint(re.findall(r"\w+", value)) else None
    )


def _usual(values: set[str], column: Column, means_died: bool) -> set[str] | None:
    """None where it cannot be told."""
    meanings = {value: _meaning(value) for value in values}
    if set(meanings.values()) <= {"yes", "no"} or values == {"x"}:
        # "cens" is 1 for a death in some well-known files and for a survivor in others, and cancer
        # registries have 0 for the dead under "vital status".
        plain = means_died or (column.words.endswith("censored") and not values & {"0", "1"})
        if not plain and re.search(r"cens|cnsr|vital|surv\w* stat|survival", column.words):
            return None
        leaving = column.hints("withdrawn") and not column.hints("death")
        living = re.search("alive|surviv|living|active", column.words)
        of_survivors = bool(leaving or living) and not means_died
        if of_survivors and "no" not in meanings.values() and not column.filled.all():
            return {BLANK}
        return {value for value in values if (meanings[value] == "no") == of_survivors}
    if "d" in values and values <= {"a", "c", "d"}:
        return {"d"}
    dead = {value for value in values if meanings[value] == "dead"}
    certain = all(meanings[value] == "alive" for value in values - dead)
    return dead if certain and (dead or "expired" not in values) else None


def choices(column: Column) -> list[Advice]:
    """The values that might mean a death, the likeliest first."""
    zero_first = re.search("censored|cnsr", column.words) and column.is_flag
    values = sorted(set(map(_word, column.sample)), reverse=not zero_first)
    single = [value for value in values if _meaning(value) != "alive" or value == "expired"]
    causes = [value for value in single if _meaning(value) != "no"]
    sets = [[value for value in causes if re.match(r"d|.*(?:dead|die|death|mort)", value)]]
    # Several causes of death are all the values but that of the survivors, if there are any.
    worded = len(values) > 2 and not (sets[0] or values[-1][0].isdigit())
    if 1 < len(causes) < len(values) or worded or not column.is_full:
        sets.append(causes)
    rows = Counter(_word(column.distinct.labels[code]) for code in column.distinct.codes[:1000])
    # A rare code is more often emigration or loss than death.
    offered = single if len(values) < 3 else causes
    sets += [[value] for value in sorted(offered, key=lambda x: rows[x] < rows.total() / 12)]
    if column.words == "cnsr" and "0" in values:  # as CDISC has it
        sets.insert(0, ["0"])
    if len(values) == 1 and not column.filled.all():
        sets.append([BLANK])
    # One who is called dead is dead in every reading.
    dead = [value for value in values if _meaning(value) == "dead"]
    return [Advice(died=",".join(sorted({*chosen, *dead}))) for chosen in (dead, *sets) if chosen]
