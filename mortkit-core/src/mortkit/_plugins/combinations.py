"""Laws that are put together from others by name, and so are saved and sent as those are."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from mortkit._model.closed import closed
from mortkit._model.law import Law
from mortkit._model.registration import Registration
from mortkit._model.sums import sum_of_terms

# The plugin that a combination is saved under. Its parts are saved with their own.
CORE = "mortkit-core"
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


def combined(way: str, options: dict[str, Any], restore: Callable[..., Any]) -> Law:
    law, label = COMBINATIONS[way](**options)
    return law._registered(Registration("law", way, CORE, restore, options, label))
