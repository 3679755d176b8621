"""Results give their tables as columns, and text, workbooks and pages want them as rows."""

from collections.abc import Mapping, Sequence
from typing import Any


def as_rows(columns: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
