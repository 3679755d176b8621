"""Laws that are put together from others by name, and so are saved and sent as those are.

"siler+kannisto" is a sum of hazards, and "pearson/kannisto@90" one law closed by another. Such a
combination is saved under the core's name, and each of its parts under its own plugin's.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from mortkit._model.closed import closed
from mortkit._model.errors import MortkitError
from mortkit._model.law import Law
from mortkit._model.registration import Registration
from mortkit._model.sums import sum_of_terms
from mortkit._plugins.entry_points import CORE

# The work of a fit doubles with each closing, and its memory grows with the cube of the terms.
# These limits are well above any use in graduation, and keep a slip from exhausting the machine.
_MOST_LAWS = 12
_MOST_CLOSINGS = 4
_LONGEST_NAME = 2000
# Not the sign in an option such as 1e+5.
_PLUS = re.compile(r"\s*\+\s*(?![\d.])")
# As in pearson/kannisto@90.
_CLOSED = re.compile(r"(.+)/([^/@]+)@(-?[\d.]+(?:e[+-]?\d+)?)(?<=\d)")


def _closed(parts: Sequence[Law], at: float) -> tuple[Law, str]:
    return closed(parts, at), f"{parts[0].label}/{parts[1].label}@{at:.10g}"


def _sum(parts: Sequence[Law]) -> tuple[Law, str]:
    return sum_of_terms(parts), "+".join(part.label for part in parts)


# Each takes its `parts`, and any other options, and returns the law and its label.
COMBINATIONS: dict[str, Callable[..., tuple[Law, str]]] = {"sum": _sum, "closed": _closed}


def parse(name: str) -> tuple[str, list[str], dict[str, Any]] | None:
    """Which combination a name stands for, the names of its parts, and its other options."""
    if (found := _CLOSED.fullmatch(name)) and found[3].count(".") < 2:
        return "closed", [found[1], found[2]], {"at": float(found[3])}
    parts = _PLUS.split(name)
    return ("sum", parts, {}) if len(parts) > 1 else None


def check_size(name: str) -> None:
    """Refuse a name that is too large, before any of its parts is looked up."""
    _check_counts(len(_PLUS.findall(name[:_LONGEST_NAME])), name.count("@"))
    if len(name) > _LONGEST_NAME:
        raise MortkitError(
            f"A law's name has at most {_LONGEST_NAME:,} characters, and this has {len(name):,}."
        )


def _check_counts(additions: int, closings: int) -> None:
    if closings > _MOST_CLOSINGS:
        raise MortkitError(
            f"A law can be closed by another at most {_MOST_CLOSINGS} times, and this one is "
            f"closed {closings:,} times. Use fewer pieces, or a smoother."
        )
    if 1 + additions + closings > _MOST_LAWS:
        raise MortkitError(
            f"At most {_MOST_LAWS} laws can be joined in one, and this has more. Use fewer terms."
        )


def _joins(way: str, parts: Sequence[Law]) -> Counter[str]:
    """How many joins of each kind a combination has, those within its parts included."""
    joins = Counter({way: len(parts) - 1})
    for part in parts:
        own = part._registration
        if own and own.plugin == CORE and own.name in COMBINATIONS:
            joins += _joins(own.name, own.options["parts"])
    return joins


def combined(way: str, options: dict[str, Any], restore: Callable[..., Any]) -> Law:
    # Here too, since a saved fit gives the parts and no name.
    joins = _joins(way, options["parts"])
    _check_counts(joins["sum"], joins["closed"])
    law, label = COMBINATIONS[way](**options)
    return law._registered(Registration("law", way, CORE, restore, options, label))
