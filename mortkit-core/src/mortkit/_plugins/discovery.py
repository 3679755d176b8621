"""Filling a registry with the laws, fitters and diagnostics of the installed plugins.

The first plugin to claim a name keeps it. Each item is stamped with where it came from, so that it
can be saved, or sent to another process, by name.
"""

from collections.abc import Callable
from typing import Any

import attrs

from mortkit._model.diagnostic import Diagnostic
from mortkit._model.errors import UnknownNameError
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.registration import Registration
from mortkit._plugins import hooks
from mortkit._plugins.entry_points import Limit, entry_points, metadata, plugin_name
from mortkit._plugins.loading import name_taken, offered

_HOOKS = dict(zip(hooks.NAMES, (Law, Fitter, Diagnostic), strict=True))
_KIND_OF_HOOK = {hook: kind.__name__.lower() for hook, kind in _HOOKS.items()}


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
    """`entries[kind][name]` is a law, fitter or diagnostic, or the law that publishes a curve."""

    def __init__(self, restore: Callable[..., Any]) -> None:
        self._restore = restore
        self.entries: dict[str, dict[str, Any]] = {kind: {} for kind in _KIND_OF_HOOK.values()}
        self.entries["curve"] = {}
        self.plugins: list[Plugin] = []

    def load_installed(self, limit: Limit) -> None:
        entries = entry_points("mortkit", limit)
        for entry in entries:
            self.plugins.append(self._load(entry))
        # A plugin that builds on the laws of a later one did not find them. It will now.
        for place, (entry, plugin) in enumerate(zip(entries, self.plugins, strict=True)):
            causes = [getattr(problem, "cause", None) for problem in plugin.problems]
            empty = not (plugin.laws or plugin.fitters or plugin.diagnostics)
            if empty and any(isinstance(cause, UnknownNameError) for cause in causes):
                self.plugins[place] = self._load(entry)

    def _load(self, entry_point: Any) -> Plugin:
        plugin = plugin_name(entry_point)
        names: dict[str, list[str]] = {kind: [] for kind in _KIND_OF_HOOK.values()}
        problems: list[str] = []
        for hook, item in offered(entry_point, _HOOKS, problems, specs=hooks):
            kind, options = _KIND_OF_HOOK[hook], getattr(item, "options", {})
            item = item._registered(Registration(kind, item.name, plugin, self._restore, options))
            if self._claim(kind, item.name, item, problems):
                names[kind].append(item.name)
                for curve in getattr(item, "published", ()):
                    self._claim("curve", curve, item, problems)
        return Plugin(
            name=plugin,
            version=metadata(entry_point.dist, "Version"),
            laws=tuple(names["law"]),
            fitters=tuple(names["fitter"]),
            diagnostics=tuple(names["diagnostic"]),
            problems=tuple(problems),
        )

    def _claim(self, kind: str, name: str, item: Any, problems: list[str]) -> bool:
        taken = self.entries[kind]
        if name in taken:
            problems.append(name_taken(kind, name, taken[name].plugin))
            return False
        taken[name] = item
        return True
