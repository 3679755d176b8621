"""Which values of a column of status mean a death."""

import re
from collections.abc import Sequence

import numpy as np

from mortkit import Advice, Array, MortkitError, Note
from mortkit_workbench._reading.labels.words import entry_of, fold
from mortkit_workbench._reading.questions import unsettled
from mortkit_workbench._reading.records.columns import Column, is_blank

BLANK = "blank"
_LISTED = 8


def read_status(column: Column, stated: Sequence[str], means_died: bool) -> tuple[Array, str]:
    """1 for a death, 0 for a survivor and NaN where it is not known; and the rule in words.

    `stated` holds the values of --died. With `means_died`, the user has named this column `died`.
    """
    words = [BLANK if is_blank(label) else _word(label) for label in column.distinct.labels]
    values = list(dict.fromkeys(words))
    filled = [value for value in values if value != BLANK]
    shown = ", ".join(filled[:_LISTED]) or "nothing"
    fields = {"header": column.header, "values": shown + ", …" if filled[_LISTED:] else shown}
    dead = {_word(value) for value in stated}
    for absent in dead - set(values):
        template = "{given}: the column {header} holds only {values}."
        raise MortkitError(Note("no-such-status", template, given=Advice(died=absent), **fields))
    dead = dead or _usual(set(filled), column, means_died)
    if dead is None:
        template = "The column {header} holds {values}, and it is not certain which means a death."
        raise MortkitError(
            unsettled(
                "which-status",
                template,
                choices(column),
                always_ask=len(values) > 2 or len(filled) < 2,
                **fields,
            )
        )
    # A blank is a survivor where only deaths are marked, and otherwise a missing status.
    known = values if dead >= set(filled) or BLANK in dead else filled
    status = np.array([float(word in dead) if word in known else np.nan for word in words])
    rule = (
        f"died where {column.header} is {' or '.join(v for v in known if v in dead) or 'a death'}"
    )
    if others := [value for value in known if value not in dead][:_LISTED]:
        rule += f", and not where it is {' or '.join(others)}"
    return status[column.distinct.codes], rule


def names_a_death(column: Column) -> bool:
    """Whether its own words say who died and who did not, whatever its header."""
    meanings = {_meaning(_word(label)) for label in column.sample}
    return "dead" in meanings and "alive" in meanings


def _word(label: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", fold(label)).replace(",", "")


def _meaning(value: str) -> str | None:
    """As of "dead", of "1: deceased", and of "died of cancer"."""
    words = re.sub(r"^\d+ ?[:=.-]? ?(?=[a-z]{3})| (?:of|from|with|without|due to) .*", "", value)
    return entry_of("statuses", words)


def _usual(values: set[str], column: Column, means_died: bool) -> set[str] | None:
    """None where it cannot be told."""
    meanings = {value: _meaning(value) for value in values}
    if set(meanings.values()) <= {"yes", "no"} or values == {"x"}:
        # "cens" is 1 for a death in some well-known files and for a survivor in others, and cancer
        # registries have 0 for the dead under "vital status".
        if not means_died and re.search(r"cens|vital|surv\w* stat|survival|outcome", column.words):
            return None
        of_survivors = not means_died and re.search(r"alive|surviv|living", column.words)
        if of_survivors and "no" not in meanings.values() and not column.filled.all():
            return {BLANK}
        return {value for value in values if (meanings[value] == "no") == bool(of_survivors)}
    if "d" in values and values <= {"a", "c", "d"}:
        return {"d"}
    dead = {value for value in values if meanings[value] == "dead"}
    certain = all(meanings[value] == "alive" for value in values - dead)
    return dead if certain and (dead or "expired" not in values) else None


def choices(column: Column) -> list[Advice]:
    """The values that might mean a death, the likeliest first."""
    filled = sorted(set(map(_word, column.sample)), reverse=True)
    alone = [value for value in filled if _meaning(value) != "alive" or value == "expired"]
    if "cens" in column.words:
        alone.reverse()
    like_dead = [value for value in alone if re.match(r"d|.*(?:dead|die|death|mort)", value)]
    # Several causes of death are all but the code of the survivors: 0, or a word for them.
    causes = [value for value in alone if _meaning(value) != "no"]
    sets = [
        like_dead,
        *([value] for value in like_dead),
        causes if 1 < len(causes) < len(filled) else [],
    ]
    sets += [[value] for value in alone if value != "0" or len(filled) < 3]
    if len(filled) == 1 and not column.filled.all():
        sets.insert(0 if "cens" in column.words else len(sets), [BLANK])
    return [Advice(died=",".join(sorted(chosen))) for chosen in sets if chosen]
