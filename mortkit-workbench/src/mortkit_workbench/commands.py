"""What a plugin's command may use, so that it reads, writes and warns as mortkit's own do.

Import this in the module that holds the command, and offer that with `Command.from_module`, so
that it is loaded only when the command is run.
"""

import argparse
from collections.abc import Sequence
from typing import Any

from mortkit_workbench._cli import data as _data
from mortkit_workbench._cli.messages import progress, tell
from mortkit_workbench._cli.output import add_output, check_outputs, emit, paragraph
from mortkit_workbench._cli.parser import advanced, essential
from mortkit_workbench._cli.results import tell_results
from mortkit_workbench._cli.values import age_range, count, level, names, number, numbers, rate
from mortkit_workbench._cli.workers import add_workers, executor
from mortkit_workbench._presenting.canvas import new_figure, save_figure
from mortkit_workbench._presenting.files import write_file
from mortkit_workbench._presenting.flags import in_flags

__all__ = [
    "add_data",
    "add_output",
    "add_workers",
    "advanced",
    "age_range",
    "check_outputs",
    "count",
    "emit",
    "essential",
    "executor",
    "in_flags",
    "level",
    "load_data",
    "names",
    "new_figure",
    "number",
    "numbers",
    "paragraph",
    "progress",
    "rate",
    "save_figure",
    "tell",
    "tell_results",
    "write_file",
]


def add_data(parser: argparse.ArgumentParser, *, required: bool = True, also: str = "") -> None:
    """Add DATA, and the options that say how to read it, such as --where and --sheet.

    Parameters
    ----------
    parser : argparse.ArgumentParser
    required : bool
        If not, no DATA means the bundled Swiss table.
    also : str, optional
        Words for the help, on what else the command takes as DATA.
    """
    _data.add_data(parser, required=required, also=f"; {also}" if also else "")


def load_data(args: argparse.Namespace) -> Sequence[Any]:
    """Read DATA as `mortkit_workbench.read` does, and tell the user what was understood.

    Parameters
    ----------
    args : argparse.Namespace

    Returns
    -------
    sequence
        For each population, `mortkit.Observations` or individual records.
    """
    return _data.load_data(args)
