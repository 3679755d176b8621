"""The settled columns of one population, with an account of what was left out on the way."""

import attrs

from mortkit import Array, MortkitError, Note
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.labels.headings import FROM_TITLE
from mortkit_workbench._reading.layout.drafts import Draft, Series
from mortkit_workbench._reading.left_out import LeftOut


@attrs.define(eq=False, repr=False)
class Schedule:
    draft: Draft
    age: Array
    width: Array
    columns: dict[str, Array]
    # How each measure was read, such as "qx from 'Quotient' per 100,000".
    readings: dict[str, str]
    doubts: list[Note]
    left_out: list[LeftOut] = attrs.field(factory=list)
    deaths_left_out: dict[str, float] = attrs.field(factory=dict)
    age_unit: str = "years"
    # The file's column behind each measure.
    found: dict[str, Series] = attrs.field(factory=dict)
    # What pairing did to it.
    notes: list[str] = attrs.field(factory=list)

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
