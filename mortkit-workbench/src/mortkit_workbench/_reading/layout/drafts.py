"""What every reader yields: the raw columns of one population, not yet judged."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import attrs
import numpy as np

from mortkit import Array, Note, Observations
from mortkit_workbench._reading.labels.headings import Heading
from mortkit_workbench._reading.options import MEASURES

USUAL_KEYS = ("location", "year", "cohort", "sex", "sex_code", "issue_age")


@attrs.define(eq=False, repr=False)
class Series:
    """One column's values for one population. A width is NaN where the label does not tell it."""

    heading: Heading
    age: Array
    width: Array
    values: Array
    # A cell that cannot be read matters only if its population and its column are used.
    fault: Note | None = None
    dashes: Array | None = None
    # The values of rows that have no age, by the reason.
    unplaced: dict[str, float] = attrs.field(factory=dict)
    doubt: Note | None = None


@attrs.define(eq=False, repr=False)
class Draft:
    # The file, and the sheet if there is one.
    label: str
    group: dict[str, Any]
    series: list[Series]
    # Keys that `where` may use, and that join the group only to tell populations apart.
    context: dict[str, Any] = attrs.field(factory=dict)
    # The scale of rates, where only a title gives it.
    title_per: float | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[Note, ...] = ()
    # By address, the first numbers of the columns that were not understood.
    unknown: dict[str, Array] = attrs.field(factory=dict)
    # Whether its ages are those reached in the year, half a year above the exact ages.
    by_age_reached: bool = False
    age_unit: str = "years"
    # Of a tidy or bundled table, which needs no judging.
    settled: Observations | None = None
    # The countries that its titles or its file's name mention.
    places: frozenset[str] = frozenset()
    source: str = ""
    # What the file calls its places, where that is a plain word such as country.
    place_key: str = "location"

    @property
    def keys(self) -> dict[str, Any]:
        return self.context | self.group

    @classmethod
    def of(cls, label: str, table: Observations, note: str | None = None) -> "Draft":
        lost = dict(table.deaths_left_out)
        series = []
        for name in MEASURES:
            if (values := getattr(table, name)) is not None:
                heading = Heading(name, name, per=1, stated=True, address=name)
                series.append(Series(heading, table.age, table.width, values, unplaced=lost))
        return cls(
            label,
            dict(table.group),
            series,
            notes=(note,) if note else (),
            source=table.source,
            age_unit=table.age_unit,
            settled=table,
        )


def join_continued(drafts: Sequence[Draft]) -> list[Draft]:
    """A table that goes on at higher ages, on the next page or in the next columns, is one."""
    joined: list[Draft] = []
    latest: dict[tuple[Any, ...], list[Draft]] = {}
    for draft in drafts:
        alike = latest.setdefault(
            tuple((s.heading.measure, s.heading.letter) for s in draft.series), []
        )
        # The later part may lack the title that gave the first its year or sex.
        begun = next((first for first in alike[:-21:-1] if _continues(first, draft)), None)
        if begun:
            begun.series = list(map(_concatenate, begun.series, draft.series))
        else:
            joined.append(draft)
            alike.append(draft)
    return joined


def _continues(first: Draft, second: Draft) -> bool:
    if not second.group.items() <= first.group.items():
        return False
    return all(
        0 < b.age.min() - a.age.max() <= 10 and b.heading.per in (None, a.heading.per)
        for a, b in zip(first.series, second.series, strict=True)
    )


def _concatenate(first: Series, second: Series) -> Series:
    dashes = [np.zeros(s.age.size, bool) if s.dashes is None else s.dashes for s in (first, second)]
    return Series(
        first.heading,
        np.append(first.age, second.age),
        np.append(first.width, second.width),
        np.append(first.values, second.values),
        first.fault or second.fault,
        np.concatenate(dashes),
        {**Counter(first.unplaced) + Counter(second.unplaced)},
        first.doubt or second.doubt,
    )


def unify_keys(drafts: Sequence[Draft]) -> None:
    """Two names that never meet, and that take the same values, are one key."""
    shapes = {frozenset(draft.group) for draft in drafts}
    if len(shapes) < 2:
        return
    values: dict[str, set[Any]] = {}
    for draft in drafts:
        for key, value in draft.group.items():
            values.setdefault(key, set()).add(value)
    names = sorted(values, key=lambda key: key not in USUAL_KEYS)
    for kept, other in combinations(names, 2):
        apart = not any({kept, other} <= shape for shape in shapes)
        shared = values[kept] & values[other]
        if apart and other not in USUAL_KEYS and 2 * len(shared) > len(values[other]) > 1:
            for draft in drafts:
                draft.group = {kept if key == other else key: v for key, v in draft.group.items()}
            shapes = {frozenset(draft.group) for draft in drafts}
