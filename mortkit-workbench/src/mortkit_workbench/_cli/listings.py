"""mortkit fitters, diagnostics, plugins and datasets"""

import argparse
from collections.abc import Callable, Iterable
from typing import Any

import attrs

import mortkit
from mortkit import text_table
from mortkit_workbench._cli.output import Record, add_output, emit, paragraph
from mortkit_workbench._reading.datasets import datasets


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output(parser)


def run(args: argparse.Namespace) -> None:
    find, show = _LISTINGS[args.command]
    records = find()
    nothing = f"No {args.command} are installed. They come from plugins."
    emit(args, text=lambda: show(records) if records else nothing, records=lambda: records)


def _fields(items: Iterable[Any], *names: str) -> list[Record]:
    return [{name: getattr(item, name) for name in names} for item in items]


def _plugins_text(records: list[Record]) -> str:
    rows = [
        {"plugin": record["name"], "version": record["version"]}
        | {kind: len(record[kind]) for kind in ("laws", "fitters", "diagnostics")}
        | {"problems": "; ".join(record["problems"]) or "none"}
        for record in records
    ]
    return text_table(rows)


def _datasets_text(records: list[Record]) -> str:
    rows = [{"name": r["name"], "what it is": f"{r['title']}. {r['note']}"} for r in records]
    sources = [f"{r['name']}: {r['credit']}." for r in records]
    return "\n".join([text_table(rows), "", *(paragraph(line, indent="  ") for line in sources)])


_LISTINGS: dict[str, tuple[Callable[[], list[Record]], Callable[[list[Record]], str]]] = {
    "fitters": (lambda: _fields(mortkit.fitters(), "name", "plugin", "title"), text_table),
    "diagnostics": (
        lambda: _fields(mortkit.diagnostics(), "name", "plugin", "needs", "title"),
        text_table,
    ),
    "plugins": (lambda: [attrs.asdict(plugin) for plugin in mortkit.plugins()], _plugins_text),
    "datasets": (lambda: [attrs.asdict(record) for record in datasets()], _datasets_text),
}
