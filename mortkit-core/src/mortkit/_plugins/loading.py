"""Loading a plugin, so that whatever is wrong with it harms no other.

pluggy's own loader stops at the first import that fails, and lets a name be taken twice. Here each
plugin is loaded alone, each hook is called alone, and every fault becomes a sentence about that
plugin. The core loads its three hooks so, and `load_plugins` does the same for anyone else's.
"""

import contextlib
import difflib
import functools
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Generic, TypeVar

import attrs
import pluggy

from mortkit._model.errors import (
    Failure,
    UnknownNameError,
    describe,
    did_you_mean,
    log_cause,
    warn,
)
from mortkit._model.notes import Note, PluginWarning
from mortkit._plugins.entry_points import (
    Limit,
    current_limit,
    distribution_of,
    entry_points,
    metadata,
    plugin_name,
)
from mortkit._plugins.hooks import NAMES as CORE_HOOKS

_Item = TypeVar("_Item")
# Reentrant, since a plugin's hook may look up what other plugins offer.
LOCK = threading.RLock()


@attrs.frozen(eq=False)
class Offers(Mapping[str, _Item], Generic[_Item]):
    """What the plugins of one group offer, by name, as `load_plugins` returns it.

    Attributes
    ----------
    plugin_of : mapping of str to str
        For each name, the distribution that it comes from.
    versions : mapping of str to str
        The version of each distribution in the group, the broken ones included.
    problems : mapping of str to tuple of str
        For each of those distributions, whatever went wrong.
    """

    _items: Mapping[str, _Item]
    plugin_of: Mapping[str, str]
    versions: Mapping[str, str]
    problems: Mapping[str, tuple[str, ...]]
    _noun: str

    def find(self, name: str) -> _Item:
        """The item of this name, or an error with the nearest names."""
        if name in self._items:
            return self._items[name]
        broken = [plugin for plugin, problems in self.problems.items() if problems]
        raise unknown_name(self._noun, name, self._items, broken)

    def __getitem__(self, name: str) -> _Item:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)


def load_plugins(group: str, hook: str, kind: type[_Item]) -> Offers[_Item]:
    """Load a hook of your own distribution, with the care that the core takes over its three.

    A plugin that fails to import, returns something else, misspells the hook or reuses a name is
    named in a `PluginWarning`, once, and the others go on working. `using_plugins` limits these
    plugins too, but for those of the distribution that defines `kind`.

    Parameters
    ----------
    group : str
        The group of entry points, such as "mortkit.commands".
    hook : str
        The name of the function that plugins mark with `hookimpl`. It takes no arguments, and
        returns an iterable.
    kind : type
        The class of what the hook offers. Each item has a ``name``.

    Returns
    -------
    Offers
        mortkit's own first, and then the other distributions' in order of their names.
    """
    limit = current_limit()
    if limit is not None:
        limit |= set(distribution_of(kind))
    with LOCK:
        return _offers(group, hook, kind, limit)  # type: ignore[arg-type]


@functools.cache
def _offers(group: str, hook: str, kind: type, limit: Limit) -> Offers[Any]:
    noun = kind.__name__.lower()
    items: dict[str, Any] = {}
    plugin_of: dict[str, str] = {}
    versions: dict[str, str] = {}
    problems: dict[str, list[str]] = {}
    for entry_point in entry_points(group, limit):
        plugin = plugin_name(entry_point)
        versions[plugin] = metadata(entry_point.dist, "Version")
        own_problems = problems.setdefault(plugin, [])
        for _, item in offered(entry_point, {hook: kind}, own_problems):
            if item.name in items:
                own_problems.append(name_taken(noun, item.name, plugin_of[item.name]))
            else:
                items[item.name], plugin_of[item.name] = item, plugin
    for plugin, found in problems.items():
        report(plugin, found)
    frozen = {plugin: tuple(found) for plugin, found in problems.items()}
    return Offers(items, plugin_of, versions, frozen, noun)


def offered(
    entry_point: Any, hooks: Mapping[str, type], problems: list[str], specs: Any = None
) -> Iterator[tuple[str, Any]]:
    """Each item of the right class that a plugin offers, with its hook. Faults go to `problems`.

    `specs` is a module of hook specifications, against which pluggy checks the plugin.
    """
    manager = pluggy.PluginManager("mortkit")
    if specs is not None:
        manager.add_hookspecs(specs)
    try:
        # Standard output is for results, which a stray print would spoil.
        with contextlib.redirect_stdout(sys.stderr):
            module = entry_point.load()
        manager.register(module)
        problems += _misnamed_hooks(manager, module, hooks, entry_point)
    except (Exception, SystemExit) as error:
        problems.append(Failure(f"it could not be loaded ({describe(error)})", error))
        return
    for hook, kind in hooks.items():
        for item in _call(manager, hook, problems):
            if isinstance(item, kind):
                yield hook, item
            else:
                wanted = f"{kind.__module__.partition('.')[0]}.{kind.__name__}"
                problems.append(f"{hook} gave {item!r:.60}, which is not a {wanted}")


def name_taken(noun: str, name: str, holder: str) -> str:
    return f"its {noun} {name!r} is ignored, because {holder} has that name; rename it"


def report(plugin: str, problems: Iterable[str]) -> None:
    for problem in problems:
        template = "Plugin {plugin}: {problem}"
        warn(Note("broken-plugin", template, PluginWarning, plugin=plugin, problem=problem))
        log_cause(problem)


def unknown_name(
    noun: str, name: object, known: Iterable[str], broken: list[str]
) -> UnknownNameError:
    message = f"There is no {noun} named {name!r:.80}.{did_you_mean(str(name), known)} "
    message += f"{noun.capitalize()}s come from plugins: is the one that provides it installed?"
    if limit := current_limit():
        message += f" This run is limited to {', '.join(sorted(limit))}."
    if broken:
        message += f" These plugins have problems: {', '.join(broken)}."
    return UnknownNameError(message)


def none_in_use(things: str, example: str) -> str:
    state = "installed"
    if limit := current_limit():
        state = f"in use, as this run is limited to {', '.join(sorted(limit))}"
    return f"No {things} are {state}. They come from plugins, such as {example}."


def _call(manager: pluggy.PluginManager, hook: str, problems: list[str]) -> list[Any]:
    # One by one: called together, a failure in one implementation would lose the others' results.
    caller = getattr(manager.hook, hook, None)
    items: list[Any] = []
    for implementation in caller.get_hookimpls() if caller else ():
        try:
            result = implementation.function()
            if isinstance(result, Iterable) and not isinstance(result, str | bytes | dict):
                items += list(result)
            else:
                problems.append(f"{hook} returned {result!r:.60}; it must return a list")
        except (Exception, SystemExit) as error:
            problems.append(Failure(f"{hook} failed ({describe(error)})", error))
    return items


def _misnamed_hooks(
    manager: pluggy.PluginManager, module: Any, hooks: Mapping[str, type], entry_point: Any
) -> list[str]:
    marked = [caller.name for caller in manager.get_hookcallers(module) or []]
    # One module may serve several groups. The hook of "mortkit.commands" is mortkit_commands.
    elsewhere = _hooks_of_other_groups(entry_point)
    problems = [
        f"{name} is not a hook of the group {entry_point.group}.{_where_it_belongs(name, hooks)}"
        for name in marked
        if name not in hooks and name not in elsewhere
    ]
    problems += [
        f"{name} lacks the @mortkit.hookimpl mark"
        for name in hooks
        if name not in marked and callable(getattr(module, name, None))
    ]
    if not problems and not set(marked) & set(hooks):
        problems.append(
            f"it implements none of {', '.join(hooks)}. If it does, but looks a law up while it "
            "is being imported, move that into the hook"
        )
    return problems


def _where_it_belongs(name: str, hooks: Iterable[str]) -> str:
    # Every hook begins alike, so only the rest can tell a slip from another group's hook.
    own = {hook.removeprefix("mortkit_"): hook for hook in hooks}
    kind = name.removeprefix("mortkit_")
    if name in CORE_HOOKS:
        return " Name its module in the group mortkit."
    if near := difflib.get_close_matches(kind, own, n=1):
        return f" Did you mean {own[near[0]]}?"
    return f" If it is that of the group mortkit.{kind}, name its module there."


def _hooks_of_other_groups(entry_point: Any) -> set[str]:
    siblings = entry_point.dist.entry_points if entry_point.dist else ()
    groups = {entry.group for entry in siblings if entry.value == entry_point.value}
    names = {group.replace(".", "_") for group in groups - {entry_point.group}}
    return names | set(CORE_HOOKS) if "mortkit" in names else names
