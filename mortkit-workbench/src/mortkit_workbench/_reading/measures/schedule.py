"""The settled columns of one population, with an account of what was left out on the way."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from mortkit import Advice, Array, MortkitError, Note
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.labels.headings import FROM_TITLE
from mortkit_workbench._reading.layout.drafts import Draft, Series
from mortkit_workbench._reading.left_out import LeftOut
from mortkit_workbench._reading.questions import unsettled


@attrs.define(eq=False, repr=False)
class Schedule:
    draft: Draft
    age: Array
    width: Array
    columns: dict[str, Array]
    age_unit: str
    # The file's column behind each measure.
    found: dict[str, Series]
    # How each measure was read, such as "qx from 'Quotient' per 100,000".
    readings: dict[str, str] = attrs.field(factory=dict)
    doubts: list[Note] = attrs.field(factory=list)
    left_out: list[LeftOut] = attrs.field(factory=list)
    deaths_left_out: dict[str, float] = attrs.field(factory=dict)
    # What pairing did to it.
    notes: list[str] = attrs.field(factory=list)

    @classmethod
    def of(cls, draft: Draft, found: dict[str, Series]) -> "Schedule":
        """These columns as they stand, with the ages of the first."""
        first = next(iter(found.values()))
        columns = {measure: series.values for measure, series in found.items()}
        return cls(draft, first.age, first.width, columns, draft.age_unit, found)

    def following(self, values: Array) -> Array:
        """The value in the next row, where that row follows on."""
        later, end = np.full(self.age.size, np.nan), self.age + self.width
        np.copyto(later[:-1], values[1:], where=np.abs(end[:-1] - self.age[1:]) < 1e-6)
        return later

    def rows_with_values(self) -> Array:
        return np.asarray(~np.isnan([*self.columns.values()]).all(axis=0))

    def keep_rows(self, rows: Array) -> None:
        self.age, self.width = self.age[rows], self.width[rows]
        self.columns = {measure: column[rows] for measure, column in self.columns.items()}

    def offer(self, code: str, template: str, others: Iterable[Advice], **fields: Any) -> None:
        """Warn of how it is read, and offer those of the other readings that are credible."""
        self.doubts.append(unsettled(code, template, others, always_ask=True, **fields))

    def drop(self, measure: str, reason: str) -> None:
        """Leave a column out, and say why."""
        self.columns.pop(measure, None)
        self.readings.pop(measure, None)
        self.leave_out(f"column {column_name(self.found.pop(measure))!r}", reason)

    def leave_out(self, what: str, reason: str) -> None:
        self.left_out.append(LeftOut(self.draft.label, what, reason))

    @property
    def name(self) -> str:
        return population_name(self.draft)


class CellError(MortkitError):
    """An error that already names its file and cell."""


def population_name(draft: Draft) -> str:
    group = group_text(draft.group)
    return f"{draft.label} ({group})" if group else draft.label


def column_name(series: Series) -> str:
    """The header that gave the measure, or the title where the header did not."""
    text = series.heading.text.rpartition(FROM_TITLE)[2].strip(", ")
    return text if len(text) <= 40 else f"{text[:39]}…"
