"""DATA, and the options that say how to read it."""

import argparse
from collections.abc import Mapping, Sequence
from typing import Any

from mortkit import MortkitError
from mortkit_workbench._cli import values
from mortkit_workbench._cli.messages import tell
from mortkit_workbench._reading import Populations, read

DEFAULT_DATA = "swiss-1921-counts"
_DATA_HELP = "files, - for standard input, or a bundled data set (see mortkit datasets)"


def add_data(parser: argparse.ArgumentParser, *, required: bool, also: str = "") -> None:
    """Without `required`, no DATA means the Swiss table. `also` names other things it may be."""
    default = "" if required else f"; by default {DEFAULT_DATA}"
    parser.add_argument(
        "data", nargs="+" if required else "*", metavar="DATA", help=_DATA_HELP + also + default
    )
    add = parser.add_argument_group("reading").add_argument
    add(
        "--where",
        action="append",
        default=[],
        type=values.pair,
        metavar="KEY=VALUE",
        help="keep these populations, as sex=female or year=1950-2000; may be repeated",
    )
    add("--sheet", action="append", help="a workbook's sheet, by name or number")
    add(
        "--column",
        action="append",
        default=[],
        type=values.pair,
        metavar="NAME=HEADER",
        help="what a column holds, as deaths=Décès or age=1; may be repeated",
    )
    add("--measure", help="what the values are, as qx; or for each file, as deaths,exposure")
    add("--scale", type=values.number, metavar="N", help="rates are per N, such as 1000")
    add("--width", type=values.number, metavar="YEARS", help="the length of each age interval")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--dash", metavar="zero|missing", help="what a cell that holds only a dash means")
    add("--encoding", help="such as cp1250")


def load_data(args: argparse.Namespace, *, where: Mapping[str, Any] | None = None) -> Populations:
    """Read DATA, and say what was understood. `where` stands in for the user's --where."""
    populations = read(
        *(args.data or [DEFAULT_DATA]),
        where=conditions(args.where) if where is None else where,
        sheet=args.sheet,
        columns=once_each(args.column, "--column"),
        measure=args.measure,
        scale=args.scale,
        width=args.width,
        decimal=args.decimal,
        dash=args.dash,
        encoding=args.encoding,
    )
    tell(populations.understood)
    return populations


def conditions(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    """A key that is given twice keeps either value."""
    return {key: ",".join(value for other, value in pairs if other == key) for key, _ in pairs}


def once_each(pairs: Sequence[tuple[str, Any]], flag: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if found.setdefault(name, value) != value:
            raise MortkitError(f"{flag} gives {name} twice. Keep one.")
    return found
