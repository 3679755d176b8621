"""mortkit table"""

import argparse
import math
import warnings
from collections.abc import Sequence
from typing import Any

import attrs

import mortkit
from mortkit import Curve, Fit, LifeTable, MortkitError, MortkitWarning, text_table
from mortkit_workbench._cli import values
from mortkit_workbench._cli.mortality import (
    Mortality,
    add_intervals,
    add_mortality,
    group_of,
    law_of,
    load_mortality,
    refuse,
)
from mortkit_workbench._cli.output import (
    add_output,
    as_rows,
    check_outputs,
    emit,
    paragraph,
)
from mortkit_workbench._cli.results import Result, tell_results
from mortkit_workbench._figures import save_figure, table_figure
from mortkit_workbench._groups import group_text

# Up to this many tables are shown in full; more take a line each.
_SHOWN_IN_FULL = 3
_LIMITS = ("qx_lower", "qx_upper", "ex_lower", "ex_upper")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mortality(parser, ages="the ages of the rows, such as 20-100; later life is one open row")
    add = parser.add_argument_group("table").add_argument
    add("--radix", type=values.number, metavar="N", help="the first lx; by default 100000")
    add("--abridge", action="store_true", help="rows 0, 1-4, 5-9 and so on")
    add("--abridge-at", type=_numbers, metavar="AGES", help="rows that begin at, say, 0,15,65")
    add(
        "--at",
        action="extend",
        type=_numbers,
        default=[],
        metavar="AGES",
        help="in place of the rows, the remaining life at these ages, such as 0,65.5",
    )
    add(
        "--quantile",
        action="extend",
        type=_numbers,
        default=[],
        metavar="SHARES",
        help="with --at, also the years within which these shares die, such as 0.25,0.75",
    )
    add_intervals(parser, "for qx and ex: Chiang's from counts, the delta method's from a fit")
    add_output(parser, plot="survivors and deaths")


def _numbers(text: str) -> list[float]:
    return [values.number(part) for part in text.split(",")]


@attrs.define
class _Table(Result):
    table: LifeTable = attrs.field(factory=LifeTable)
    limits: dict[str, list[float]] = attrs.field(factory=dict)
    lifetimes: list[dict[str, float]] = attrs.field(factory=list)

    def rows(self) -> list[dict[str, float]]:
        return as_rows({**self.table.to_dict(), **self.limits})


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    if not args.at:
        refuse(args, ("quantile",), "goes with --at")
    elif args.intervals or args.level:
        raise MortkitError("--intervals is for the rows, which --at replaces. Give one of them.")
    sources = load_mortality(args)
    abridge = args.abridge_at or args.abridge
    tables = mortkit.life_tables(sources, ages=args.ages, radix=args.radix, abridge=abridge)
    results = [_result(source, table, args) for source, table in zip(sources, tables, strict=True)]
    tell_results(results)
    made = [result for result in results if not result.error]
    if args.plot:
        save_figure(table_figure([result.table for result in made]), args.plot)
    emit(
        args,
        text=lambda: _text(made, args),
        records=lambda: map(_record, results),
        rows=lambda: (r.labelled(row) for r in made for row in r.lifetimes or r.rows()),
    )


def _result(source: Mortality, table: LifeTable, args: argparse.Namespace) -> _Table:
    result = _Table(group_of(source), law_of(source), list(table.warnings))
    with result.attempt():
        if table.error:
            raise MortkitError(table.error)
        if args.level:
            fitted = isinstance(source, Fit)
            result.limits = (
                _bands(source, table, args.level) if fitted else table.intervals(args.level)
            )
        life = source.curve if isinstance(source, Fit) else source
        result.lifetimes = _lifetimes(life, table, args.at, args.quantile) if args.at else []
        result.table = table
    return result


def _bands(fit: Any, table: LifeTable, level: float) -> dict[str, list[float]]:
    # The last row's q is 1 whatever the parameters.
    q = fit.band("q", table.age[:-1], table.width[:-1], level=level)
    e = fit.band("life_expectancy", table.age, level=level)
    for note in (*q.notes, *e.notes):
        warnings.warn(note, MortkitWarning, stacklevel=1)
    columns = [*q.lower.tolist(), 1.0], [*q.upper.tolist(), 1.0], e.lower.tolist(), e.upper.tolist()
    return dict(zip(_LIMITS, columns, strict=True))


def _lifetimes(
    life: Curve | LifeTable, table: LifeTable, ages: list[float], shares: list[float]
) -> list[dict[str, float]]:
    mean, survival = life.life_expectancy(ages), life.survival(ages, min(*ages, table.age[0]))
    columns = {"survival": survival, "mean": mean, "median": life.median_life(ages)}
    columns |= {f"quantile_{share:g}": life.life_quantile(ages, share) for share in shares}
    columns |= {"spread": life.life_spread(ages), "mean_age": mean + ages}
    columns["modal_age"] = life.modal_age(ages)
    return as_rows({"age": ages} | {name: column.tolist() for name, column in columns.items()})


def _record(result: _Table) -> dict[str, Any]:
    table, lifetimes = result.table, {"lifetimes": result.lifetimes} if result.lifetimes else {}
    facts = {"ax_convention": table.ax_convention, "closing": table.closing}
    return result.record(**facts, **lifetimes, rows=result.rows())


def _text(results: Sequence[_Table], args: argparse.Namespace) -> str:
    if args.at:
        rows = [result.labelled(row) for result in results for row in result.lifetimes]
        key = (
            f"survival is from age {min(*args.at, results[0].table.age[0]):g}. mean, median and "
            "spread (standard deviation) are of the years still to live. mean_age and modal_age "
            "are ages at death."
        )
        return f"{text_table(rows, digits=5)}\n{paragraph(key)}"
    if len(results) <= _SHOWN_IN_FULL:
        return "\n\n".join(_in_full(result, args.level) for result in results)
    summary = text_table([result.labelled(_summary(result)) for result in results], digits=5)
    return (
        f"Life expectancy in {len(results)} tables\n{summary}\n"
        "--format csv or json gives every row; --where chooses a population."
    )


def _summary(result: _Table) -> dict[str, float]:
    rows = result.rows()
    chosen = [rows[0], *(row for row in rows[1:] if row["age"] in (20, 65, 80))]
    figures = {f"e{row['age']:g}": row["ex"] for row in chosen}
    limits = {f"e{rows[0]['age']:g}{n[2:]}": rows[0][n] for n in _LIMITS[2:] if n in rows[0]}
    return {name: round(value, 2) for name, value in (figures | limits).items()}


def _in_full(result: _Table, level: float | None) -> str:
    table = result.table
    # Six figures for the radix, as published tables have.
    lives = max(0, 5 - math.floor(math.log10(table.lx[0]) + 1e-9))
    decimals = {"mx": 6, "qx": 6, "ax": 2, "lx": lives, "dx": lives}
    decimals |= {} if level else {"Lx": lives, "Tx": lives}
    decimals |= {"ex": 2} | {name: 6 if name[0] == "q" else 2 for name in result.limits}
    rows = [
        {"age": _age_label(row)} | {name: _fixed(row[name], n) for name, n in decimals.items()}
        for row in result.rows()
    ]
    title = "Life table" + f" of {result.law}" * bool(result.law)
    title += f" ({group_text(result.group)})" * bool(result.group) + f"; ax: {table.ax_convention}"
    title += f"; {100 * level:g}% intervals" if level else ""
    return "\n".join([paragraph(title), text_table(rows), paragraph(table.closing)])


def _age_label(row: dict[str, float]) -> str:
    age, width = row["age"], row["width"]
    if width == math.inf:
        return f"{age:g}+"
    return f"{age:g}-{age + width - 1:g}" if width > 1 and width % 1 == age % 1 == 0 else f"{age:g}"


def _fixed(value: float, places: int) -> str:
    return "-" if math.isnan(value) else f"{value:.{places}f}" if value < 1e12 else f"{value:.4g}"
