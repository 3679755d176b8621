"""The two ways in which the reader of records puts a doubt to the search."""

import warnings
from collections.abc import Iterable
from typing import Any

from mortkit import Advice, MortkitError
from mortkit_workbench._reading.questions import unsettled


def ask(code: str, template: str, candidates: Iterable[Advice], **fields: Any) -> MortkitError:
    """An error that offers the credible candidates. With `always_ask=False`, a lone one is used."""
    return MortkitError(unsettled(code, template, candidates, **{"always_ask": True, **fields}))


def doubt(code: str, template: str, candidates: Iterable[Advice], **fields: Any) -> None:
    """The present reading stands, and the search offers any other that is credible."""
    warnings.warn(unsettled(code, template, candidates, **fields).warning(), stacklevel=2)
