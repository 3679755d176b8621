"""Loading plugins from entry points, so that one bad plugin harms no other."""

from collections.abc import Callable, Iterable
from typing import Any

import attrs
import importlib_metadata
import pluggy

from mortkit._model.diagnostic import Diagnostic
from mortkit._model.errors import Failure, UnknownNameError, describe, did_you_mean
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.registration import Registered, Registration
from mortkit._plugins import hooks

_KINDS: dict[str, type[Registered]] = {"law": Law, "fitter": Fitter, "diagnostic": Diagnostic}
_HOOKS = {f"mortkit_{kind}s": kind for kind in _KINDS}


@attrs.frozen
class Plugin:
    """An installed plugin: the names that it registered, and whatever went wrong."""

    name: str
    version: str
    laws: tuple[str, ...]
    fitters: tuple[str, ...]
    diagnostics: tuple[str, ...]
    problems: tuple[str, ...]


class Registry:
    def __init__(self, restore: Callable[..., Any]) -> None:
        self._restore = restore
        self.entries: dict[str, dict[str, Any]] = {kind: {} for kind in (*_KINDS, "curve")}
        self.plugins: list[Plugin] = []

    def load_installed(self) -> None:
        # The first to claim a name keeps it, so the order must not depend on the file system.
        entries = sorted(_entry_points(), key=_precedence)
        for entry in entries:
            self.plugins.append(self._load(entry))
        # One that builds on the laws of a later plugin has them now.
        for place, (entry, plugin) in enumerate(zip(entries, self.plugins, strict=True)):
            causes = [getattr(problem, "cause", None) for problem in plugin.problems]
            empty = not (plugin.laws or plugin.fitters or plugin.diagnostics)
            if empty and any(isinstance(cause, UnknownNameError) for cause in causes):
                self.plugins[place] = self._load(entry)

    def _load(self, entry_point: Any) -> Plugin:
        plugin = _plugin_name(entry_point)
        found: dict[str, list[str]] = {kind: [] for kind in _KINDS}
        problems: list[str] = []
        manager = pluggy.PluginManager("mortkit")
        manager.add_hookspecs(hooks)
        try:
            module = entry_point.load()
            manager.register(module)
            problems += _misnamed_hooks(manager, module)
        except (Exception, SystemExit) as error:
            problems.append(Failure(f"it could not be loaded ({describe(error)})", error))
        else:
            for hook, kind in _HOOKS.items():
                for item in _call(manager, hook, problems):
                    if self._add(kind, item, plugin, problems):
                        found[kind].append(item.name)
        version = _metadata(entry_point, "Version")
        laws, fitters, diagnostics = map(tuple, found.values())
        return Plugin(plugin, version, laws, fitters, diagnostics, tuple(problems))

    def _add(self, kind: str, item: Any, plugin: str, problems: list[str]) -> bool:
        if not isinstance(item, _KINDS[kind]):
            wanted = _KINDS[kind].__name__
            problems.append(f"mortkit_{kind}s gave {item!r:.60}, which is not a mortkit.{wanted}")
            return False
        options = getattr(item, "options", {})
        stamped = item._registered(Registration(kind, item.name, plugin, self._restore, options))
        if not _claim(self.entries[kind], kind, stamped.name, stamped, problems):
            return False
        for name in getattr(stamped, "published", ()):
            _claim(self.entries["curve"], "curve", name, stamped, problems)
        return True


def _plugin_name(entry_point: Any) -> str:
    return _metadata(entry_point, "Name") or str(entry_point.name)


def _metadata(entry_point: Any, field: str) -> str:
    try:
        return str(entry_point.dist.metadata.get(field) or "")
    except (AttributeError, OSError, ValueError):  # no distribution, or no readable metadata
        return ""


def _entry_points() -> list[Any]:
    """One for each distribution's name and entry. The library's own search needs sound metadata."""
    found: dict[tuple[str, str], Any] = {}
    for distribution in importlib_metadata.distributions():
        try:
            entries = distribution.entry_points.select(group="mortkit")
        except (TypeError, ValueError):  # a damaged list of entry points, most likely another's
            continue
        for entry in entries:
            found.setdefault((_plugin_name(entry), entry.name), entry)
    return list(found.values())


def _precedence(entry_point: Any) -> tuple[bool, str, str]:
    """mortkit's own distributions come first: installing a plugin never changes a known name."""
    name = _plugin_name(entry_point)
    ours = ("core", "diagnostics", "laws-classic", "laws-wholelife", "records")
    return name not in [f"mortkit-{part}" for part in ours], name, entry_point.name


def _claim(names: dict[str, Any], kind: str, name: str, item: Any, problems: list[str]) -> bool:
    if name in names:
        problems.append(
            f"its {kind} {name!r} is ignored, because {names[name].plugin} has that name; rename it"
        )
        return False
    names[name] = item
    return True


def _call(manager: pluggy.PluginManager, hook: str, problems: list[str]) -> list[Any]:
    # One by one: called together, a failure in one implementation would lose the others' results.
    items: list[Any] = []
    for implementation in getattr(manager.hook, hook).get_hookimpls():
        try:
            result = implementation.function()
            if isinstance(result, Iterable) and not isinstance(result, str | bytes | dict):
                items += list(result)
            else:
                problems.append(f"{hook} returned {result!r:.60}; it must return a list")
        except (Exception, SystemExit) as error:
            problems.append(Failure(f"{hook} failed ({describe(error)})", error))
    return items


def _misnamed_hooks(manager: pluggy.PluginManager, module: Any) -> list[str]:
    marked = [caller.name for caller in manager.get_hookcallers(module) or []]
    problems = [
        f"{name} is not a hook.{did_you_mean(name, _HOOKS)}"
        for name in marked
        if name not in _HOOKS
    ]
    problems += [
        f"{name} lacks the @mortkit.hookimpl mark"
        for name in _HOOKS
        if name not in marked and callable(getattr(module, name, None))
    ]
    if not marked and not problems:
        problems.append(
            f"it implements none of {', '.join(_HOOKS)}. If it does, but looks a law up while it "
            "is being imported, move that into the hook"
        )
    return problems
