"""The one error that mortkit raises, the failures that it keeps, and how it warns.

Bad input raises `MortkitError`, whose message names the cause and the mend. Where one of many
results fails, the others go on, and the reason is kept in that result as a `Failure`. The wording
of messages, with their codes, is in notes.py.
"""

import contextlib
import contextvars
import difflib
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from mortkit._model.notes import CarriesNote, Note

_silent = contextvars.ContextVar("silent", default=False)


class MortkitError(CarriesNote, ValueError):
    """Input that cannot be used. The message names the cause and the mend."""


class UnknownNameError(MortkitError, LookupError):
    """No installed plugin offers what was named."""


class Failure(Note):
    """Why one result could not be had, with the exception behind it, if a plugin raised one."""

    cause: BaseException | None

    def __new__(cls, message: object, cause: BaseException | None = None) -> "Failure":
        note = Note.of(message)
        failure = super().__new__(cls, note.code, note.template, note.category, **note.fields)
        failure.cause = cause or getattr(message, "__cause__", None)
        return failure

    def __reduce__(self) -> tuple[Any, ...]:
        # A traceback does not pickle, and a plugin's exception may not, so their text travels.
        cause = self.cause and _RemoteError("".join(traceback.format_exception(self.cause)))
        return Failure, (self.after(""), cause)


class _RemoteError(Exception):
    """What was raised in another process."""


def error_from(reason: str, context: str = "") -> MortkitError:
    """The error to raise for a failed result, chained to what caused it."""
    error = MortkitError(Note.of(reason).after(context))
    error.__cause__ = getattr(reason, "cause", None)
    return error


def crash(party: str, error: BaseException, mend: str = "") -> MortkitError:
    """The error to raise when a plugin's own function has raised. `party` names that function."""
    blamed = MortkitError(f"{party} failed ({describe(error)}). {mend}".rstrip())
    blamed.__cause__ = error
    return blamed


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def log_cause(reason: str) -> None:
    """A failure that stops nothing leaves its traceback in the log "mortkit", at level DEBUG."""
    if cause := getattr(reason, "cause", None):
        import logging

        logging.getLogger("mortkit").debug("%s", reason, exc_info=cause)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Keep the core from warning. Unlike `warnings.catch_warnings`, this is safe in threads."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside the core."""
    if _silent.get():
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mortkit._"):
        frame, level = frame.f_back, level + 1
    warnings.warn(Note.of(message).warning(), stacklevel=level)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence with the nearest known names, or nothing."""
    names, wanted = list(known), name.lower()
    near = difflib.get_close_matches(wanted, names, n=3)
    near = near or [other for other in names if wanted and wanted in other][:3]
    return f" Did you mean {' or '.join(near)}?" if near else ""
