"""Errors with a code, and those that concern one sheet or file and need not stop the rest."""

from collections.abc import Iterable
from typing import Any

from mortkit import Advice, DataWarning, MortkitError, Note

# The last words of a refusal, where no reading of the columns is credible.
NAME_THE_COLUMNS = Note(
    "name-the-columns",
    "Give it a row for each age, under headers such as age, deaths and exposure, or age and qx; "
    "or say what a column holds, in the form {form}.",
    form=Advice(column={"qx": "HEADER"}),
)


def doubt(code: str, template: str, /, **fields: Any) -> Note:
    return Note(code, template, DataWarning, **fields)


def refusal(code: str, template: str, /, **fields: Any) -> MortkitError:
    return MortkitError(Note(code, template, **fields))


class NoMortality(MortkitError):
    """The table holds something else. Other sheets, or other members of an archive, may do."""


class Unrecognised(NoMortality):
    """The table has numbers by age, but does not say what they are."""


class NoAges(NoMortality):
    """There is no table by age at all, as on a cover sheet."""


def as_role(role: str, addresses: Iterable[Any]) -> list[Advice]:
    """For each column, the advice to give it this role."""
    return [Advice(column={role: str(address)}) for address in addresses]
