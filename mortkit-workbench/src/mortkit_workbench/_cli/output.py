"""Results as text, CSV, JSON or a workbook, on standard output or in a file.

A command gives `emit` a function for its text and one for its records, and only that of the chosen
format is called. JSON is strict, and its records gain their notes and versions here.
`check_outputs` refuses a bad name of a file before any work is done.
"""

import argparse
import codecs
import contextlib
import csv
import gc
import io
import json
import math
import os
import shlex
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from mortkit import MortkitError, Note, made_with
from mortkit_workbench._cli.command import WORKBENCH
from mortkit_workbench._cli.messages import printable
from mortkit_workbench._presenting.file_names import format_for
from mortkit_workbench._presenting.files import check_writable, write_file
from mortkit_workbench._presenting.flags import as_arguments, in_flags, note_record, offering
from mortkit_workbench._studies.rows import as_rows as as_rows
from mortkit_workbench._studies.rows import with_group as with_group

Record = Mapping[str, Any]
COLUMNS = 100
_FORMATS = ("text", "csv", "json", "xlsx")
_INPUTS = {"data": "DATA", "standard": "--standard", "improvement": "--improvement"}
# What `args` holds beside the options that shape a result.
_NOT_OPTIONS = {*_INPUTS, "arguments", "command", "output", "format"}
_NOT_OPTIONS |= {"made_by", "read_by", "read_warnings", "understood", "accounts"}
# A spreadsheet takes text that begins so for a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")
# What orjson is to hand to `_plain`. A note is a subclass of str.
_LEFT_TO_US = orjson.OPT_PASSTHROUGH_DATETIME | orjson.OPT_PASSTHROUGH_SUBCLASS


def add_output(parser: argparse.ArgumentParser, *, plot: str = "") -> None:
    """Add --format and -o, which `emit` obeys.

    Parameters
    ----------
    parser : argparse.ArgumentParser
    plot : str, optional
        What --plot draws, if the command is to have it.
    """
    add = parser.add_argument_group("output").add_argument
    add("--format", choices=_FORMATS, help="by default text, or as the name of -o ends")
    add("-o", "--output", metavar="FILE", help="write here: .txt, .csv, .json or .xlsx")
    if plot:
        add("--plot", metavar="FILE", help=f"draw {plot}, as .png, .svg or .pdf")


def check_outputs(args: argparse.Namespace, *more: str, **formats: str) -> None:
    """Refuse, before any work, a file that cannot be written, that is also read, or whose name
    promises another format than it would have.

    Parameters
    ----------
    args : argparse.Namespace
        Its ``output``, ``plot`` and ``save`` are checked.
    *more : str
        The names in `args` of any other files that the command writes.
    **formats : str
        The same, each with its format: "csv", "json", "xlsx", "html" or "text". That of ``save``
        is by default "json".
    """
    formats = {"save": "json", **formats}
    if {"format", "output"} <= vars(args).keys() and "output" not in formats:
        _chosen_format(args)
    taken = {
        os.path.realpath(name): f"is read as {role}"
        for option, role in _INPUTS.items()
        for name in getattr(args, option, None) or ()
    }
    for option in dict.fromkeys(["output", "plot", *formats, *more]):
        if (path := getattr(args, option, None)) is None:
            continue
        real = os.path.realpath(check_writable(path))
        flag = "--" + option.replace("_", "-")
        if real in taken and (os.path.isfile(real) or not os.path.exists(real)):
            raise MortkitError(f"{flag} {path} {taken[real]} too. Choose another name.")
        taken[real] = f"is given to {flag}"
        if option in formats:
            format_for(path, [formats[option]])
        elif option == "plot":
            from mortkit_workbench._presenting.canvas import check_figure_path

            check_figure_path(path)


def _chosen_format(args: argparse.Namespace) -> str:
    if args.output is not None:
        chosen = format_for(args.output, _FORMATS, args.format)
    else:
        chosen = args.format or "text"
    if chosen == "xlsx" and _goes_to_a_screen(args.output):
        raise MortkitError("A workbook cannot be shown on a terminal. Add -o results.xlsx.")
    return chosen


def _goes_to_a_screen(output: str | None) -> bool:
    if output is None:
        # In a notebook, standard output takes only text.
        return sys.stdout.isatty() or not hasattr(sys.stdout, "buffer")
    if not Path(output).is_char_device():
        return False
    with contextlib.suppress(OSError), open(output, "ab") as device:
        return device.isatty()
    return False


def emit(
    args: argparse.Namespace,
    *,
    text: Callable[[], str],
    records: Callable[[], Iterable[Record]],
    rows: Callable[[], Iterable[Record]] | None = None,
) -> None:
    """Write the results in the format that was asked for, to standard output or to -o.

    Parameters
    ----------
    args : argparse.Namespace
    text : callable
        Gives the results for a person to read.
    records : callable
        Gives a mapping for each result, for JSON and for a workbook, where each list of mappings
        inside it fills a sheet. One that has ``warnings`` gains ``notes``, and ``made_with`` if
        it has none. The advice of every note is spelt as flags.
    rows : callable, optional
        Gives flat mappings, for CSV. By default they are the records.
    """
    chosen = _chosen_format(args)
    if chosen == "xlsx":
        _write_workbook([_completed(record, args) for record in records()], args)
        return
    if chosen == "json":
        with _seldom_collecting():
            content = _as_json(_completed(record, args) for record in records())
    elif chosen == "csv":
        content = _as_csv(list((rows or records)()))
    else:
        content = printable(in_flags(text())) + "\n"
    if args.output is None:
        sys.stdout.write(content)
        sys.stdout.flush()
    else:
        write_file(args.output, content)


def _write_workbook(records: Sequence[Record], args: argparse.Namespace) -> None:
    from mortkit_workbench._presenting.workbooks.sources import Provenance
    from mortkit_workbench._presenting.workbooks.writer import workbook_bytes

    inputs = {name.capitalize(): getattr(args, name, None) or () for name in _INPUTS}
    options = {
        "--" + name.replace("_", "-"): _option_text(name, value)
        for name, value in vars(args).items()
        if name not in _NOT_OPTIONS and value is not False and value not in (None, "", [], ())
    }
    command = shlex.join(["mortkit", *args.arguments])
    understood, accounts = getattr(args, "understood", ()), getattr(args, "accounts", ())
    how = Provenance(command, inputs, understood, options, accounts)
    content = workbook_bytes(records, how, spell=in_flags)
    if args.output is None:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    else:
        write_file(args.output, content)


def _option_text(name: str, value: Any) -> str:
    """As it would be typed after its flag."""
    if value is True:
        return "yes"
    if isinstance(value, list) and all(isinstance(one, tuple) and len(one) == 2 for one in value):
        return ", ".join(f"{key}={item}" for key, item in value)
    with offering(()):
        return ", ".join(word for word in as_arguments({name: value}) if not word.startswith("--"))


def _completed(record: Record, args: argparse.Namespace) -> Record:
    """A result's record, with its warnings and the reader's as data, and with what made it."""
    if "warnings" not in record:
        return record
    warnings = record["warnings"]
    # Where the warnings are plain text already, only the record's own notes have their codes.
    if record.get("notes") and not any(isinstance(one, Note) for one in warnings):
        notes = record["notes"]
    else:
        notes = [note_record(one) for one in warnings]
    about_file = [one for one in getattr(args, "read_warnings", ()) if one not in warnings]
    warnings, notes = [*about_file, *warnings], [*map(note_record, about_file), *notes]
    versions = record.get("made_with") or made_with(args.made_by)
    # A result cannot know what brought the command, and a plugin's may not know its data's format.
    if others := {args.made_by, *getattr(args, "read_by", ())} - {WORKBENCH, *versions}:
        versions = made_with(others) | dict(versions)
    return {**record, "warnings": warnings, "notes": notes, "made_with": versions}


def paragraph(text: str, *, indent: str = "") -> str:
    """One line of text, wrapped to the width of the command's output.

    Parameters
    ----------
    text : str
    indent : str, optional
        What goes before the later lines.
    """
    return textwrap.fill(in_flags(text), COLUMNS, subsequent_indent=indent, break_on_hyphens=False)


@contextlib.contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Records are many small lists and dicts, which the garbage collector would search in vain."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _as_json(records: Iterable[Record]) -> str:
    lines = [_line(record) for record in records]
    if not lines:
        return "[]\n"
    # The brackets go on first, so that many megabytes are copied only once.
    lines[0] = "[\n" + lines[0]
    lines[-1] += "\n]\n"
    return ",\n".join(lines)


def _line(record: Record) -> str:
    """Strict JSON in ASCII, with null for every number that JSON lacks."""
    try:
        text = orjson.dumps(record, default=_plain, option=_LEFT_TO_US).decode()
    except orjson.JSONEncodeError:  # a vast integer, a key that is no string, a lone surrogate
        plain = json.loads(
            json.dumps(_respelt(record), default=_plain), parse_constant=lambda _: None
        )
        return json.dumps(plain)
    return text.encode("ascii", "mortkit-json").decode().replace("\x7f", r"\u007f")


def _respelt(value: Any) -> Any:
    """For the standard library's encoder, which takes a note for a plain string."""
    if isinstance(value, Mapping):
        return {key: _respelt(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_respelt(item) for item in value]
    return in_flags(value) if isinstance(value, Note) else value


def _plain(value: Any) -> Any:
    if isinstance(value, Note):
        return in_flags(value)
    if isinstance(value, int):
        return int(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, float):
        return float(value)
    if isinstance(value, list | tuple):
        return list(value)
    return dict(value) if isinstance(value, Mapping) else str(value)


def _escaped(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return json.dumps(error.object[error.start : error.end])[1:-1], error.end


codecs.register_error("mortkit-json", _escaped)


def _as_csv(rows: Sequence[Record]) -> str:
    names, stream = list(dict.fromkeys(name for row in rows for name in row)), io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_csv_cell, names))
    writer.writerows([_csv_cell(row.get(name)) for name in names] for row in rows)
    return stream.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, list | tuple):
        value = "; ".join(in_flags(one) if isinstance(one, str) else str(one) for one in value)
    if isinstance(value, str):
        value = printable(in_flags(value))
        return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
    return None if isinstance(value, float) and math.isnan(value) else value
