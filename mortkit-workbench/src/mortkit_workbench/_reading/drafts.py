"""What every reader yields: the raw columns of one population, not yet judged."""

from typing import Any

import attrs

from mortkit import Array, Observations
from mortkit_workbench._reading.headings import Heading
from mortkit_workbench._reading.options import MEASURES


@attrs.frozen(eq=False)
class Series:
    """One column's values for one population. A width is NaN where the label does not tell it."""

    heading: Heading
    age: Array
    width: Array
    values: Array
    # A cell that cannot be read matters only if its population and its column are used.
    fault: str | None = None
    dashes: Array | None = None


@attrs.define(eq=False)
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
    source: str = ""

    @property
    def keys(self) -> dict[str, Any]:
        return self.context | self.group

    @classmethod
    def of(cls, label: str, table: Observations, note: str) -> "Draft":
        series = [
            Series(Heading(name, name, stated=True), table.age, table.width, values)
            for name in MEASURES
            if (values := getattr(table, name)) is not None
        ]
        return cls(label, dict(table.group), series, notes=(note,), source=table.source)
