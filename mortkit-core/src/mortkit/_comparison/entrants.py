"""The laws that enter a comparison or a graduation.

Names become laws, each once and in the order given. A law covers the data if the ages that it is
meant for include all of theirs.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from mortkit._model.errors import MortkitError
from mortkit._model.law import Law
from mortkit._plugins import registry
from mortkit._plugins.loading import none_in_use


def as_laws(given: Any) -> tuple[Law, ...] | None:
    if given is None:
        return None
    several = isinstance(given, Iterable) and not isinstance(given, str)
    laws = tuple(dict.fromkeys(registry.law(law) for law in (given if several else [given])))
    if not laws:
        raise MortkitError("laws is empty. Name at least one, or leave it out for all that suit.")
    return laws


def installed_laws() -> list[Law]:
    if not (installed := registry.laws()):
        raise MortkitError(none_in_use("laws", "mortkit-laws-classic"))
    return installed


def covering(laws: Sequence[Law], first: float, last: float) -> list[Law]:
    return [law for law in laws if law.ages[0] <= first and last <= law.ages[1]]
