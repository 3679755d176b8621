"""mortkit table: the options of `tabulate`, and its life tables as text.

A few tables are shown in full, and more by their life expectancies, at a line each. With --at, the
remaining life at those ages takes the place of the rows.
"""

import argparse
import math
from collections.abc import Sequence

from mortkit import text_table
from mortkit_workbench._cli import values
from mortkit_workbench._cli.adjusting import adjustment_keywords, said_of
from mortkit_workbench._cli.mortality import add_intervals, add_mortality, load_mortality, refuse
from mortkit_workbench._cli.output import add_output, check_outputs, emit, paragraph
from mortkit_workbench._cli.parser import advanced
from mortkit_workbench._cli.results import SHOWN_IN_FULL, tell_results
from mortkit_workbench._presenting.any_figure import figure
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.results import flat_rows, labelled
from mortkit_workbench._studies.standards.tabulation import Tabulation, tabulate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mortality(
        parser,
        ages="the ages of the rows, as 20-100; later life is one open row",
        year="when the first age is reached; of a forecast, the period table",
    )
    add = parser.add_argument_group("table").add_argument
    add("--radix", type=values.number, metavar="N", help="the first lx; by default 100000")
    add("--abridge", action="store_true", help="rows 0, 1-4, 5-9 and so on")
    add(
        "--abridge-at", type=values.numbers, metavar="AGES", help="rows that begin at, say, 0,15,65"
    )
    add(
        "--at",
        action="extend",
        type=values.numbers,
        default=[],
        metavar="AGES",
        help="in place of the rows, the remaining life at these ages, as 0,65.5",
    )
    add(
        "--quantile",
        action="extend",
        type=values.numbers,
        default=[],
        metavar="SHARES",
        help="with --at, also the years within which these shares die, such as 0.25,0.75",
    )
    add_intervals(parser, "for qx and ex, from counts, a fit or a forecast")
    add_output(parser, plot="survivors, deaths, and e0 by year")
    advanced(parser, "--abridge-at", "--quantile")


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    if not args.at:
        refuse(args, ("quantile",), "goes with --at")
    sources = load_mortality(args).sources
    with quietly():
        results = tabulate(
            sources,
            ages=args.ages,
            radix=args.radix,
            abridge=args.abridge_at or args.abridge,
            at=args.at,
            quantiles=args.quantile,
            **adjustment_keywords(args),
        )
    tell_results(results)
    made = [result for result in results if not result.error]
    if args.plot:
        figure([result.table for result in made], args.plot)
    emit(
        args,
        text=lambda: _remaining_life(made) if args.at else _tables(made),
        records=results.records,
        rows=lambda: flat_rows(made),
    )


def _remaining_life(results: Sequence[Tabulation]) -> str:
    rows = [labelled(result, _mean_first(row)) for result in results for row in result.lifetimes]
    first = min(results[0].table.age[0], *(row["age"] for row in results[0].lifetimes))
    key = (
        f"survival is from age {first:g}. mean, median and spread (standard deviation) are of the "
        "years still to live. mean_age and modal_age are ages at death."
    )
    if level := results[0].level:
        key += f" mean_lower to mean_upper is the mean's {100 * level:g}% interval."
    if "reached_in" in rows[0]:
        key += " reached_in is the year in which this cohort reaches the age."
    return "\n".join([text_table(rows, digits=5), paragraph(key), *said_of(results)])


def _mean_first(row: dict[str, float]) -> dict[str, float]:
    first = ("age", "reached_in", "mean", "mean_lower", "mean_upper")
    return {name: row[name] for name in first if name in row} | row


def _tables(results: Sequence[Tabulation]) -> str:
    if len(results) <= SHOWN_IN_FULL:
        return "\n\n".join(map(in_full, results))
    lines = text_table([labelled(result, result.summary()) for result in results], digits=5)
    hint = "--format csv or json gives every row; --where chooses a population."
    return "\n".join([f"Life expectancy in {len(results)} tables", lines, *said_of(results), hint])


def in_full(result: Tabulation) -> str:
    table = result.table
    # Six figures for the radix, as published tables have.
    lives = max(0, 5 - math.floor(math.log10(table.lx[0]) + 1e-9))
    decimals = {"mx": 6, "qx": 6, "ax": 2, "lx": lives, "dx": lives}
    # Intervals take the room of Lx and Tx.
    if not result.intervals:
        decimals |= {"Lx": lives, "Tx": lives}
    decimals |= {"ex": 2} | {name: 6 if name[0] == "q" else 2 for name in result.intervals}
    rows = [
        {"age": _age_label(row)} | {name: _fixed(row[name], n) for name, n in decimals.items()}
        for row in result.rows()
    ]
    title = f"Life table of {result.law}" if result.law else "Life table"
    if result.group:
        title += f" ({group_text(result.group)})"
    title += f"; ax: {table.ax_convention}"
    if result.intervals and result.level:
        title += f"; {100 * result.level:g}% intervals"
    said = said_of([result], named=False)
    return "\n".join([paragraph(title), *said, text_table(rows), paragraph(table.closing)])


def _age_label(row: dict[str, float]) -> str:
    age, width = row["age"], row["width"]
    if width == math.inf:
        return f"{age:g}+"
    return f"{age:g}-{age + width - 1:g}" if width > 1 and width % 1 == age % 1 == 0 else f"{age:g}"


def _fixed(value: float, places: int) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.{places}f}" if value < 1e12 else f"{value:.4g}"
