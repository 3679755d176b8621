"""Telling of the failures and the warnings of many populations' results.

One population's failure stops no other. Each kind of warning is told once, however many
populations have it.
"""

import contextlib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import attrs

from mortkit import ConvergenceWarning, MortkitError, Note
from mortkit_workbench._cli.messages import warn
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._studies.quiet import notes_kept_in

# The text shows up to this many populations in full; more take a line each.
SHOWN_IN_FULL = 3
# Beyond this many kinds of warning, standard error gives a count. The JSON has them all.
_WARNINGS_TOLD = 6
# Likewise for failures.
_FAILURES_TOLD = 5
_NUMBER = re.compile(r"\d[\d.,]*")


class Outcome(Protocol):
    """A result for one population: a fit, a life table, or a command's own."""

    @property
    def group(self) -> Mapping[str, Any]: ...

    @property
    def warnings(self) -> Sequence[str]: ...


@attrs.define
class Result:
    """The outcome of work that gives its warnings and its error as Python's own."""

    group: dict[str, Any]
    law: str | None
    warnings: list[str] = attrs.field(factory=list)
    error: str | None = None

    def attempt(self) -> contextlib.AbstractContextManager[None]:
        return notes_kept_in(self)


def tell_results(results: Sequence[Outcome]) -> None:
    """Tell of the failures and the warnings of some populations' results, each kind once.

    Parameters
    ----------
    results : sequence
        Each has ``group`` and ``warnings``, as a fit has, and may have ``error``.

    Raises
    ------
    mortkit.MortkitError
        If every one of them has an error.
    """
    tell_failures([(result.group, getattr(result, "error", None)) for result in results])
    kinds = kinds_of_warning(results)
    several = len({group_text(result.group) for result in results}) > 1
    for notes in kinds[:_WARNINGS_TOLD]:
        first = next(iter(notes.values()))
        warn(first.after(_whose(notes)) if several else first)
    if len(kinds) > _WARNINGS_TOLD:
        template = "--format json gives the other warnings, which number {count}."
        warn(Note("more-warnings", template, count=len(kinds) - _WARNINGS_TOLD))


def kinds_of_warning(results: Sequence[Outcome]) -> list[dict[str, Note]]:
    """For each kind, the most urgent first, its note in each population that has it.

    Notes are of one kind if they have one code, and differ in nothing but their numbers.
    """
    kinds: dict[tuple[str, str, int], dict[str, Note]] = {}
    for result in results:
        if getattr(result, "error", None):
            continue
        # One result may have several such notes, as for the parameters a1 and a2.
        seen: Counter[tuple[str, str]] = Counter()
        for note in map(Note.of, dict.fromkeys(result.warnings)):
            kind = note.code, _NUMBER.sub("", note)
            seen[kind] += 1
            kinds.setdefault((*kind, seen[kind]), {}).setdefault(group_text(result.group), note)
    return sorted(kinds.values(), key=_urgency)


def _urgency(notes: Mapping[str, Note]) -> tuple[bool, int]:
    """A fit that failed to converge comes first, however rare. Then the commonest do."""
    return next(iter(notes.values())).category is not ConvergenceWarning, -len(notes)


def _whose(notes: Mapping[str, Note]) -> str:
    first, *others = notes
    if not others:
        return f"{first}: "
    if len(set(notes.values())) == 1:
        return f"{first} and {len(others)} more: "
    return f"{first} (and, with other figures, {len(others)} more): "


def tell_failures(outcomes: Sequence[tuple[Any, str | None]]) -> None:
    """From each population's group and error: warn of some failures, or raise if all failed."""
    failures = [
        Note.of(error).after(f"{group_text(group)}: " if group else "")
        for group, error in outcomes
        if error
    ]
    all_failed = failures and len(failures) == len(outcomes)
    # One population may fail alike at each rate of interest.
    distinct = list(dict.fromkeys(failures))
    if all_failed:
        if len(distinct) == 1:
            raise MortkitError(failures[0])
        template = "{first} The other {others} populations failed too."
        raise MortkitError(
            Note("all-failed", template, first=failures[0], others=len(distinct) - 1)
        )
    for failure in distinct[:_FAILURES_TOLD]:
        warn(failure)
    if len(distinct) > _FAILURES_TOLD:
        template = "{failed} of {total} populations failed in all."
        warn(Note("some-failed", template, failed=len(failures), total=len(outcomes)))
