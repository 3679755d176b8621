"""Choosing populations by their groups, and listing the groups that exist."""

import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain
from numbers import Real
from typing import Any, NamedTuple

from mortkit import Advice, MortkitError
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import fold, key_of, period_of, sex_of
from mortkit_workbench._reading.refusals import refusal

Group = Mapping[str, Any]

_RANGE = pattern(r"(\d+(?:\.\d+)?)? ?(?:-|\.\.|:) ?(\d+(?:\.\d+)?)?")
_LISTED = 12


class Selection(NamedTuple):
    """The conditions of `where`, by group key."""

    conditions: Mapping[str, Any]

    @classmethod
    def of(cls, where: Any) -> "Selection":
        if where is not None and not isinstance(where, Mapping):
            raise MortkitError(f"where must be a dict such as {{'year': 2010}}, not {where!r}.")
        return cls({key_name(str(key)): wanted for key, wanted in (where or {}).items()})

    def choose(self, groups: Sequence[Group]) -> list[int]:
        """The positions of the groups that meet every condition; there must be some."""
        chosen = list(range(len(groups)))
        if not self.conditions:
            return chosen
        keys = list(dict.fromkeys(chain.from_iterable(groups)))
        for asked, wanted in self.conditions.items():
            key, given = _key_meant(asked, keys), Advice(where={asked: wanted})
            if key not in keys:
                exist = f"The groups are: {describe_groups(groups)}" if keys else "There are none"
                template = "{given}: the data have no such group. {exist}."
                raise refusal("no-such-key", template, given=given, exist=exist)
            values = list(dict.fromkeys(groups[i][key] for i in chosen if key in groups[i]))
            accepted = _accepted(key, wanted, values)
            if not accepted:
                template = "{given} matches nothing. The data have {key} {values}."
                listed = _list_values(values, 40)
                raise refusal("no-match", template, given=given, key=key, values=listed)
            chosen = [i for i in chosen if groups[i].get(key) in accepted]
        return chosen

    def narrow(self, groups: Sequence[Group]) -> list[int]:
        """As `choose` for one file of several, which need not have every key or any match."""
        keys = list(dict.fromkeys(chain.from_iterable(groups)))
        known = {k: wanted for k, wanted in self.conditions.items() if _key_meant(k, keys) in keys}
        try:
            return Selection(known).choose(groups)
        except MortkitError:
            return []

    def rules_out(self, group: Group) -> bool:
        """Whether a condition is sure to fail for populations known this far."""
        return any(
            key in group and not _accepted(key, wanted, [group[key]])
            for key, wanted in self.conditions.items()
        )


def _key_meant(asked: str, keys: Sequence[str]) -> str:
    """The file's own word, such as country or année, serves for the key that it became."""
    key = asked if asked in keys else key_of(asked) or asked
    if key not in keys:
        key = next((other for other in keys if key_of(other) == key), key)
    # A cohort file calls its column Year too.
    return "cohort" if key == "year" and "year" not in keys else key


def key_name(text: str) -> str:
    return re.sub(r"\W+", "_", fold(text)).strip("_")


def describe_groups(groups: Sequence[Group]) -> str:
    """Such as "year 1751 to 2014; sex female, male, total"."""
    values: dict[str, dict[Hashable, None]] = {}
    for group in groups:
        for key, value in group.items():
            values.setdefault(key, {})[value] = None
    return "; ".join(f"{key} {_list_values(list(seen), _LISTED)}" for key, seen in values.items())


def _list_values(values: Sequence[Any], most: int) -> str:
    if len(values) > 3 and all(isinstance(value, int) for value in values):
        values = sorted(values)
        if values[-1] - values[0] == len(values) - 1:
            return f"{values[0]} to {values[-1]}"
    if len(values) > most:
        return f"{', '.join(map(str, values[: most // 4]))} … {values[-1]} ({len(values)} in all)"
    return ", ".join(map(str, values))


def _accepted(key: str, wanted: Any, values: Sequence[Any]) -> set[Any]:
    if isinstance(wanted, tuple) and len(wanted) == 2 and all(map(_is_limit, wanted)):
        return _between(wanted[0], wanted[1], values)
    if isinstance(wanted, Iterable) and not isinstance(wanted, str | bytes):
        return {value for one in wanted for value in _accepted(key, one, values)}
    text = f"{float(wanted):.15g}" if isinstance(wanted, Real) else fold(str(wanted))
    spellings = {text, sex_of(text) if key == "sex" else None, str(period_of(text) or text)}
    # A label wins over a range, so that 2018-2020 selects the period of that name.
    if same := {value for value in values if fold(str(value)) in spellings}:
        return same
    if "," in text:
        return _accepted(key, [part for part in text.split(",") if part.strip()], values)
    if text.isdecimal() and len(text) < 10:
        return _between(text, text, values)
    if (match := _RANGE.fullmatch(text)) and any(match.groups()):
        return _between(match[1], match[2], values)
    return set()


def _is_limit(limit: Any) -> bool:
    return limit is None or isinstance(limit, Real) or str(limit).isdecimal()


def _between(first: Any, last: Any, values: Sequence[Any]) -> set[Any]:
    """The numbers, and the periods, that lie wholly within the limits."""
    low = -math.inf if first is None else float(first)
    high = math.inf if last is None else float(last)
    spans = {value: re.fullmatch(r"(\d+(?:\.\d+)?)[-+]?(\d+)?", str(value)) for value in values}
    return {
        value
        for value, span in spans.items()
        if span and low <= float(span[1]) and float(span[2] or span[1]) <= high
    }
