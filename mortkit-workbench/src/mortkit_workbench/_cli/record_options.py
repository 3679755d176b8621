"""The options for files with a row for each life.

They are declared once, in a table, and each becomes the keyword of `read` that has its name.
"""

import argparse
from typing import Any

from mortkit import MortkitError
from mortkit_workbench._cli import values
from mortkit_workbench._cli.parser import advanced

_FLAG: dict[str, Any] = {"action": "store_true"}
_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "by": ("a result for each group, as sex,year", {"action": "append", "metavar": "KEYS"}),
    "study-start": ("the study's first day, as 2015-01-01, or its year", {"metavar": "DATE"}),
    "study-end": ("its last day; survivors with no exit are seen to it", {"metavar": "DATE"}),
    "died": (
        "the status that means a death; or all, with no status",
        {"action": "append", "metavar": "VALUE"},
    ),
    "unit": (
        "the unit of a column of times, as time=days; may be repeated",
        {"action": "append", "type": values.pair, "metavar": "HEADER=UNIT"},
    ),
    "dates": ("whether 03/04/1950 has the day or month first", {"choices": ("dmy", "mdy")}),
    "amounts": ("weight each life by its amount", _FLAG),
    "register": ("the file lists only deaths within the study", _FLAG),
    "completed-ages": ("a death at age 70 lies between 70 and 71", _FLAG),
    "inspected-every": (
        "a death happened in the N days before it was found",
        {"type": values.number, "metavar": "N"},
    ),
}


def add_record_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("files with a row for each life, and laboratory sheets")
    for name, (meaning, settings) in _OPTIONS.items():
        group.add_argument(f"--{name}", help=meaning, **settings)
    advanced(group)


def record_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those that were given, as keywords of `read`."""
    given = {name: getattr(args, name) for name in (flag.replace("-", "_") for flag in _OPTIONS)}
    units = dict(given["unit"] or [])
    if len(units) < len({*(given["unit"] or [])}):
        raise MortkitError("--unit gives one column two units. Keep one.")
    given["unit"] = units
    return {name: value for name, value in given.items() if value}
