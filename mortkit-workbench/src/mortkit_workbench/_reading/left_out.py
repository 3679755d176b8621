"""The account of whatever in a file holds numbers and is not used."""

from collections.abc import Iterable

import attrs

# The key of `deaths_left_out` for deaths that the file gives with no age.
UNKNOWN_AGE = "of unknown age"


@attrs.frozen
class LeftOut:
    """A sheet, some rows, a column or a population that holds numbers and is not used.

    Attributes
    ----------
    source : str
        The file, and the sheet if it has several.
    what : str
        Such as "column 'Crude rate'" or "row 'Total'".
    reason : str
        Why it is not used.
    """

    source: str
    what: str
    reason: str

    def __str__(self) -> str:
        return f"{self.source}: {self.what} ({self.reason})"


def listed(noun: str, names: Iterable[str], most: int = 12) -> str:
    """Such as "rows 'ya', 'ma'". Of very many, the first and the count."""
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return f"{noun}{'s' if len(distinct) > 1 else ''} {', '.join(distinct[:most])}{more}"


def reason_of(error: Exception, source: str) -> str:
    """A refusal without the name that it begins with, and without its advice."""
    return str(error).removeprefix(source).partition(". ")[0].strip(" ,.:")
