"""The data and the standard of a report: read from files if need be, and kept with their origin."""

from __future__ import annotations

import hashlib
import inspect
import json
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from mortkit import (
    Advice,
    Comparison,
    Curve,
    Fit,
    Microdata,
    MortkitError,
    MortkitWarning,
    Note,
    Observations,
)
from mortkit_workbench._presenting.flags import in_flags, renamed
from mortkit_workbench._reading import Populations, read
from mortkit_workbench._reading.fingerprints import Fingerprint, fingerprints
from mortkit_workbench._reading.saved import is_saved, load
from mortkit_workbench._reading.selection import Selection
from mortkit_workbench._studies.standards.relative import chosen_standards
from mortkit_workbench._studies.standards.tables import as_standards

READING_KEYWORDS = frozenset(inspect.signature(read).parameters) - {"sources"}
STANDARD_PREFIX = "standard_"


@attrs.frozen(kw_only=True)
class Input:
    """The data, or the standard.

    Attributes
    ----------
    members : sequence
        Populations, fits or comparisons; or the tables of a standard.
    names : tuple of str
        The files, data sets or curves that give them again with `keywords`. It is empty if they
        came from memory or from a pipe.
    reading : Populations or None
        What `read` gave, with its account of the files.
    warnings : sequence of Note
        Those that reading raised.
    """

    members: Sequence[Any] = ()
    names: tuple[str, ...] = ()
    keywords: Mapping[str, Any] = attrs.field(factory=dict)
    reading: Populations | None = None
    warnings: Sequence[str] = ()

    def understood(self) -> list[str]:
        """What each file was read as, with any advice as flags."""
        if self.reading is None:
            return []
        advice = [one.reason for one in self.reading.left_out]
        return in_flags(self.reading.understood, advice).split(" | ")

    def fingerprints(self) -> list[Fingerprint]:
        """Of each file. Of what is in no file, that of its content as mortkit holds it."""
        found = [one for one in fingerprints(self.names) if one.sha256]
        if self.members and (not self.names or len(found) < len(self.names)):
            name = f"the values of {', '.join(self.names) or 'what was in memory'}"
            digest = hashlib.sha256()
            for member in self.members:
                digest.update(_content(member).encode("utf-8", "backslashreplace"))
            found.append(Fingerprint(name, digest.hexdigest()))
        return found


def data_input(given: Any, keywords: Mapping[str, Any]) -> Input:
    names = _names(given)
    if names and any(map(is_saved, names)):
        return _saved_fits(names, keywords)
    if names:
        with warnings.catch_warnings(record=True, action="always") as caught:
            reading = read(*names, **keywords)
        return _as_read(reading, _notes(caught))
    _refuse(keywords, "is for reading a file, and these data have been read already")
    if isinstance(given, Populations) and given:
        return _as_read(given, ())
    several = isinstance(given, Iterable) and not isinstance(given, Comparison | Microdata)
    members = list(given) if several else [given]
    kinds = (Comparison, Fit, Observations | Microdata)
    if not members or not any(all(isinstance(one, kind) for one in members) for kind in kinds):
        raise MortkitError(
            "report takes a file, what read gave, data, fits, or the result of mortkit.compare; "
            f"not this {type(given).__name__}."
        )
    return Input(members=members)


def standard_input(given: Any, keywords: Mapping[str, Any]) -> Input:
    """`keywords` are those of `read`, without their prefix."""
    if given is None:
        _refuse({STANDARD_PREFIX + k: v for k, v in keywords.items()}, "goes with a standard")
        return Input()
    if isinstance(given, Populations):
        found = _as_read(given, ())
        chosen = chosen_standards(as_standards(given), given.keywords.get("where", {}))
        return attrs.evolve(found, members=chosen)
    readings = []

    def reader(*files: Any) -> Populations:
        readings.append(read(*files, **keywords))
        return readings[-1]

    # Advice about this second file must name its own options.
    own_names = {name: STANDARD_PREFIX + name for name in READING_KEYWORDS}
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            members = chosen_standards(as_standards(given, reader), keywords.get("where", {}))
    except MortkitError as error:
        raise MortkitError(renamed(error, own_names)) from None
    return Input(
        members=members,
        names=_repeatable(_names(given)),
        keywords=keywords,
        reading=readings[0] if readings else None,
        warnings=[renamed(note, own_names) for note in _notes(caught)],
    )


def _notes(caught: Sequence[warnings.WarningMessage]) -> list[Note]:
    return [one.message.note for one in caught if isinstance(one.message, MortkitWarning)]


def _as_read(reading: Populations, said: Sequence[str]) -> Input:
    names = _repeatable(_names(reading.sources))
    keywords = {**reading.keywords, **reading.keywords.get("records", {})}
    keywords.pop("records", None)
    return Input(members=reading, names=names, keywords=keywords, reading=reading, warnings=said)


def _saved_fits(names: tuple[str, ...], keywords: Mapping[str, Any]) -> Input:
    _refuse({k: v for k, v in keywords.items() if k != "where"}, "is not for a saved fit")
    fits: list[Any] = []
    for name in names:
        saved = load(name) if is_saved(name) else None
        fits += saved if isinstance(saved, list) else [saved]
        if not all(isinstance(one, Fit) for one in fits):
            raise MortkitError(f"{name} is not a saved fit. A report takes data, or saved fits.")
    chosen = Selection.of(keywords.get("where")).choose([fit.group for fit in fits])
    return Input(members=[fits[row] for row in chosen], names=names, keywords=keywords)


def _names(given: Any) -> tuple[str, ...]:
    """As names, if it is one name or a list of them."""
    members = given if isinstance(given, list | tuple) else [given]
    if all(isinstance(one, str | os.PathLike) for one in members):
        return tuple(os.path.expanduser(one) for one in members)
    return ()


def _repeatable(names: tuple[str, ...]) -> tuple[str, ...]:
    """Standard input and other pipes cannot be read a second time."""
    pipes = [n for n in names if n == "-" or (os.path.exists(n) and not os.path.isfile(n))]
    return () if pipes else names


def _refuse(keywords: Mapping[str, Any], reason: str) -> None:
    for name, value in keywords.items():
        template = "{given} {reason}. Leave it out."
        raise MortkitError(
            Note("needless-option", template, given=Advice(**{name: value}), reason=reason)
        )


def _content(member: Any) -> str:
    if isinstance(member, Fit):
        return member.to_json()
    if isinstance(member, Curve):
        return json.dumps([member.law.label, dict(member.parameters)])
    table: Any = member.data if isinstance(member, Comparison) else member
    columns = (table if hasattr(table, "to_dict") else table.observations()).to_dict()
    return json.dumps([dict(table.group), table.age_unit, columns], default=str)
