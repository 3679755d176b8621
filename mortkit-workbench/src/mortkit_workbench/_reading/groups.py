"""A population's group in words, and what several groups have in common."""

from collections.abc import Mapping, Sequence
from typing import Any


def group_text(group: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in group.items())


def shared_keys(groups: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The keys, with their values, on which all the groups agree."""
    return {k: v for k, v in groups[0].items() if all(group.get(k) == v for group in groups)}
