"""A population's group in words, for messages, tables and the report."""

from collections.abc import Mapping
from typing import Any


def group_text(group: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in group.items())
