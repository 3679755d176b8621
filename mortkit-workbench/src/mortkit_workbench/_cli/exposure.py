"""mortkit exposure"""

import argparse
from typing import Any

from mortkit import text_table
from mortkit_workbench._cli.data import add_data, load_data
from mortkit_workbench._cli.messages import tell
from mortkit_workbench._cli.output import add_output, as_rows, check_outputs, emit, with_group
from mortkit_workbench._cli.parser import essential
from mortkit_workbench._presenting.canvas import save_figure
from mortkit_workbench._presenting.record_figures import exposure_figure
from mortkit_workbench._reading.records.plugin import only_records, records_plugin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser, required=True)
    add_output(parser, plot="crude rates and Kaplan-Meier survival")
    essential(parser, "--by", "--study-start", "--study-end", "--amounts", "--width")


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    # Here --width is that of the cells to be made, and says nothing of the file.
    width, args.width = args.width, None
    populations = only_records(load_data(args), args.command)
    results = records_plugin("mortkit exposure counts individual records").exposure(
        populations, width
    )
    for note in dict.fromkeys(note for found in results for note in found.observations.adjustments):
        tell(note.after("note: "))
    if args.plot:
        save_figure(exposure_figure(populations, results[0].observations.width[0]), args.plot)
    emit(
        args,
        text=lambda: "\n\n".join(map(_text, results)),
        records=lambda: (found.record() for found in results),
        rows=lambda: (with_group(found.group, row) for found in results for row in _rows(found)),
    )


def _rows(found: Any) -> list[dict[str, Any]]:
    """The unit goes in the header, so that the table reads back as it was."""
    columns, unit = found.to_dict(), found.observations.age_unit
    if unit != "years":
        columns = {f"age ({unit})": columns.pop("age"), **columns}
    return as_rows(columns)


def _text(found: Any) -> str:
    caption = repr(found).partition("\n")[0]
    return f"{caption}\n{text_table(_rows(found))}"
