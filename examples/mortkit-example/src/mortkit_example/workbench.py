"""A command and a file format, for the workbench's two hooks.

Only the workbench loads this module, so the rest of the plugin needs nothing but the core. It is
loaded whenever the command starts, and so leaves the slow imports to `command`.
"""

import tomllib
from typing import Any

import mortkit
from mortkit_workbench import Command, Format


def rows_of_toml(file: Any) -> list[list[Any]]:
    """Each key holds a column, as in `age = [60, 61]`. mortkit works out what the columns mean."""
    columns = tomllib.loads(file.text)
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


@mortkit.hookimpl
def mortkit_formats() -> list[Format]:
    return [Format("TOML", recognises=lambda file: file.name.endswith(".toml"), read=rows_of_toml)]


@mortkit.hookimpl
def mortkit_commands() -> list[Command]:
    summary = "the time in which mortality doubles with age"
    return [Command.from_module("doubling", summary, "mortkit_example.command")]
