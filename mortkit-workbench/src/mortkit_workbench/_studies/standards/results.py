"""A result for one population, which keeps its warnings and its error, and a list of them.

A population that fails stops no other, so the work for each runs inside `attempt`.
"""

import contextlib
import html
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import attrs

import mortkit
from mortkit import Note, text_table
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._studies.quiet import notes_kept_in
from mortkit_workbench._studies.rows import with_group
from mortkit_workbench._studies.standards.lives import Life

# `graduate` chose its curve for use beyond the data, so this is a remark on it and no warning.
_EXPECTED_OF_A_GRADUATION = "outside-fitted-ages"


@attrs.define(kw_only=True, repr=False, eq=False)
class Result:
    group: dict[str, Any]
    law: str | None
    made_with: dict[str, str]
    level: float | None = None
    age_unit: str = "years"
    deaths_left_out: dict[str, float] = attrs.field(factory=dict)
    adjustments: list[str] = attrs.field(factory=list)
    remarks: list[str] = attrs.field(factory=list)
    warnings: list[str] = attrs.field(factory=list)
    error: str | None = None

    def _account(self) -> dict[str, Any]:
        """The part of a record that every result has."""
        names = ("age_unit", "deaths_left_out", "adjustments", "remarks", "warnings", "error")
        account = {name: getattr(self, name) for name in (*names, "made_with")}
        return account | {"notes": [Note.of(note).record() for note in self.warnings]}

    def record(self) -> dict[str, Any]:
        """As the command's JSON."""
        raise NotImplementedError

    def summary(self) -> dict[str, Any]:
        """The main figures, as one row."""
        raise NotImplementedError

    def _flat(self) -> list[dict[str, Any]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(Results([self]))

    def __str__(self) -> str:
        return mortkit.printable(repr(self))


def labelled(result: Result, row: Mapping[str, Any]) -> dict[str, Any]:
    """A flat row that begins with the group and the law."""
    return with_group(result.group, {"law": result.law, **row} if result.law else row)


def noteworthy(result: Result) -> dict[str, Any]:
    """Columns for a flat row, where there is something that the figures do not show."""
    columns: dict[str, Any] = {}
    if result.age_unit != "years":
        columns["age_unit"] = result.age_unit
    if result.adjustments:
        columns["adjustments"] = result.adjustments
    return columns


def versions_behind(lives: Sequence[Life]) -> dict[str, str]:
    origins = [life.origin for life in lives if life.origin is not None]
    return mortkit.made_with("mortkit-workbench", [life.source for life in lives], origins)


@contextlib.contextmanager
def attempt(result: Result, lives: Sequence[Life]) -> Iterator[None]:
    """Keep the warnings and the error of the work on these lives in its result."""
    with notes_kept_in(result):
        yield
    if all(life.is_graduation for life in lives):
        notes = list(map(Note.of, result.warnings))
        beyond = [note for note in notes if note.code == _EXPECTED_OF_A_GRADUATION]
        result.remarks += dict.fromkeys(_extrapolated(note) for note in beyond)
        result.warnings = [note for note in notes if note not in beyond]


def _extrapolated(note: Note) -> Note:
    template = "The data are at ages {ages}, and the rates at other ages are extrapolated."
    return Note(note.code, template, note.category, ages=note.fields["ages"])


_Result = TypeVar("_Result", bound=Result)


class Results(list[_Result]):
    """The list that `tabulate` or `annuities` returns."""

    def records(self) -> list[dict[str, Any]]:
        """As the command's JSON."""
        return [result.record() for result in self]

    def to_dict(self) -> dict[str, list[Any]]:
        """As the command's CSV, in columns. Results that failed are left out."""
        rows = flat_rows(self)
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: [row.get(name) for row in rows] for name in names}

    def __repr__(self) -> str:
        rows = [labelled(one, one.summary()) for one in self if not one.error]
        return "\n".join([text_table(rows, digits=7), *(f"note: {n}" for n in _notes(self))])

    def __str__(self) -> str:
        return mortkit.printable(repr(self))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def flat_rows(results: Sequence[Result]) -> list[dict[str, Any]]:
    made = [result for result in results if not result.error]
    return [labelled(one, row | noteworthy(one)) for one in made for row in one._flat()]


def _notes(results: Sequence[Result]) -> list[Note]:
    """Each kind of failure or warning once, with the first group that has it."""
    kinds: dict[str, Note] = {}
    several = len({group_text(result.group) for result in results}) > 1
    for result in results:
        for note in map(Note.of, [result.error] if result.error else result.warnings):
            whose = f"{group_text(result.group)}: " if several else ""
            kinds.setdefault(note if note.code == "other" else note.code, note.after(whose))
    return list(kinds.values())


def warned_of(results: Sequence[_Result]) -> Results[_Result]:
    for note in _notes(results):
        warnings.warn(note.warning(), stacklevel=3)
    return Results(results)
