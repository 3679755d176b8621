"""DATA, and the options that say how to read it."""

import argparse
import contextlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mortkit import DataWarning, MortkitError, MortkitWarning, Note
from mortkit_workbench._cli import values
from mortkit_workbench._cli.messages import tell, warn
from mortkit_workbench._cli.parser import advanced, essential
from mortkit_workbench._cli.record_options import add_record_options, record_options
from mortkit_workbench._presenting.flags import in_flags, renamed
from mortkit_workbench._reading import Populations, read
from mortkit_workbench._reading.options import LOGARITHMS


def _scale(text: str) -> float | str:
    return text if text in LOGARITHMS else values.number(text)


DEFAULT_DATA = "swiss-1921-counts"
_DATA_HELP = "files, - for standard input, or a bundled data set (see mortkit datasets)"
_PAIRS = {"action": "append", "default": [], "type": values.pair}
_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "where": (
        "keep these populations, as sex=female or year=1950-2000; may be repeated",
        _PAIRS | {"metavar": "KEY=VALUE"},
    ),
    "sheet": ("a workbook's sheet, by name or number", {"action": "append", "metavar": "SHEET"}),
    "column": (
        "what a column holds, as deaths=Décès or age=1; ages=3-14 for ages across; may be repeated",
        _PAIRS | {"metavar": "NAME=HEADER"},
    ),
    "measure": (
        "what the values are, as qx; or for each file, as deaths,exposure",
        {"metavar": "MEASURE"},
    ),
    "scale": (
        "rates are per N, such as 1000; or they are logarithms, log or log10",
        {"type": _scale, "metavar": "N"},
    ),
    "exposure-scale": (
        "exposures or populations are in units of N, such as 1000",
        {"type": values.number, "metavar": "N"},
    ),
    "width": ("the length of each age interval", {"type": values.number, "metavar": "YEARS"}),
    "first-age": (
        "the age of the first row, where no column has the ages",
        {"type": values.number, "metavar": "AGE"},
    ),
    "age-unit": ("years, months, weeks or days", {"metavar": "UNIT"}),
    "skip-row": (
        "leave out this row, counted from 1; may be repeated",
        {"action": "append", "type": values.count, "metavar": "N"},
    ),
    "counts": (
        "lx or dx are lives that were counted, as in an experiment",
        {"action": "store_true"},
    ),
    "decimal": ("the decimal mark: . or ,", {"metavar": "MARK"}),
    "dash": ("what a cell that holds only a dash means", {"metavar": "zero|missing"}),
    "encoding": ("such as cp1250", {"metavar": "NAME"}),
}


def add_data(parser: argparse.ArgumentParser, *, required: bool, also: str = "") -> None:
    """Without `required`, no DATA means the Swiss table. `also` names other things it may be."""
    default = "" if required else f"; by default {DEFAULT_DATA}"
    parser.add_argument(
        "data", nargs="+" if required else "*", metavar="DATA", help=_DATA_HELP + also + default
    )
    add_reading_options(parser)
    add_record_options(parser)


def add_reading_options(parser: argparse.ArgumentParser, prefix: str = "") -> None:
    """With a prefix such as "standard", they are --standard-where and so on, for a second file."""
    group = parser.add_argument_group(f"reading the {prefix}" if prefix else "reading")
    for name, (meaning, settings) in _OPTIONS.items():
        if not prefix:
            group.add_argument(f"--{name}", help=meaning, **settings)
        elif name != "counts":
            group.add_argument(f"--{prefix}-{name}", help=f"as --{name}", **settings)
    advanced(group)
    if not prefix:
        essential(group, "--where", "--sheet", "--column")


def load_data(
    args: argparse.Namespace,
    *,
    where: Mapping[str, Any] | None = None,
    records: Mapping[str, Any] | None = None,
) -> Populations:
    """Read DATA, and say what was understood. `where` stands in for the user's --where, and
    `records` for any of the options of a file of records."""
    return load_with_options(args, args.data or [DEFAULT_DATA], where=where, records=records)


def load_with_options(
    args: argparse.Namespace,
    sources: Sequence[str],
    prefix: str = "",
    *,
    where: Mapping[str, Any] | None = None,
    records: Mapping[str, Any] | None = None,
) -> Populations:
    """Read `sources` with the options of that prefix, and say what was understood."""
    keywords = reading_keywords(args, prefix)
    keywords["where"] = keywords["where"] if where is None else where
    if not prefix:
        keywords["records"] = record_options(args) | dict(records or {})
    with _keeping_warnings(args, prefix):
        populations = read(*sources, **keywords)
    understood = populations.understood
    for reason in (one.reason for one in populations.left_out if isinstance(one.reason, Note)):
        understood = understood.replace(reason, in_flags(renamed(reason, _own_names(prefix))))
    tell(understood)
    # A workbook repeats these among its sources.
    vars(args).setdefault("understood", []).append(understood)
    vars(args).setdefault("accounts", []).extend(populations.accounts)
    vars(args).setdefault("read_by", set()).update(populations.made_with)
    return populations


def reading_keywords(args: argparse.Namespace, prefix: str = "") -> dict[str, Any]:
    """The options as the keywords of `read`."""
    given = {name: getattr(args, own, None) for name, own in _own_names(prefix).items()}
    pairs = given.pop("column") or []
    columns = {name: [header for other, header in pairs if other == name] for name, _ in pairs}
    return given | {"where": conditions(given["where"] or []), "columns": columns}


def _own_names(prefix: str) -> dict[str, str]:
    keywords = (flag.replace("-", "_") for flag in _OPTIONS)
    return {name: f"{prefix}_{name}" if prefix else name for name in keywords}


@contextlib.contextmanager
def _keeping_warnings(args: argparse.Namespace, prefix: str) -> Iterator[None]:
    """The reader's warnings are told, and kept for the results' records. Advice about a second
    file must name that file's own options."""
    names = _own_names(prefix) if prefix else {}
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MortkitWarning)
            yield
    except MortkitError as error:
        error.note = renamed(error, names)
        raise
    finally:
        for warning in caught:
            note = renamed(warning.message, names)
            warn(note)
            if issubclass(warning.category, DataWarning):
                vars(args).setdefault("read_warnings", []).append(note)


def conditions(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    """A key that is given twice keeps either value."""
    return {key: ",".join(value for other, value in pairs if other == key) for key, _ in pairs}


def once_each(pairs: Sequence[tuple[str, Any]], flag: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if found.setdefault(name, value) != value:
            raise MortkitError(f"{flag} gives {name} twice. Keep one.")
    return found
