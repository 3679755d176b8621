"""Fewer rows from the same lives: a range of ages, or wider groups.

Rows are merged, and later life is summed up in one open row, so that no lx or ex that remains is
changed.
"""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mortkit._model.age_intervals import AGE_TOLERANCE, as_age_range, in_age_range
from mortkit._model.arrays import Array, as_column, as_number
from mortkit._model.errors import MortkitError
from mortkit._model.notes import Advice, Note
from mortkit._model.table.life_table import LifeTable
from mortkit._model.table.rows import Rows

_WITHIN = " Within it: "


def _as_abridge(abridge: Any) -> Any:
    if abridge is None or isinstance(abridge, bool | np.bool_):
        return bool(abridge)
    if np.isscalar(abridge):
        raise MortkitError(
            f"abridge is True, or the ages at which rows begin, such as range(0, 101, 10); "
            f"not {abridge!r}."
        )
    return as_column(abridge, "abridge")


@attrs.frozen(eq=False)
class TableShape:
    """Which rows a table has, and on what radix."""

    ages: tuple[float, float] = attrs.field(default=None, converter=as_age_range)
    radix: float | None = None
    abridge: Any = attrs.field(default=False, converter=_as_abridge)

    def __attrs_post_init__(self) -> None:
        if self.radix is not None and as_number(self.radix, "radix", "100000") <= 0:
            raise MortkitError(f"radix must be positive, not {self.radix:g}.")

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "TableShape":
        """From the keywords of `life_table`, for a curve: it has its own ax, whatever the sex."""
        own = attrs.fields_dict(cls)
        for name, value in keywords.items():
            if name not in (*own, "sex") and value is not None:
                raise MortkitError(
                    f"A curve's table takes {', '.join(own)}; {name} does not apply. Drop it, or "
                    "give the data to life_table."
                )
        return cls(**{name: keywords[name] for name in own.keys() & keywords})

    def table(self, rows: Rows, group: Mapping[str, Any]) -> LifeTable:
        return abridged(between(rows, self.ages[1]), self.abridge).table(group, self.radix)


def between(rows: Rows, last: float, first: float = -math.inf) -> Rows:
    """The rows that begin from `first` to `last`, and all later life as one open row."""
    chosen = np.flatnonzero(in_age_range(rows.age, (first, last)))
    if not chosen.size:
        raise MortkitError(
            f"ages selects nothing: the rows begin from {rows.age[0]:g} to {rows.age[-1]:g}."
        )
    if chosen[0]:
        radix = rows.radix * rows.survivors()[chosen[0]]
        rows = attrs.evolve(rows.take(slice(chosen[0], None)), radix=radix)
    if chosen.size + 1 >= rows.age.size:
        return rows
    opened = attrs.evolve(rows, width=np.append(rows.width[:-1], np.inf))
    return _grouped(opened, np.arange(chosen.size + 1))


def abridged(rows: Rows, starts: Array | bool) -> Rows:
    if starts is False:
        return rows
    if starts is True and rows.age_unit != "years":
        raise MortkitError(
            Note(
                "abridged-not-in-years",
                "The usual abridged rows are in years, and these ages are in {unit}. Give the "
                "ages at which rows begin, as {advice}.",
                unit=rows.age_unit,
                advice=Advice(abridge=[0, 100, 200]),
            )
        )
    if starts is True:
        # An open row joins the group before it unless it begins a group of its own.
        starts = np.append(1.0, np.arange(0, rows.age[-1] + 1, 5))
    ages = np.unique(starts)
    ages = ages[~((ages <= rows.age[0]) | (ages > rows.age[-1] + AGE_TOLERANCE))]
    at = np.minimum(np.searchsorted(rows.age, ages - AGE_TOLERANCE), rows.age.size - 1)
    inside = ~(np.abs(rows.age[at] - ages) < AGE_TOLERANCE)
    # Infants who share a row already can stay in it.
    if (wrong := inside & (ages != 1)).any():
        raise MortkitError(
            Note(
                "no-row-to-abridge-at",
                "abridge needs a row that begins at age {age:g}, and there is none. Give ages at "
                "which rows begin, or get single ages from a graduation first.",
                age=ages[wrong][0],
            )
        )
    return _grouped(rows, np.unique(np.append(0, at[~inside])))


def _grouped(rows: Rows, starts: Array) -> Rows:
    merged = rows.merged(starts)
    if starts[-1] == rows.age.size - 1:
        return merged
    # A last row that was itself a sum is now part of this one.
    ending = rows.closing.rpartition(_WITHIN)[2]
    closing = f"The last row sums up the ages from {merged.age[-1]:g}.{_WITHIN}{ending}"
    return attrs.evolve(merged, closing=closing)
