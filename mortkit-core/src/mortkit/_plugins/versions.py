"""Which distributions a result came from, and their versions.

It takes any mixture of results, laws, data and names. A result gives what it recorded, a law its
plugin and those of its parts, and anything else the distribution that defines its class.
"""

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import importlib_metadata

from mortkit._model.curve import Curve
from mortkit._model.law import Law
from mortkit._model.observations import Observations
from mortkit._model.registration import Registered
from mortkit._plugins.entry_points import CORE, distribution_of, metadata

# Between the versions of one distribution, as when a saved fit is used by a later release.
_AND = ", "


def made_with(*things: Any) -> dict[str, str]:
    """The version of each distribution behind some things, by name. The core is always one.

    Parameters
    ----------
    *things
        Results with a ``made_with`` of their own; laws, curves, fitters and diagnostics; names of
        distributions; any other object or class, which stands for the distribution that defines
        it; or lists of these.

    Returns
    -------
    dict of str to str
        Where a saved result was made by another version than today's, both are given.

    Examples
    --------
    >>> import mortkit
    >>> list(mortkit.made_with(mortkit.law("siler+kannisto")))
    ['mortkit-core', 'mortkit-laws-classic', 'mortkit-laws-wholelife']
    """
    found: dict[str, set[str]] = {}
    for name, version in _sources([CORE, *things]):
        found.setdefault(name, set()).update(version.split(_AND))
    return {name: _AND.join(sorted(found[name])) for name in sorted(found)}


def _sources(things: Iterable[Any]) -> Iterator[tuple[str, str]]:
    for thing in things:
        if isinstance(thing, str):
            yield thing, _version(thing)
        elif isinstance(recorded := getattr(thing, "made_with", None), Mapping):
            yield from recorded.items()
        elif isinstance(thing, Curve):
            yield from _sources([thing.law])
        elif isinstance(thing, Registered):
            yield from _sources([thing.plugin] if thing.plugin else [])
            yield from _sources(_parts(thing) if isinstance(thing, Law) else [])
        elif isinstance(thing, list | tuple | set | frozenset):
            yield from _sources(thing)
        else:
            yield from _sources(distribution_of(thing if isinstance(thing, type) else type(thing)))


def _parts(law: Law) -> Iterator[Law | Curve | Observations]:
    """What a law is made of: its components, its original, and any law or table in its options."""
    yield from law.components.values()
    if law._original:
        yield law._original
    options = law._registration.options if law._registration else law.options
    for option in options.values():
        for value in option if isinstance(option, list) else [option]:
            if isinstance(value, Law | Curve | Observations):
                yield value


@functools.cache
def _version(distribution: str) -> str:
    try:
        return metadata(importlib_metadata.distribution(distribution), "Version") or "unknown"
    except (importlib_metadata.PackageNotFoundError, ValueError):
        return "unknown"
