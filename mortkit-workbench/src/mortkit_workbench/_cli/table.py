"""mortkit table"""

import argparse
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs

import mortkit
from mortkit import Curve, Fit, LifeTable, MortkitError, text_table
from mortkit_workbench._cli import values
from mortkit_workbench._cli.adjusting import (
    Life,
    Mortality,
    band_of,
    facts_of,
    life_maker,
    noteworthy,
    statements,
)
from mortkit_workbench._cli.mortality import add_intervals, add_mortality, load_mortality, refuse
from mortkit_workbench._cli.output import (
    add_output,
    as_rows,
    check_outputs,
    emit,
    paragraph,
)
from mortkit_workbench._cli.results import Result, tell_results
from mortkit_workbench._presenting.figures import save_figure, table_figure
from mortkit_workbench._reading.groups import group_text

# Up to this many tables are shown in full; more take a line each.
_SHOWN_IN_FULL = 3
_LIMITS = ("qx_lower", "qx_upper", "ex_lower", "ex_upper")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mortality(parser, ages="the ages of the rows, such as 20-100; later life is one open row")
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
        help="in place of the rows, the remaining life at these ages, such as 0,65.5",
    )
    add(
        "--quantile",
        action="extend",
        type=values.numbers,
        default=[],
        metavar="SHARES",
        help="with --at, also the years within which these shares die, such as 0.25,0.75",
    )
    add_intervals(parser, "for qx and ex: Chiang's from counts, the delta method's from a fit")
    add_output(parser, plot="survivors and deaths")


@attrs.define
class Tabulated(Result):
    table: LifeTable = attrs.field(factory=LifeTable)
    limits: dict[str, list[float]] = attrs.field(factory=dict)
    lifetimes: list[dict[str, float]] = attrs.field(factory=list)

    @property
    def facts(self) -> dict[str, Any]:
        return facts_of(self.table)

    def rows(self) -> list[dict[str, float]]:
        return as_rows({**self.table.to_dict(), **self.limits})


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    if not args.at:
        refuse(args, ("quantile",), "goes with --at")
    elif args.intervals or args.level:
        raise MortkitError("--intervals is for the rows, which --at replaces. Give one of them.")
    sources, life = load_mortality(args).sources, life_maker(args)
    first = args.ages and args.ages[0]
    results = [
        _result(life(source, None if isinstance(source, LifeTable) else first), args)
        for source in sources
    ]
    tell_results(results)
    made = [result for result in results if not result.error]
    if args.plot:
        save_figure(table_figure([result.table for result in made]), args.plot)
    emit(
        args,
        text=lambda: _text(made, args),
        records=lambda: map(_record, results),
        rows=lambda: (row for result in made for row in _flat(result)),
    )


def _result(life: Life, args: argparse.Namespace) -> Tabulated:
    source = life.source
    result = Tabulated(life.group, life.law)
    with result.attempt():
        table = _shaped(life.mortality, args)
        if isinstance(source, Fit) and life.keywords:
            result.warnings += [f"Fit of {life.law}: {note}" for note in source.warnings]
        result.warnings += table.warnings
        if table.error:
            raise MortkitError(table.error)
        if args.level:
            result.limits = (
                bands(source, table, args.level, life.adjusted)
                if isinstance(source, Fit)
                else table.intervals(args.level)
            )
        if args.at:
            own = life.mortality.curve if isinstance(life.mortality, Fit) else life.mortality
            result.lifetimes = _lifetimes(own, table, args.at, args.quantile)
        # An adjusted curve knows nothing of the fit that it came from.
        own_facts = {"group": life.group, "deaths_left_out": life.facts()["deaths_left_out"]}
        result.table = attrs.evolve(table, **own_facts) if life.keywords else table
    return result


def _shaped(mortality: Mortality, args: argparse.Namespace) -> LifeTable:
    shape = {"ages": args.ages, "radix": args.radix, "abridge": args.abridge_at or args.abridge}
    if isinstance(mortality, LifeTable) and args.radix is None and not any(shape.values()):
        return mortality
    return mortkit.life_tables([mortality], **shape)[0]


def bands(
    fit: Fit, table: LifeTable, level: float, adjusted: Callable[[Curve], Curve] = lambda own: own
) -> dict[str, list[float]]:
    age, width = table.age, table.width
    # The last row's q is 1 whatever the parameters.
    q = band_of(fit, lambda curve: adjusted(curve).q(age[:-1], width[:-1]), level, (0, 1))
    e = band_of(fit, lambda curve: adjusted(curve).life_expectancy(age), level, (0, None))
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


def _record(result: Tabulated) -> dict[str, Any]:
    table, lifetimes = result.table, {"lifetimes": result.lifetimes} if result.lifetimes else {}
    facts = {"ax_convention": table.ax_convention, "closing": table.closing}
    return result.record(**facts, **result.facts, **lifetimes, rows=result.rows())


def _flat(result: Tabulated) -> list[dict[str, Any]]:
    said = noteworthy(result.facts)
    return [result.labelled(row | said) for row in result.lifetimes or result.rows()]


def _text(results: Sequence[Tabulated], args: argparse.Namespace) -> str:
    said = [*map(paragraph, statements([(result.group, result.facts) for result in results]))]
    if args.at:
        rows = [result.labelled(row) for result in results for row in result.lifetimes]
        key = (
            f"survival is from age {min(*args.at, results[0].table.age[0]):g}. mean, median and "
            "spread (standard deviation) are of the years still to live. mean_age and modal_age "
            "are ages at death."
        )
        return "\n".join([text_table(rows, digits=5), paragraph(key), *said])
    if len(results) <= _SHOWN_IN_FULL:
        return "\n\n".join(in_full(result, args.level) for result in results)
    lines = text_table([result.labelled(summary(result)) for result in results], digits=5)
    hint = "--format csv or json gives every row; --where chooses a population."
    return "\n".join([f"Life expectancy in {len(results)} tables", lines, *said, hint])


def summary(result: Tabulated) -> dict[str, float]:
    age, ex = result.table.age.tolist(), result.table.ex.tolist()
    figures = {f"e{x:g}": e for x, e in zip(age, ex, strict=True) if x in (age[0], 20, 65, 80)}
    limits = {f"e{age[0]:g}{n[2:]}": result.limits[n][0] for n in _LIMITS[2:] if result.limits}
    return {name: round(value, 2) for name, value in (figures | limits).items()}


def in_full(result: Tabulated, level: float | None) -> str:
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
    said = map(paragraph, statements([({}, result.facts)]))
    return "\n".join([paragraph(title), *said, text_table(rows), paragraph(table.closing)])


def _age_label(row: dict[str, float]) -> str:
    age, width = row["age"], row["width"]
    if width == math.inf:
        return f"{age:g}+"
    return f"{age:g}-{age + width - 1:g}" if width > 1 and width % 1 == age % 1 == 0 else f"{age:g}"


def _fixed(value: float, places: int) -> str:
    return "-" if math.isnan(value) else f"{value:.{places}f}" if value < 1e12 else f"{value:.4g}"
