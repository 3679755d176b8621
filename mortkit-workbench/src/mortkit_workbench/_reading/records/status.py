"""Which values of a column of status mean a death."""

import re
from collections.abc import Sequence

import numpy as np

from mortkit import Array, MortkitError
from mortkit_workbench._reading.formats.sheet import factorise
from mortkit_workbench._reading.labels.numbers import is_missing
from mortkit_workbench._reading.labels.words import fold, spaced

_DEAD = re.compile(r"dead|died|deaths?|deceased|decedee?|deces|morte?|(?:ver|ge)storben|tod|tot")
_ALIVE = re.compile(
    r"alive|living|activ?e|actif|vivante?|lebend|surviv\w+|in ?force|in payment|current|pensioner"
    r"|retired|deferred|(?:right )?censored|lost.*|withdr\w+|surrender\w*|lapsed?|left|exit(?:ed)?"
    r"|transfer\w*(?: out)?|matur\w+|expir\w+|cancel+ed|commuted|e?migrat\w+|moved|escaped|removed"
)
_YES, _NO = (
    {"1", "true", "t", "yes", "y", "oui", "ja"},
    {"0", "false", "f", "no", "n", "non", "nein"},
)
_LISTED = 8


def read_status(
    cells: Sequence[str], header: str, stated: Sequence[str], means_died: bool
) -> tuple[Array, str]:
    """1 for a death, 0 for a survivor and NaN for an empty cell; and the rule in words.

    `stated` holds the values of --died. With `means_died`, the user has named this column `died`.
    """
    labels, codes = factorise(cells)
    words = [None if is_missing(label) and fold(label) != "f" else _word(label) for label in labels]
    values = list(dict.fromkeys(word for word in words if word is not None))
    shown = ", ".join(values[:_LISTED]) + ", …" * (len(values) > _LISTED)
    named = {_word(value) for value in stated}
    if absent := named - set(values):
        raise MortkitError(f"--died {absent.pop()}: the column {header} holds only {shown}.")
    dead = named or _usual(set(values), spaced(header), means_died)
    if dead is None:
        raise MortkitError(
            f"The column {header} holds {shown}, and it is not certain which means a death. "
            "Give --died VALUE, or several with commas."
        )
    status = np.array([np.nan if word is None else float(word in dead) for word in words])
    rule = f"died where {header} is {' or '.join(v for v in values if v in dead) or 'a death'}"
    if others := [value for value in values if value not in dead][:_LISTED]:
        rule += f", and not where it is {' or '.join(others)}"
    return status[codes], rule


def _word(label: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", fold(label))


def _usual(values: set[str], header: str, means_died: bool) -> set[str] | None:
    """None where it cannot be told."""
    if values <= _YES | _NO:
        if means_died:
            return values & _YES
        # "cens" is 1 for a death in some well-known files, and for a survivor in others.
        if header.startswith("cens"):
            return None
        return values & (_NO if header == "alive" else _YES)
    if values == {"a", "d"}:
        return {"d"}
    dead = {value for value in values if _DEAD.fullmatch(value)}
    return dead if all(map(_ALIVE.fullmatch, values - dead)) else None
