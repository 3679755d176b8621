"""mortkit oldest"""

import argparse
from typing import Any

from mortkit import MortkitError
from mortkit_workbench._cli import values
from mortkit_workbench._cli.data import add_data, load_data
from mortkit_workbench._cli.output import (
    add_output,
    as_rows,
    check_outputs,
    emit,
    paragraph,
    with_group,
)
from mortkit_workbench._cli.parser import essential
from mortkit_workbench._cli.results import tell_failures
from mortkit_workbench._presenting.canvas import save_figure
from mortkit_workbench._presenting.record_figures import thresholds_figure
from mortkit_workbench._reading.records.plugin import only_records, records_plugin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser, required=True)
    parser.add_argument(
        "--above",
        required=True,
        action="extend",
        type=lambda text: [values.number(age) for age in text.split(",")],
        metavar="AGE",
        help="the threshold, such as 105; or several, as 105,108,110",
    )
    parser.add_argument(
        "--level", type=values.level, default=0.95, help="of the confidence interval, as 90%%"
    )
    add_output(parser, plot="the estimates over thresholds from the lowest up")
    essential(parser, "--by", "--register", "--study-start", "--study-end")


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    oldest = records_plugin("mortkit oldest studies individual records").oldest
    results, drawn = [], []
    outcomes: list[tuple[Any, str]] = []
    for lives in only_records(load_data(args), args.command):
        for above in sorted(set(args.above)):
            try:
                results.append(oldest(lives, above, level=args.level))
            except MortkitError as error:
                outcomes.append((lives.group, error.note))
                continue
            outcomes.append((lives.group, ""))
            if above == min(args.above):
                drawn.append(lives)
    tell_failures(outcomes)
    if args.plot:
        save_figure(thresholds_figure(drawn, min(args.above), args.level), args.plot)
    emit(
        args,
        text=lambda: "\n\n".join(map(_text, results)),
        records=lambda: (found.record() for found in results),
        rows=lambda: (row for found in results for row in _rows(found)),
    )


def _text(found: Any) -> str:
    return "\n".join(paragraph(line, indent="  ") for line in repr(found).splitlines())


def _rows(found: Any) -> list[dict[str, Any]]:
    low, high = found.endpoint_limits
    end = {"law": found.pareto.law, "parameter": "endpoint", "estimate": found.endpoint}
    rows = [*as_rows(found.to_dict()), {**end, "lower": low, "upper": high}]
    facts = {"above": found.above, "age_unit": found.age_unit, "deaths": found.deaths}
    return [with_group(found.group, facts | row) for row in rows]
