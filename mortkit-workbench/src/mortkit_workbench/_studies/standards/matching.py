"""Which of several standards or improvement scales goes with a population."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from mortkit import MortkitError
from mortkit_workbench._reading.labels.words import fold, key_of, sex_of
from mortkit_workbench._reading.selection import describe_groups

_Candidate = TypeVar("_Candidate")
# The table to take where the population does not say.
_GENERAL = {"sex": "total", "issue_age": "ultimate"}


def group_of(item: Any) -> dict[str, Any]:
    """A curve has none."""
    return dict(getattr(item, "group", {}))


def sex_key(keys: Iterable[str]) -> str | None:
    """The one that names the sex, in whatever words."""
    return next((key for key in keys if key_of(fold(key)) == "sex"), None)


def _sex(group: Mapping[str, Any]) -> str | None:
    key = sex_key(group)
    return key and (sex_of(fold(str(group[key]))) or str(group[key]))


def matching(
    candidates: Sequence[_Candidate], group: Mapping[str, Any], what: str, mend: str
) -> _Candidate:
    """The one of the population's sex; among several, the one that shares its other keys too."""
    left, sex = list(candidates), _sex(group)
    if sex is not None:
        same = [one for one in left if _sex(group_of(one)) == sex]
        left = same or [one for one in left if _sex(group_of(one)) in (None, "total")]
        if not left:
            sexes = describe_groups([{"sex": _sex(group_of(one))} for one in candidates])
            raise MortkitError(
                f"The {what} is for {sexes}, and a population has sex {sex}. "
                "Give one for each sex, or choose the population (--where sex=…)."
            )
    for key, value in (*group.items(), *_GENERAL.items()):
        left = [one for one in left if group_of(one).get(key) == value] or left
    if len(left) > 1:
        groups = describe_groups([group_of(one) for one in left])
        raise MortkitError(
            f"The {what} holds {len(left)} tables{f' ({groups})' * bool(groups)}, and the "
            f"population's own group does not tell which to use. {mend}"
        )
    return left[0]
