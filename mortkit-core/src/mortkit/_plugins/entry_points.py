"""Which plugins are installed, and which of them the present run may use.

A plugin is a distribution with an entry point in the group "mortkit", or in a group such as
"mortkit.commands" that another distribution defines. Nothing here imports one.
"""

import contextlib
import contextvars
import functools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import importlib_metadata

from mortkit._model.errors import MortkitError, UnknownNameError, did_you_mean

CORE = "mortkit-core"
# They load first, so that installing a plugin never changes what a known name stands for.
_OUR_OWN = (
    CORE,
    "mortkit-diagnostics",
    "mortkit-laws-classic",
    "mortkit-laws-wholelife",
    "mortkit-records",
    "mortkit-workbench",
    "mortkit-forecast",
)

# The distributions that a run is limited to. None stands for all that are installed.
Limit = frozenset[str] | None
_limit: contextvars.ContextVar[Limit] = contextvars.ContextVar("plugins", default=None)


def using_plugins(names: str | Iterable[str] | None) -> contextlib.AbstractContextManager[None]:
    """Limit the work in a ``with`` block to the plugins of some distributions.

    The others are not even imported. The limit holds on the workers of any ``executor=`` too.

    Parameters
    ----------
    names : str, iterable of str or None
        Such as the keys of a result's ``made_with``. "mortkit-" may be left off, and the core
        always takes part. "mortkit" stands for all of mortkit's own, and None for all that are
        installed.

    Examples
    --------
    >>> import mortkit
    >>> with mortkit.using_plugins(["mortkit-laws-classic"]):
    ...     print({law.plugin for law in mortkit.laws()}, mortkit.diagnostics())
    {'mortkit-laws-classic'} []
    """
    if names is None:
        return limited_to(None)
    if isinstance(names, str):
        names = [name for name in names.split(",") if name.strip()]
    if not isinstance(names, Iterable):
        raise MortkitError(f"names must be a list of distributions' names, not {names!r:.60}.")
    installed = _plugin_distributions()
    chosen = {CORE, *(_installed_name(name, installed) for name in names)}
    if "mortkit" in chosen:
        chosen |= set(_OUR_OWN) & set(installed)
    return limited_to(frozenset(chosen))


def current_limit() -> Limit:
    return _limit.get()


@contextlib.contextmanager
def limited_to(limit: Limit) -> Iterator[None]:
    """Take up a limit that was set elsewhere, as a worker does."""
    token = _limit.set(limit)
    try:
        yield
    finally:
        _limit.reset(token)


def entry_points(group: str, limit: Limit) -> list[Any]:
    """The group's entry points, in the order in which they may claim names."""
    found: dict[tuple[str, str], Any] = {}
    for entry in _installed_entries():
        if entry.group != group:
            continue
        name = plugin_name(entry)
        if limit is None or name in limit:
            found.setdefault((name, entry.name), entry)
    # The order must not depend on the file system.
    return [found[key] for key in sorted(found, key=_precedence)]


def _precedence(key: tuple[str, str]) -> tuple[int, tuple[str, str]]:
    plugin = key[0]
    return _OUR_OWN.index(plugin) if plugin in _OUR_OWN else len(_OUR_OWN), key


def plugin_name(entry_point: Any) -> str:
    return metadata(entry_point.dist, "Name") or str(entry_point.name)


def metadata(distribution: Any, field: str) -> str:
    try:
        return str(distribution.metadata.get(field) or "")
    except (AttributeError, OSError, ValueError):  # no distribution, or no readable metadata
        return ""


def distribution_of(kind: type) -> tuple[str, ...]:
    """The installed distribution that defines a class. There is none for a script's own class."""
    return _providers(kind.__module__.partition(".")[0])


@functools.cache
def _providers(package: str) -> tuple[str, ...]:
    if package == "mortkit":
        return (CORE,)
    if package in ("builtins", "__main__"):
        return ()
    # Most are named after their package. Searching them all is slow, and misses editable ones.
    try:
        return (metadata(importlib_metadata.distribution(package), "Name") or package,)
    except importlib_metadata.PackageNotFoundError:
        return tuple(importlib_metadata.packages_distributions().get(package, ()))


def _installed_entries() -> list[Any]:
    # Not the library's own search, which stops at the first distribution with damaged metadata.
    entries: list[Any] = []
    for distribution in importlib_metadata.distributions():
        with contextlib.suppress(TypeError, ValueError):  # a damaged list, most likely another's
            entries += list(distribution.entry_points)
    return entries


def _plugin_distributions() -> list[str]:
    ours = [entry for entry in _installed_entries() if entry.group.partition(".")[0] == "mortkit"]
    return sorted({plugin_name(entry) for entry in ours})


def _installed_name(name: object, plugins: list[str]) -> str:
    """A distribution's own spelling of its name."""
    wanted = _normalised(str(name))
    for spelling in (wanted, f"mortkit-{wanted}"):
        for plugin in plugins:
            if _normalised(plugin) == spelling:
                return plugin
    # `made_with` also names distributions that have no entry point, as mortkit-records.
    for spelling in (f"mortkit-{wanted}", wanted):
        with contextlib.suppress(importlib_metadata.PackageNotFoundError, ValueError):
            return metadata(importlib_metadata.distribution(spelling), "Name")
    raise UnknownNameError(
        f"No plugin named {name!r} is installed.{did_you_mean(wanted, plugins)} "
        f"These are: {', '.join(plugins)}."
    )


def _normalised(name: str) -> str:
    """As packaging compares names: case and the kind of separator do not count."""
    return re.sub(r"[-_.]+", "-", name.strip()).lower()
