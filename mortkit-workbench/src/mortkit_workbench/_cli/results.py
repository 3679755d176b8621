"""What is worked out for each population, with its warnings and its error."""

import contextlib
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from mortkit import MortkitError, MortkitWarning
from mortkit_workbench._cli.fitting import tell_failures
from mortkit_workbench._cli.messages import tell
from mortkit_workbench._cli.output import (
    with_group,
)
from mortkit_workbench._groups import group_text

_WARNINGS_TOLD = 6
_KEYWORD = re.compile(r"\b(law_from|law|ages|ax)=(\d?)")


@attrs.define
class Result:
    """What is worked out for one population, with all that the user should know of it."""

    group: dict[str, Any]
    law: str | None
    warnings: list[str] = attrs.field(factory=list)
    error: str | None = None

    @contextlib.contextmanager
    def attempt(self) -> Iterator[None]:
        """Keep the warnings and the error of some work, so that other populations go on."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MortkitWarning)
            try:
                yield
            except MortkitError as error:
                self.error = in_options(str(error))
        notes = [*self.warnings, *(str(warning.message) for warning in caught)]
        self.warnings = list(dict.fromkeys(map(in_options, notes)))

    def labelled(self, row: dict[str, Any]) -> dict[str, Any]:
        return with_group(self.group, {"law": self.law, **row} if self.law else row)

    def record(self, **figures: Any) -> dict[str, Any]:
        named = {"group": self.group, "law": self.law}
        return {**named, **figures, "warnings": self.warnings, "error": self.error}


def in_options(message: str) -> str:
    """The library's messages name keywords, and here the user has options."""
    return _KEYWORD.sub(lambda m: f"--{m[1].replace('_', '-')} {m[2]}".strip(), message)


def tell_results(results: Sequence[Result]) -> None:
    tell_failures([(result.group, result.error) for result in results])
    groups: dict[str, dict[str, None]] = {}
    for result in results:
        for note in () if result.error else result.warnings:
            groups.setdefault(note, {})[group_text(result.group)] = None
    several = len({group_text(result.group) for result in results}) > 1
    # A fit that failed to converge comes first, however rare.
    order = sorted(groups, key=lambda note: ("converge" not in note, -len(groups[note])))
    for note in order[:_WARNINGS_TOLD]:
        first, *others = groups[note]
        whose = f"{first}{f' and {len(others)} more' * bool(others)}: " if several else ""
        tell(f"warning: {whose}{note}")
    if len(groups) > _WARNINGS_TOLD:
        tell(f"warning: --format json gives {len(groups) - _WARNINGS_TOLD} more warnings.")
