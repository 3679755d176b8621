"""Errors with a code, and those that concern one sheet or file and need not stop the rest."""

from typing import Any

from mortkit import MortkitError, Note


def refusal(code: str, template: str, /, **fields: Any) -> MortkitError:
    return MortkitError(Note(code, template, **fields))


class NoMortality(MortkitError):
    """The table holds something else. Other sheets, or other members of an archive, may do."""


class Unrecognised(NoMortality):
    """The table has numbers by age, but does not say what they are."""


class NoAges(NoMortality):
    """There is no table by age at all, as on a cover sheet."""
