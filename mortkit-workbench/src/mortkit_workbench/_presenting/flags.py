"""Advice as the command spells it.

A note's advice is a set of Python keywords. Someone at a terminal needs flags that can be pasted,
so `Advice(law="kannisto", ages=(60, 90))` is shown there as ``--law kannisto --ages 60-90``. Most
keywords are named like their flags, and the tables below hold the exceptions.
"""

import contextlib
import re
import shlex
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any

from mortkit import Advice, Note

# The keywords whose flags are named otherwise.
_FLAGS = {"columns": "--column", "standard_columns": "--standard-column"}
# What turns a keyword off, where that is not "--no-" and its name.
_OPPOSITES = {"include_open": "--exclude-open"}
# A keyword whose own keys are the flags.
_NESTED = "records"
# A pair of numbers is a range for these, as 30-90.
_RANGES = ("ages", "fit_ages", "years")
# These take each of several values with a flag of its own. Others take them with commas between.
_REPEATED = (
    "sheet",
    "skip_row",
    "standard_sheet",
    "standard_skip_row",
    "standard",
    "improvement",
    "age",
)
# These take all their NAME=VALUE pairs at once. Others take each with a flag of its own.
_PAIRS_AT_ONCE = ("ax", "profile", "parameters", "start", "fixed")
# Passes a keyword on to a law or a fitter, in the commands that have it.
_CATCH_ALL = "--option"
# These are for making a life table, as of a standard, and never for a fitter.
_OF_TABLES = ("law", "law_from", "ax")

_offered: ContextVar[Collection[str]] = ContextVar("offered", default=())


@contextlib.contextmanager
def offering(flags: Collection[str]) -> Iterator[None]:
    """Within this block, advice is spelt for a command that has these flags."""
    token = _offered.set(flags)
    try:
        yield
    finally:
        _offered.reset(token)


def in_flags(text: str, notes: Iterable[str | None] = ()) -> str:
    """A message as the command shows it, with its advice as flags that can be pasted.

    Parameters
    ----------
    text : str
        A `mortkit.Note`, or plain text such as a result's `repr`.
    notes : iterable of Note
        The notes that plain text quotes. Their advice is respelt wherever it stands.

    Returns
    -------
    str

    Examples
    --------
    >>> from mortkit import Advice, Note
    >>> in_flags(Note("thin", "Try {advice}.", advice=Advice(ages=(60, 90), scale_errors=True)))
    'Try --ages 60-90 --scale-errors.'
    """
    if isinstance(text, Note):
        return text.worded(as_flags)
    quoted = {str(advice): advice for note in notes for advice in _advice_in(note) if advice}
    if not quoted:
        return text
    # Longest first, since one piece of advice may begin with another. A line may break in any.
    keywords = sorted(quoted, key=len, reverse=True)
    pattern = "|".join("(" + r"\s+".join(map(re.escape, one.split())) + ")" for one in keywords)
    return re.sub(
        rf"(?<![\w-])(?:{pattern})(?!\w)",
        lambda found: as_flags(quoted[keywords[(found.lastindex or 0) - 1]]),
        text,
    )


def note_record(message: str) -> dict[str, Any]:
    """A message's code, text and fields, for the command's JSON."""
    note = Note.of(message)
    record: dict[str, Any] = note.record() | {"text": in_flags(note)}
    for name, value in note.fields.items():
        if isinstance(value, Note):
            record["fields"][name] = note_record(value)
        elif isinstance(value, Advice):
            record["fields"][name]["text"] = as_flags(value)
    return record


def renamed(message: object, names: Mapping[str, str]) -> Note:
    """The same note, with some keywords of its advice under other names.

    Advice about a second file needs it: ``{"where": "standard_where"}`` gives --standard-where.
    """
    note = Note.of(message)
    fields = dict(note.fields)
    for key, value in fields.items():
        if isinstance(value, Advice):
            fields[key] = Advice(**{names.get(name, name): v for name, v in value.keywords.items()})
        elif isinstance(value, Note):
            fields[key] = renamed(value, names)
    return Note(note.code, note.template, note.category, **fields)


def as_flags(advice: Advice) -> str:
    """Advice as it is typed in a shell."""
    return shlex.join(as_arguments(advice.keywords))


def as_arguments(keywords: Mapping[str, Any]) -> list[str]:
    """The command's arguments that mean the same as these keywords."""
    return [word for name, value in keywords.items() for word in _arguments(name, value)]


def _arguments(name: str, value: Any) -> list[str]:
    if name == _NESTED and isinstance(value, Mapping):
        return as_arguments(value)
    flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is True or value is ...:
        return [flag]
    if value is False:
        return [_OPPOSITES.get(name, "--no-" + flag.removeprefix("--"))]
    offered = _offered.get()
    if flag not in offered and _CATCH_ALL in offered and name not in _OF_TABLES:
        return [_CATCH_ALL, f"{name}={_text(value)}"]
    words = []
    for text in _values(name, value):
        # On its own, a value that begins with a hyphen would be taken for a flag.
        words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def _values(name: str, value: Any) -> list[str]:
    """What follows the flag, each time that it is given."""
    if isinstance(value, Mapping):
        pairs = [
            f"{_text(key)}={text}" for key, item in value.items() for text in _paired(name, item)
        ]
        return [",".join(pairs)] if name in _PAIRS_AT_ONCE else pairs
    if name in _RANGES and isinstance(value, tuple | list):
        return [_range(value)]
    if name in _REPEATED and isinstance(value, tuple | list):
        return [_text(item) for item in value]
    return [_text(value)]


def _paired(name: str, value: Any) -> list[str]:
    """What follows the = of a NAME=VALUE pair, each time that the pair is given."""
    if name == "bounds":
        return [":".join(map(_text, value))]
    if name.endswith("where") and isinstance(value, range):
        return [_range((value[0], value[-1]))]
    if name.endswith(("column", "columns")) and isinstance(value, tuple | list):
        return [_text(item) for item in value]
    return [_text(value)]


def _range(ends: Any) -> str:
    first, last = ends
    if last is None or last == float("inf"):
        return f"{_text(first or 0)}+"
    return f"{_text(first or 0)}-{_text(last)}"


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, tuple | list):
        return ",".join(map(_text, value))
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return str(getattr(value, "label", value))  # a law goes by its label


def _advice_in(field: object) -> Iterator[Advice]:
    if isinstance(field, Advice):
        yield field
    elif isinstance(field, Note):
        for inner in field.fields.values():
            yield from _advice_in(inner)
