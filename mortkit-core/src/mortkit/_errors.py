"""The one error and the one warning that mortkit raises."""

import difflib
import sys
import warnings
from collections.abc import Iterable


class MortkitError(ValueError):
    """Input that cannot be used. The message names the cause and the mend."""


class MortkitWarning(UserWarning):
    """A result that stands, but needs care."""


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside the core."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mortkit._"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MortkitWarning, stacklevel=level)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence with the nearest known names, or nothing."""
    names, wanted = list(known), name.lower()
    near = difflib.get_close_matches(wanted, names, n=3)
    near = near or [other for other in names if wanted and wanted in other][:3]
    return f" Did you mean {' or '.join(near)}?" if near else ""
