"""Results give their tables as columns, and text, workbooks and pages want them as rows."""

from collections.abc import Mapping, Sequence
from typing import Any


def as_rows(columns: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def with_group(group: Mapping[str, Any], row: Mapping[str, Any]) -> dict[str, Any]:
    """A flat row that begins with its group. A key that both have is told apart."""
    return {**{f"group_{key}" if key in row else key: v for key, v in group.items()}, **row}
