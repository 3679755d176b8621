"""mortkit read"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

from mortkit import Observations, text_table
from mortkit_workbench._cli.data import add_data, load_data
from mortkit_workbench._cli.output import (
    add_output,
    as_rows,
    check_outputs,
    emit,
    paragraph,
    with_group,
)
from mortkit_workbench._presenting.flags import in_flags
from mortkit_workbench._reading import Populations
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.layout.tidy import tidy_rows
from mortkit_workbench._reading.measures.common_ages import span_label
from mortkit_workbench._reading.records.plugin import is_records

# The text shows so many of the first rows,
_FIRST_ROWS = 6
# and lists so many of the populations.
_POPULATIONS_LISTED = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser, required=True)
    add_output(parser)


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    data = load_data(args)
    if is_records(data[0]):
        lives = [with_group(one.group, row) for one in data for row in as_rows(one.to_dict())]
        first = f"First rows, of {len(lives):,}\n{text_table(lives[:_FIRST_ROWS], digits=7)}"
        emit(args, text=lambda: first, records=lambda: lives)
        return
    emit(args, text=lambda: _text(data), records=lambda: _records(data), rows=lambda: _rows(data))


def _rows(data: Populations) -> Iterator[dict[str, Any]]:
    # Every key comes before the ages, even one that the first population lacks.
    blank = dict.fromkeys(key for one in data for key in one.group)
    return (with_group(blank | dict(one.group), row) for one in data for row in tidy_rows(one))


def _records(data: Populations) -> Iterator[dict[str, Any]]:
    for one in data:
        facts = {name: getattr(one, name) for name in ("group", "source", "measure", "age_unit")}
        own = (str(item) for item in data.left_out if item.source in one.source)
        account = {"deaths_left_out": one.deaths_left_out, "left_out": list(own), "warnings": []}
        yield facts | account | {"made_with": data.made_with, "rows": as_rows(one.to_dict())}


def _text(data: Populations) -> str:
    first = data[0]
    rows = as_rows(first.to_dict())
    if len(rows) > _FIRST_ROWS + 2:
        rows = [*rows[:_FIRST_ROWS], *rows[-2:]]
    shown = [{"age": span_label(row.pop("age"), row.pop("width"))} | row for row in rows]
    whose = f" of {group_text(first.group)}" if first.group else ""
    summaries = [with_group(one.group, _summary(one)) for one in data[:_POPULATIONS_LISTED]]
    populations = f"Populations\n{text_table(summaries, digits=9)}"
    if (more := len(data) - _POPULATIONS_LISTED) > 0:
        populations += f"\nand {more:,} more; --format csv gives them all"
    parts = [
        f"First and last rows{whose}\n{text_table(shown, digits=7)}",
        populations,
        "\n".join(["Left out", *(paragraph(line, indent="  ") for line in _left_out(data))]),
    ]
    return "\n\n".join(parts)


def _summary(data: Observations) -> dict[str, Any]:
    ages = f"{data.age[0]:g} to {span_label(data.age[-1], data.width[-1])}"
    unit = "" if data.age_unit == "years" else f" {data.age_unit}"
    summary = {"ages": ages + unit, "rows": len(data), "fitted on": data.measure}
    return summary | ({} if data.deaths is None else {"deaths": float(np.nansum(data.deaths))})


def _left_out(data: Populations) -> list[str]:
    sources: dict[str, list[str]] = {}
    for item in data.left_out:
        sources.setdefault(f"{item.what} ({in_flags(item.reason)})", []).append(item.source)
    lines = [
        f"{own[0]}{f' and {len(own) - 1} more' * (len(own) > 1)}: {what}"
        for what, own in sources.items()
    ]
    deaths: dict[str, float] = {}
    for one in data:
        lost = dict(one.deaths_left_out)
        if one.deaths is not None:
            unexposed = one.deaths[~(getattr(one, one.measure) > 0)]
            lost["in rows with no exposure, which no fit can use"] = float(np.nansum(unexposed))
        for reason, count in lost.items():
            deaths[reason] = deaths.get(reason, 0) + count
    lines += [f"{count:,.9g} deaths {reason}" for reason, count in deaths.items() if count]
    return lines or ["Nothing."]
