"""What is worked out for each population, with its warnings and its error."""

import contextlib
import re
import shlex
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

import mortkit
from mortkit import MortkitError, MortkitWarning
from mortkit_workbench._cli.fitting import tell_failures
from mortkit_workbench._cli.messages import tell
from mortkit_workbench._cli.output import (
    with_group,
)
from mortkit_workbench._reading.groups import group_text

_WARNINGS_TOLD = 6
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
