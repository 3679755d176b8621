"""Laws, fitters, diagnostics and published curves, by name.

The plugins are loaded when a name is first asked for. Each limit that `using_plugins` sets has a
registry of its own, so a plugin that is left out has no say at all.
"""

from typing import Any, cast

from mortkit._model.age_intervals import as_age_range
from mortkit._model.curve import Curve
from mortkit._model.diagnostic import Diagnostic
from mortkit._model.errors import MortkitError, did_you_mean
from mortkit._model.errors import UnknownNameError as UnknownNameError
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._plugins import combinations
from mortkit._plugins.discovery import Plugin, Registry
from mortkit._plugins.entry_points import CORE, Limit, current_limit
from mortkit._plugins.loading import LOCK, report, unknown_name

_registries: dict[Limit, Registry] = {}


def laws(
    *,
    ages: tuple[float, float] | None = None,
    max_parameters: int | None = None,
    plugin: str | None = None,
    unlisted: bool = False,
) -> list[Law]:
    """The installed laws, in order of name.

    Parameters
    ----------
    ages : tuple of float, optional
        Only those that are meant for all the ages from first to last.
    max_parameters : int, optional
        Only those that estimate no more parameters than this.
    plugin : str, optional
        Only those of one distribution.
    unlisted : bool
        Also those that do not stand alone, such as terms for a stage of life.

    Returns
    -------
    list of Law
    """
    found: list[Law] = [law for law in _listed("law", plugin) if law.listed or unlisted]
    if ages is not None:
        first, last = as_age_range(ages)
        found = [law for law in found if law.ages[0] <= first and last <= law.ages[1]]
    if max_parameters is not None:
        found = [law for law in found if law.constants <= max_parameters]
    return found


def fitters(*, plugin: str | None = None) -> list[Fitter]:
    """The installed fitters, in order of name.

    Parameters
    ----------
    plugin : str, optional
        Only those of one distribution.

    Returns
    -------
    list of Fitter
    """
    return _listed("fitter", plugin)


def diagnostics(*, plugin: str | None = None) -> list[Diagnostic]:
    """The installed diagnostics, in order of name.

    Parameters
    ----------
    plugin : str, optional
        Only those of one distribution.

    Returns
    -------
    list of Diagnostic
    """
    return _listed("diagnostic", plugin)


def plugins() -> list[Plugin]:
    """Every installed plugin, the broken ones included.

    Returns
    -------
    list
        Each has ``name``, ``version``, ``laws``, ``fitters``, ``diagnostics`` and ``problems``.
    """
    return list(_registry().plugins)


def law(name: str | Law, /, **options: Any) -> Law:
    """A law, by name.

    Parameters
    ----------
    name : str or Law
        It may carry options, as "gm:r=2:s=3". Names joined by +, as "siler+kannisto", stand for
        the sum of those laws' hazards.
    **options
        Options of the law's family.

    Returns
    -------
    Law

    Examples
    --------
    >>> import mortkit
    >>> mortkit.law("makeham").formula
    'μ = a e^(bx) + c'
    """
    if isinstance(name, Law):
        return name.with_options(**options)
    if not isinstance(name, str):
        raise MortkitError(f"law must be a name or a mortkit.Law, not {type(name).__name__}.")
    combinations.check_size(name)
    # A plugin's own law may have a + in its name.
    own = "+" in name.split(":")[0] and name.split(":")[0] in _registry().entries["law"]
    if not own and (combination := combinations.parse(name)):
        way, parts, rest = combination
        whole = combinations.combined(way, {"parts": [*map(law, parts)], **rest}, restore)
        return whole.with_options(**options)
    name, *settings = name.split(":")
    written: dict[str, str] = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise MortkitError(f"Write an option of {name} as {name}:{key}=VALUE.")
        if written.setdefault(key, value) != value:
            raise MortkitError(f"The option {key} of {name} is given twice. Keep one.")
    return cast(Law, lookup("law", name)).with_options(**(written | options))


def curve(name: str) -> Curve:
    """A curve with published parameters.

    Parameters
    ----------
    name : str
        One of the keys of `curves`, such as "woolhouse".

    Returns
    -------
    Curve

    Examples
    --------
    >>> import mortkit
    >>> round(mortkit.curve("graunt").survival(26, start=16), 3)
    0.625
    """
    owner: Law = lookup("curve", name)
    published = owner.published[name]
    ages = published.ages and (published.ages[0], published.ages[1] + 1)
    return Curve(owner.with_options(**published.options), published.parameters, fitted_ages=ages)


def curves() -> dict[str, Curve]:
    """Every curve with published parameters.

    Returns
    -------
    dict of str to Curve
    """
    return {name: curve(name) for name in sorted(_registry().entries["curve"])}


def lookup(kind: str, name: object) -> Any:
    entries = _registry().entries[kind]
    if isinstance(name, str) and name in entries:
        return entries[name]
    raise unknown_name(kind, name, entries, [each.name for each in plugins() if each.problems])


def restore(kind: str, name: str, plugin: str, options: dict[str, Any]) -> Any:
    """Unpickle something that a plugin registered."""
    if (kind, plugin) == ("law", CORE) and name in combinations.COMBINATIONS:
        return combinations.combined(name, options, restore)
    entry = _registry().entries[kind].get(name)
    limit = current_limit()
    if limit is not None and plugin not in limit:
        raise MortkitError(
            f"The {kind} {name!r} comes from the plugin {plugin}, and this run is limited to "
            f"{', '.join(sorted(limit))}. Name that plugin too."
        )
    if entry is None or entry.plugin != plugin:
        raise UnknownNameError(
            f"The {kind} {name!r} comes from the plugin {plugin}, which this Python lacks. "
            "Install it there (on every worker, in a cluster)."
        )
    return entry.with_options(**options) if options else entry


def _listed(kind: str, plugin: str | None) -> list[Any]:
    entries = _registry().entries[kind]
    names = [installed.name for installed in plugins()]
    if plugin is not None and plugin not in names:
        raise UnknownNameError(f"There is no plugin {plugin!r}.{did_you_mean(plugin, names)}")
    return [entries[name] for name in sorted(entries) if plugin in (None, entries[name].plugin)]


def _registry() -> Registry:
    limit = current_limit()
    with LOCK:
        if limit not in _registries:
            # Visible while it fills, so a plugin can build on the laws loaded before it.
            registry = _registries[limit] = Registry(restore)
            try:
                registry.load_installed(limit)
            except BaseException:
                del _registries[limit]
                raise
            for plugin in registry.plugins:
                report(plugin.name, plugin.problems)
        return _registries[limit]
