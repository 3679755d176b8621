"""mortkit annuity"""

import argparse
import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import attrs

import mortkit
from mortkit import Curve, Fit, MortkitError, MortkitWarning, text_table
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
from mortkit_workbench._cli.output import add_output, check_outputs, emit, paragraph
from mortkit_workbench._cli.results import Result, tell_results
from mortkit_workbench._reading.selection import Selection

_STATUSES = ("joint", "last-survivor")
_TERMS = ("interest", "timing", "frequency", "term", "deferred")
_PAID = {"due": "in advance", "immediate": "in arrears", "continuous": "continuously"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("contract").add_argument
    add("--age", action="append", type=values.number, required=True, help="twice for two lives")
    add("--interest", type=_rate, required=True, metavar="RATE", help="yearly, as 0.03 or 3%%")
    add("--status", choices=_STATUSES, help="for two lives; by default both are shown")
    add(
        "--life",
        action="append",
        default=[],
        type=values.pair,
        metavar="KEY=VALUE",
        help="the population of each --age in turn, as --life sex=male --life sex=female",
    )
    add("--timing", choices=tuple(_PAID), default="due", help="by default due: in advance")
    add("--frequency", type=values.count, default=1, metavar="M", help="payments a year")
    add("--term", type=values.number, metavar="YEARS", help="the longest that payments last")
    add("--deferred", type=values.number, default=0.0, metavar="YEARS", help="before they begin")
    add(
        "--fractional",
        choices=("ax", "uniform", "constant-hazard", "balducci", "midpoint"),
        default="ax",
        help="where deaths fall between a table's ages; by default as its ax says",
    )
    add_mortality(parser, ages="use only the data at these ages, such as 50-100")
    add_intervals(parser, "for the annuity from a fit, by the delta method")
    add_output(parser)


def _rate(text: str) -> float:
    return values.number(text[:-1]) / 100 if text.endswith("%") else values.number(text)


@attrs.define
class _Value(Result):
    status: str = "single"
    figures: dict[str, float | None] = attrs.field(factory=dict)

    def row(self) -> dict[str, Any]:
        return self.figures if self.status == "single" else {"status": self.status, **self.figures}


def run(args: argparse.Namespace) -> None:
    if len(args.age) > 2:
        raise MortkitError("--age is given once for one life, or twice for two.")
    if len(args.age) == 1:
        refuse(args, ("status", "life"), "is for two lives, and --age gives one")
    if len(args.life) not in (0, 2):
        raise MortkitError("Give --life twice, once for each --age.")
    check_outputs(args)
    sources = load_mortality(args, cut_data=True)
    households = _couples(sources, args.life) if args.life else [[source] for source in sources]
    statuses = ["single"] if len(args.age) == 1 else [args.status] if args.status else _STATUSES
    results = [_value(lives, status, args) for lives in households for status in statuses]
    tell_results(results)
    made = [result for result in results if not result.error]
    terms = {"ages": args.age, **{name: getattr(args, name) for name in _TERMS}}
    emit(
        args,
        text=lambda: _text(made, args),
        records=lambda: (r.record(**terms, status=r.status, **r.figures) for r in results),
        rows=lambda: (r.labelled({**terms, **r.row()}) for r in made),
    )


def _couples(
    sources: Sequence[Mortality], lives: Sequence[tuple[str, str]]
) -> list[list[Mortality]]:
    """Pairs of populations that are alike in all but the keys which --life names."""
    groups, named = [group_of(source) for source in sources], {key.lower() for key, _ in lives}
    sides: list[dict[str, Mortality]] = [{}, {}]
    for side, (key, value) in zip(sides, lives, strict=True):
        try:
            chosen = Selection.of({key: value}).choose(groups)
        except MortkitError as error:
            raise MortkitError(str(error).replace("--where", "--life")) from None
        for i in chosen:
            rest = sorted((k, str(v)) for k, v in groups[i].items() if k.lower() not in named)
            if side.setdefault(str((rest, law_of(sources[i]))), sources[i]) is not sources[i]:
                raise MortkitError(f"--life {key}={value} matches several populations. Name one.")
    if not sides[0].keys() & sides[1].keys():
        raise MortkitError("No two populations differ only as --life says. Check --where.")
    return [[first, sides[1][rest]] for rest, first in sides[0].items() if rest in sides[1]]


def _value(lives: Sequence[Mortality], status: str, args: argparse.Namespace) -> _Value:
    first, last = group_of(lives[0]), group_of(lives[-1])
    group = {k: v if last.get(k) == v else f"{v}, {last.get(k)}" for k, v in first.items()}
    notes = [note for life in lives if not isinstance(life, Curve) for note in life.warnings]
    lasting = "life_expectancy" if args.term is None else "survival"
    names = ["annuity", *(["annuity_lower", "annuity_upper"] if args.level else [])]
    unknown = dict.fromkeys([*names, "death_benefit", lasting])
    result = _Value(group, law_of(lives[0]), notes, status=status, figures=unknown)
    who: dict[str, Any] = {
        "status": "joint" if status == "single" else status,
        "fractional": args.fractional,
    }
    terms: dict[str, Any] = {
        "age": args.age,
        **{name: getattr(args, name) for name in _TERMS},
        **who,
    }
    with result.attempt():
        annuity: Callable[[Any], float] = functools.partial(mortkit.annuity, **terms)
        figures = [annuity(lives), *_limits(lives, annuity, args.level)]
        timing = "continuous" if args.timing == "continuous" else "end-of-period"
        figures.append(mortkit.death_benefit(lives, **{**terms, "timing": timing}))
        result.figures.update(zip(unknown, figures, strict=False))
        try:
            result.figures[lasting] = (
                mortkit.joint_life_expectancy(lives, args.age, **who)
                if args.term is None
                else mortkit.joint_survival(lives, args.age, args.deferred + args.term, **who)
            )
        except MortkitError as error:
            # Discounting can give the annuity a value where the expectation has none.
            result.warnings.append(f"There is no {lasting}. {error}")
    return result


def _limits(lives: Sequence[Mortality], annuity: Any, level: float | None) -> list[float]:
    if level is None:
        return []
    if len(lives) > 1 or not isinstance(lives[0], Fit):
        raise MortkitError(
            "--intervals needs one fitted law: --law without --law-from or --life, or a saved fit."
        )
    band = lives[0].band(annuity, level=level, limits=(0, None))
    for note in band.notes:
        warnings.warn(note, MortkitWarning, stacklevel=1)
    return [band.lower, band.upper]


def _text(results: Sequence[_Value], args: argparse.Namespace) -> str:
    often = f" in {args.frequency} parts" * (args.frequency > 1)
    period = "year" if args.frequency == 1 else f"1/{args.frequency} year"
    terms = [
        f"{'Ages' if len(args.age) > 1 else 'Age'} {' and '.join(f'{age:g}' for age in args.age)}",
        f"interest {100 * args.interest:g}%",
        f"deferred {args.deferred:g} years" if args.deferred else "",
        "for life" if args.term is None else f"for at most {args.term:g} years",
    ]
    key = (
        f"annuity is the value of 1 a year, paid{often} {_PAID[args.timing]}. death_benefit is "
        "that of 1 paid "
        + ("at death." if args.timing == "continuous" else f"at the end of the {period} of death.")
        + " survival is to the end of the term." * (args.term is not None)
        + (f" The limits are at {100 * args.level:g}%." if args.level else "")
    )
    table = text_table([result.labelled(result.row()) for result in results], digits=7)
    return "\n".join([", ".join(filter(None, terms)), table, paragraph(key)])
