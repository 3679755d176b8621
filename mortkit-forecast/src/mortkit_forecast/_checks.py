"""Refusing what cannot be used, and naming years and populations in messages."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from mortkit import Advice, MortkitError, Note


def refusal(code: str, template: str, **fields: Any) -> MortkitError:
    return MortkitError(Note(code, template, **fields))


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    if not (isinstance(value, numbers.Real) and least <= float(value) <= most and value % 1 == 0):
        template = "{name} must be a whole number from {least} to {most} here, and not {value!r}."
        option = Advice(**{name: ...})
        raise refusal("out-of-range", template, name=option, least=least, most=most, value=value)
    return int(float(value))


def probability(level: Any) -> float:
    if not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise refusal("bad-level", "The level is a probability such as 0.8, not {p!r}.", p=level)
    return float(level)


def named(group: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in group.items()) or "the population"


def year_list(years: Iterable[int]) -> str:
    """Years with their runs folded, such as '1918, 1940-1945'."""
    runs: list[list[int]] = []
    for year in years:
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
