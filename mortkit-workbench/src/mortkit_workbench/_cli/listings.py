"""mortkit fitters, diagnostics, plugins and datasets: what is installed.

Each listing is a list of records, shown as a table or written as CSV or JSON. That of plugins loads
every group of entry points whose name begins with "mortkit", so that each distribution's problems
show.
"""

import argparse
import contextlib
import importlib.metadata
from collections.abc import Callable, Iterable
from typing import Any, Protocol, runtime_checkable

import attrs

import mortkit
from mortkit import text_table
from mortkit_workbench._cli.command import COMMAND_GROUP, command_plugins
from mortkit_workbench._cli.output import Record, add_output, check_outputs, emit, paragraph
from mortkit_workbench._reading.datasets import datasets

_CORE_KINDS = ("laws", "fitters", "diagnostics")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output(parser)


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    find, show = _LISTINGS[args.command]
    records = find()
    nothing = f"No {args.command} are installed. They come from plugins."
    if args.plugins:
        nothing = f"The distributions that --plugins names have no {args.command}."
    emit(args, text=lambda: show(records) if records else nothing, records=lambda: records)


def _fields(items: Iterable[Any], *names: str) -> list[Record]:
    return [{name: getattr(item, name) for name in names} for item in items]


@runtime_checkable
class Item(Protocol):
    """All that is known of what another distribution's hook takes, such as a forecast's model."""

    name: str


def _other_hooks() -> dict[str, mortkit.Offers[Any]]:
    """What each group such as "mortkit.commands" offers, by the last part of its name."""
    # Here, so that the other listings start without the readers.
    from mortkit_workbench._reading.formats.cells import format_plugins

    hooks: dict[str, mortkit.Offers[Any]] = {
        COMMAND_GROUP: command_plugins(),
        "mortkit.formats": format_plugins(),
    }
    groups: set[str] = set()
    for distribution in importlib.metadata.distributions():
        with contextlib.suppress(TypeError, ValueError):  # a damaged list of entry points
            groups |= distribution.entry_points.groups
    for group in sorted(groups - hooks.keys()):
        if group.startswith("mortkit."):
            hooks[group] = mortkit.load_plugins(group, group.replace(".", "_"), Item)
    return {group.removeprefix("mortkit."): offers for group, offers in hooks.items()}


def _plugins() -> list[Record]:
    """A record for each distribution: the names that it gives to each hook, and its problems."""
    hooks = _other_hooks()
    records: dict[str, dict[str, Any]] = {}

    def record_of(name: str, version: str) -> dict[str, Any]:
        lists: dict[str, Any] = {key: [] for key in (*_CORE_KINDS, *hooks, "problems")}
        return records.setdefault(name, {"name": name, "version": version, **lists})

    for plugin in mortkit.plugins():
        for key in (*_CORE_KINDS, "problems"):
            record_of(plugin.name, plugin.version)[key] += getattr(plugin, key)
    for kind, offers in hooks.items():
        for name, version in offers.versions.items():
            record = record_of(name, version)
            record[kind] = [item for item, owner in offers.plugin_of.items() if owner == name]
            # One module may serve several hooks, and then fails for each in the same way.
            record["problems"] = list(dict.fromkeys([*record["problems"], *offers.problems[name]]))
    return list(records.values())


def _plugins_text(records: list[Record]) -> str:
    rows = [
        {
            "plugin": record["name"],
            "version": record["version"],
            "offers": _offers_text(record),
            "problems": "; ".join(record["problems"]) or "none",
        }
        for record in records
    ]
    return text_table(rows)


def _offers_text(record: Record) -> str:
    counts = []
    for kind, names in record.items():
        if names and kind not in ("name", "version", "problems"):
            noun = kind.removesuffix("s") if len(names) == 1 else kind
            counts.append(f"{len(names)} {noun.replace('_', ' ')}")
    return ", ".join(counts) or "nothing"


def _datasets_text(records: list[Record]) -> str:
    rows = [{"name": r["name"], "what it is": f"{r['title']}. {r['note']}"} for r in records]
    sources = [f"{r['name']}: {r['credit']}." for r in records]
    return "\n".join([text_table(rows), "", *(paragraph(line, indent="  ") for line in sources)])


# For each listing, what gives its records and what shows them as text.
_LISTINGS: dict[str, tuple[Callable[[], list[Record]], Callable[[list[Record]], str]]] = {
    "fitters": (lambda: _fields(mortkit.fitters(), "name", "plugin", "title"), text_table),
    "diagnostics": (
        lambda: _fields(mortkit.diagnostics(), "name", "plugin", "needs", "title"),
        text_table,
    ),
    "plugins": (_plugins, _plugins_text),
    "datasets": (lambda: [attrs.asdict(record) for record in datasets()], _datasets_text),
}
