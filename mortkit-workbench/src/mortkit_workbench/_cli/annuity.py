"""mortkit annuity: the options of `annuities`, which populations make a couple, and the text.

Giving --age twice means two lives. Their populations are those that --life names, or one from each
of two files. With several rates of interest, the text is a grid with a column for each, unless it
has intervals.
"""

import argparse
import itertools
from collections.abc import Sequence
from typing import Any

from mortkit import MortkitError, text_table
from mortkit_workbench._cli import values
from mortkit_workbench._cli.adjusting import adjustment_keywords, said_of
from mortkit_workbench._cli.messages import tell
from mortkit_workbench._cli.mortality import (
    Loaded,
    add_intervals,
    add_mortality,
    load_mortality,
    refuse,
)
from mortkit_workbench._cli.output import add_output, check_outputs, emit, paragraph
from mortkit_workbench._cli.parser import advanced
from mortkit_workbench._cli.results import tell_results
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.couples import couples
from mortkit_workbench._studies.standards.results import flat_rows, labelled
from mortkit_workbench._studies.standards.valuation import STATUSES, Valuation, annuities

_CONTRACT = (
    *("status", "timing", "frequency", "term", "deferred", "fractional"),
    *("guarantee", "increase", "survivor"),
)
_PAID = {"due": "in advance", "immediate": "in arrears", "continuous": "continuously"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("contract").add_argument
    add(
        "--age",
        action="append",
        type=values.numbers,
        required=True,
        help="65, or a grid as 60,65,70; give it twice for two lives",
    )
    add(
        "--interest",
        action="extend",
        type=lambda text: [values.rate(part) for part in text.split(",")],
        required=True,
        metavar="RATE",
        help="yearly, as 0.03 or 3%%, or a grid as 3%%,4%%",
    )
    add("--status", choices=STATUSES, help="for two lives; by default both are shown")
    add(
        "--life",
        action="append",
        default=[],
        type=values.pair,
        metavar="KEY=VALUE",
        help="each life's population, as --life sex=male --life sex=female",
    )
    add("--timing", choices=tuple(_PAID), default="due", help="by default due: in advance")
    add("--frequency", type=values.count, default=1, metavar="M", help="payments a year")
    add("--term", type=values.number, metavar="YEARS", help="the longest that payments last")
    add("--deferred", type=values.number, default=0.0, metavar="YEARS", help="before they begin")
    add("--guarantee", type=values.number, metavar="YEARS", help="paid whoever dies, once begun")
    add("--increase", type=values.rate, metavar="RATE", help="of the payments each year, as 2%%")
    add(
        "--survivor",
        type=values.rate,
        metavar="FRACTION",
        help="pay 1 while the first life lasts, then this to the second, as 50%%",
    )
    add(
        "--fractional",
        choices=("ax", "uniform", "constant-hazard", "balducci", "midpoint"),
        default="ax",
        help="where deaths fall between a table's ages; by default as its ax says",
    )
    add_mortality(
        parser,
        ages="use only the data at these ages, as 50-100 or 60+",
        year="the year of the valuation, with --improvement or a forecast",
    )
    add_intervals(parser, "for the annuity, from a fit or a forecast")
    add_output(parser)
    advanced(parser, "--status", "--timing", "--fractional", "--ages")


def run(args: argparse.Namespace) -> None:
    if len(args.age) > 2:
        raise MortkitError(
            "--age is given once for one life, or twice for two. For a grid, write 60,65,70."
        )
    if len(args.age) == 1:
        refuse(args, ("status", "life", "survivor"), "is for two lives, and --age gives one")
    if args.survivor is not None:
        refuse(args, ("status",), "does not go with --survivor, which says who is paid")
    if len(args.life) not in (0, 2):
        raise MortkitError("Give --life twice, once for each --age.")
    check_outputs(args)
    loaded = load_mortality(args, households=list(itertools.product(*args.age)))
    keywords = {name: getattr(args, name) for name in _CONTRACT} | adjustment_keywords(args)
    second_age = args.age[1] if len(args.age) == 2 else None
    with quietly():
        results = annuities(
            _lives(loaded, args), args.age[0], args.interest, second_age=second_age, **keywords
        )
    tell_results(results)
    emit(
        args,
        text=lambda: _text([result for result in results if not result.error], args),
        records=results.records,
        rows=lambda: flat_rows(results),
    )


def _lives(loaded: Loaded, args: argparse.Namespace) -> list[Any]:
    """The populations, or the couples that --life or two files make of them."""
    if args.life:
        first, second = ({key: value} for key, value in args.life)
        return couples(loaded.sources, first, second)
    if len(args.age) == len(args.data) == 2 and loaded.one_from_each:
        first_life, second_life = (
            f"{name} for the life aged {_listed(ages)}"
            for name, ages in zip(args.data, args.age, strict=True)
        )
        tell(f"A couple: {first_life}, and {second_life}.")
        return list(zip(loaded.sources[::2], loaded.sources[1::2], strict=True))
    return loaded.sources


def _listed(numbers: Sequence[float], unit: str = "") -> str:
    *others, last = (f"{number:g}{unit}" for number in dict.fromkeys(numbers))
    return f"{', '.join(others)} or {last}" if others else last


def _text(results: Sequence[Valuation], args: argparse.Namespace) -> str:
    rates = list(dict.fromkeys(args.interest))
    as_grid = len(rates) > 1 and not args.level
    rows = _grid(results) if as_grid else [_row(result, args) for result in results]
    # Each household's lives stand behind all its statuses, ages and rates, and are counted once.
    first = results[0]
    households = [r for r in results if (r.status, r.interest) == (first.status, first.interest)]
    distinct = {(str(r.group), r.law, *r.adjustments): r for r in households}
    lines = [paragraph(_contract(args)), text_table(rows, digits=7), paragraph(_key(args, as_grid))]
    return "\n".join([*lines, *said_of(list(distinct.values()))])


def _row(result: Valuation, args: argparse.Namespace) -> dict[str, Any]:
    """Without the ages and the interest, where the heading gives the only ones."""
    row = result.summary() | {"interest": f"{100 * result.interest:g}%"}
    if len(set(args.interest)) == 1:
        del row["interest"]
    if all(len(ages) == 1 for ages in args.age):
        row = {name: value for name, value in row.items() if name not in ("age", "second_age")}
    return labelled(result, row)


def _grid(results: Sequence[Valuation]) -> list[dict[str, Any]]:
    """A row for each population, age and status, with a column for each rate of interest."""
    rows: list[dict[str, Any]] = []
    by_life: dict[str, dict[str, Any]] = {}
    for result in results:
        keys = ("age", "second_age", "status")
        life = labelled(result, {k: v for k, v in result.summary().items() if k in keys})
        column = f"{100 * result.interest:g}%"
        # Two populations may have the same label, and then each has its own row.
        if str(life) not in by_life or column in by_life[str(life)]:
            rows.append(dict(life))
            by_life[str(life)] = rows[-1]
        by_life[str(life)][column] = result.annuity
    return rows


def _contract(args: argparse.Namespace) -> str:
    ages = " and ".join(map(_listed, args.age))
    terms = [f"Ages {ages}" if len(args.age) > 1 else f"Age {ages}"]
    terms.append(f"interest {_listed([100 * rate for rate in args.interest], '%')}")
    if args.deferred:
        terms.append(f"deferred {args.deferred:g} years")
    terms.append("for life" if args.term is None else f"for at most {args.term:g} years")
    if args.guarantee:
        terms.append(f"guaranteed for {args.guarantee:g} years")
    if args.increase:
        terms.append(f"rising by {100 * args.increase:g}% a year")
    if args.survivor is not None:
        terms.append(f"{100 * args.survivor:g}% to the second life alone")
    return ", ".join(terms)


def _key(args: argparse.Namespace, as_grid: bool) -> str:
    paid, period = _PAID[args.timing], "year"
    if args.frequency > 1:
        paid, period = f"in {args.frequency} parts {paid}", f"1/{args.frequency} year"
    if as_grid:
        return f"Each is the value of 1 a year, paid {paid}. --format csv adds the death benefits."
    when = "at death" if args.timing == "continuous" else f"at the end of the {period} of death"
    key = [
        f"annuity is the value of 1 a year, paid {paid}.",
        f"death_benefit is that of 1 paid {when}.",
    ]
    if args.term is not None:
        key.append("survival is to the end of the term.")
    if args.survivor is not None:
        key.append("The figures beside the annuity are for the second death.")
    if args.level:
        key.append(f"annuity_lower to annuity_upper is its {100 * args.level:g}% interval.")
    return " ".join(key)
