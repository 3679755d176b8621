"""What is worked out for each population, with its warnings and its error."""

import contextlib
import re
import shlex
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

import attrs

import mortkit
from mortkit import ConvergenceWarning, MortkitError, MortkitWarning, Note
from mortkit_workbench._cli.messages import warn
from mortkit_workbench._cli.output import with_group
from mortkit_workbench._reading.groups import group_text

# Beyond these numbers, standard error gives a count. The JSON has them all.
_WARNINGS_TOLD = 6
_FAILURES_TOLD = 5
_CLOSING_LAWS, _BRIDGING_LAWS = ("kannisto", "gompertz"), ("siler", "makeham")
_NUMBER = r"-?\d+(?:\.\d+)?"
# The keywords that are options too, each with any value that a message gives it.
_KEYWORD = re.compile(
    r"(?<![\w-])(?<!column )(?P<name>law_from|law|ages|ax|timing|weights|scale_errors|restarts"
    r"|age_unit|counts|include_open|fitter)=(?:'(?P<word>[^']*)'|\{(?P<by_age>[\d.:, ]+)\}|True"
    rf"|\((?P<first>{_NUMBER}), ?(?P<last>{_NUMBER}|None)\)|(?P<number>{_NUMBER}))?"
)


@attrs.define
class Result:
    """What is worked out for one population, with all that the user should know of it."""

    group: dict[str, Any]
    law: str | None
    warnings: list[str] = attrs.field(factory=list)
    error: str | None = None
    made_with: dict[str, str] = attrs.field(factory=dict, kw_only=True)

    @contextlib.contextmanager
    def attempt(self) -> Iterator[None]:
        """Keep the warnings and the error of some work, so that other populations go on."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MortkitWarning)
            try:
                yield
            except MortkitError as error:
                self.error = _as_note(error)
        notes = [*self.warnings, *(warning.message for warning in caught)]
        self.warnings = list(dict.fromkeys(map(_as_note, notes)))

    def labelled(self, row: dict[str, Any]) -> dict[str, Any]:
        return with_group(self.group, {"law": self.law, **row} if self.law else row)

    def record(self, **figures: Any) -> dict[str, Any]:
        named = {"group": self.group, "law": self.law}
        account = {"warnings": self.warnings, "error": self.error}
        return {**named, "made_with": self.made_with, **figures, **account}


def _as_note(message: object) -> Note:
    note = Note.of(message)
    return Note.of(in_options(str(note))) if note.code == "other" else note


def in_options(message: str) -> str:
    """The library's messages name keywords, and here the user has options."""
    message = message.replace("(law=)", "(--law), as with law=")
    return _KEYWORD.sub(lambda match: _as_option(match, message), message)


def _as_option(keyword: re.Match[str], message: str) -> str:
    value = keyword["word"] or keyword["number"] or ""
    if keyword["first"]:
        value = f"{keyword['first']}-{keyword['last']}".removesuffix("None")
    elif keyword["by_age"]:
        value = keyword["by_age"].replace(" ", "").replace(":", "=")
    elif keyword["name"] == "law" and not value:
        # The core names no law, so it leaves this one blank.
        installed = {law.name for law in mortkit.laws()}
        choices = _CLOSING_LAWS if "law_from=" in message else _BRIDGING_LAWS
        value = next((name for name in choices if name in installed), "")
    return f"--{keyword['name'].replace('_', '-')} {value and shlex.quote(value)}".strip()


class Outcome(Protocol):
    """A result for one population: a fit, a life table, or a command's own."""

    @property
    def group(self) -> Mapping[str, Any]: ...

    @property
    def warnings(self) -> Sequence[str]: ...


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
    # For each kind of warning, its note in each population that has it.
    kinds: dict[tuple[str, int], dict[str, Note]] = {}
    for result in results:
        if getattr(result, "error", None):
            continue
        # A result may have several notes of one code, such as one for each parameter.
        seen: Counter[str] = Counter()
        for note in map(Note.of, dict.fromkeys(result.warnings)):
            kind = str(note) if note.code == "other" else note.code
            seen[kind] += 1
            kinds.setdefault((kind, seen[kind]), {}).setdefault(group_text(result.group), note)
    several = len({group_text(result.group) for result in results}) > 1
    for notes in sorted(kinds.values(), key=_urgency)[:_WARNINGS_TOLD]:
        first = next(iter(notes.values()))
        warn(first.after(_whose(notes)) if several else first)
    if len(kinds) > _WARNINGS_TOLD:
        template = "--format json gives the other warnings, which number {count}."
        warn(Note("more-warnings", template, count=len(kinds) - _WARNINGS_TOLD))


def _urgency(notes: Mapping[str, Note]) -> tuple[bool, int]:
    """A fit that failed to converge comes first, however rare. Then the commonest do."""
    return next(iter(notes.values())).category is not ConvergenceWarning, -len(notes)


def _whose(notes: Mapping[str, Note]) -> str:
    first, *others = notes
    if not others:
        return f"{first}: "
    if len(set(notes.values())) == 1:
        return f"{first} and {len(others)} more: "
    return f"{first} ({len(others)} more have a like warning): "


def tell_failures(outcomes: Sequence[tuple[Any, str | None]]) -> None:
    """From each population's group and error: warn of some failures, or raise if all failed."""
    failures = [
        Note.of(error).after(f"{group_text(group)}: " if group else "")
        for group, error in outcomes
        if error
    ]
    if failures and len(failures) == len(outcomes):
        if len(failures) == 1:
            raise MortkitError(failures[0])
        template = "{first} The other {others} populations failed too."
        raise MortkitError(
            Note("all-failed", template, first=failures[0], others=len(failures) - 1)
        )
    for failure in failures[:_FAILURES_TOLD]:
        warn(failure)
    if len(failures) > _FAILURES_TOLD:
        template = "{failed} of {total} populations failed in all."
        warn(Note("some-failed", template, failed=len(failures), total=len(outcomes)))
