"""What became of every row and column of a file of records."""

from collections.abc import Mapping

import attrs


@attrs.frozen
class NamedRows:
    """Some rows, numbered as in the file; the `reason` why they are named; and their deaths."""

    reason: str
    rows: tuple[int, ...] = attrs.field(repr=False)
    deaths: float


@attrs.frozen
class Account:
    """The rows read are those used and those `left_out`; and the deaths, with those `changed`.

    Attributes
    ----------
    left_out : tuple of NamedRows
        Each row that is not used, once: bad rows, and those outside the study or not selected.
    changed : tuple of NamedRows
        Rows that are used, and that a rule applied to. Their `deaths` are those not counted.
    columns : mapping
        For each header, its role, or "covariate".
    """

    source: str
    rows_read: int
    rows_used: int
    deaths_read: float
    deaths_used: float
    left_out: tuple[NamedRows, ...]
    changed: tuple[NamedRows, ...]
    columns: Mapping[str, str]
