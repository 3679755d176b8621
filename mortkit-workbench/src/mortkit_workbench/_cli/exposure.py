"""mortkit exposure"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from mortkit import text_table
from mortkit_workbench._cli.data import add_data, load_data
from mortkit_workbench._cli.messages import tell
from mortkit_workbench._cli.output import add_output, as_rows, check_outputs, emit, with_group
from mortkit_workbench._presenting.figures import save_figure
from mortkit_workbench._presenting.record_figures import survivors_figure
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.records.plugin import only_records

if TYPE_CHECKING:
    from mortkit_records import Records


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser, required=True)
    add_output(parser, plot="Kaplan-Meier survivors")


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    # Here --width is that of the cells to be made, and says nothing of the file.
    width, args.width = args.width, None
    populations = only_records(load_data(args), args.command)
    if width is None and len(populations) > 1:
        width = max(lives.observations().width[0] for lives in populations)
    results = [_by_age(lives, width) for lives in populations]
    for note in dict.fromkeys(note for result in results for note in result["warnings"]):
        tell(f"note: {note}")
    if args.plot:
        save_figure(survivors_figure(populations), args.plot)
    emit(
        args,
        text=lambda: "\n\n".join(map(_text, results)),
        records=lambda: results,
        rows=lambda: (with_group(one["group"], row) for one in results for row in _in_unit(one)),
    )


def _by_age(lives: Records, width: float | None) -> dict[str, Any]:
    table = lives.by_lives().observations(width=width)
    rows = as_rows(table.to_dict())
    if lives.amount is not None:
        weighted = lives.observations(width=table.width[0]).to_dict()
        for name, column in (("amount_died", "deaths"), ("amount_exposed", "exposure")):
            by_age = dict(zip(weighted["age"], weighted[column], strict=True))
            for row in rows:
                row[name] = by_age.get(row["age"], 0.0) * lives.amount_unit
    return {
        "group": lives.group,
        "age_unit": lives.age_unit,
        "deaths": sum(row["deaths"] for row in rows),
        "exposure": sum(row["exposure"] for row in rows),
        "deaths_left_out": table.deaths_left_out,
        "warnings": table.adjustments,
        "rows": rows,
    }


def _in_unit(result: dict[str, Any]) -> list[dict[str, Any]]:
    """The unit goes in the header, so that the table reads back as it was."""
    age = "age" if result["age_unit"] == "years" else f"age ({result['age_unit']})"
    return [{age if key == "age" else key: v for key, v in row.items()} for row in result["rows"]]


def _text(result: dict[str, Any]) -> str:
    whose = f"{group_text(result['group'])}: " if result["group"] else ""
    caption = (
        f"{whose}{result['deaths']:,.10g} deaths in {result['exposure']:,.1f} "
        f"{result['age_unit']} lived, by age last birthday"
    )
    return f"{caption}\n{text_table(_in_unit(result))}"
