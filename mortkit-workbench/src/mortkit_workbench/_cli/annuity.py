"""mortkit annuity"""

import argparse
import functools
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, cast

import attrs

import mortkit
from mortkit import Curve, Fit, MortkitError, text_table
from mortkit_workbench._cli import values
from mortkit_workbench._cli.adjusting import (
    Life,
    band_of,
    facts_of,
    life_maker,
    noteworthy,
    statements,
)
from mortkit_workbench._cli.households import households
from mortkit_workbench._cli.mortality import add_intervals, add_mortality, load_mortality, refuse
from mortkit_workbench._cli.output import add_output, check_outputs, emit, paragraph
from mortkit_workbench._cli.results import Result, tell_results

_STATUSES = ("joint", "last-survivor")
_TERMS = ("interest", "timing", "frequency", "term", "deferred")
_BENEFITS = ("guarantee", "increase", "survivor")
_PAID = {"due": "in advance", "immediate": "in arrears", "continuous": "continuously"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("contract").add_argument
    add("--age", action="append", type=values.number, required=True, help="twice for two lives")
    add(
        "--interest", type=values.rate, required=True, metavar="RATE", help="yearly, as 0.03 or 3%%"
    )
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
    add("--guarantee", type=values.number, metavar="YEARS", help="paid whoever dies, once begun")
    add("--increase", type=values.rate, metavar="RATE", help="of the payments each year, as 2%%")
    add(
        "--survivor",
        type=values.rate,
        metavar="FRACTION",
        help="pay 1 while the first life lasts, then this much to the second, as 50%%",
    )
    add(
        "--fractional",
        choices=("ax", "uniform", "constant-hazard", "balducci", "midpoint"),
        default="ax",
        help="where deaths fall between a table's ages; by default as its ax says",
    )
    add_mortality(parser, ages="use only the data at these ages, such as 50-100")
    add_intervals(parser, "for the annuity from a fit, by the delta method")
    add_output(parser)


@attrs.define
class _Value(Result):
    status: str = "single"
    figures: dict[str, float | None] = attrs.field(factory=dict)
    facts: dict[str, Any] = attrs.field(factory=dict)

    def row(self) -> dict[str, Any]:
        return self.figures if self.status == "single" else {"status": self.status, **self.figures}


def run(args: argparse.Namespace) -> None:
    if len(args.age) > 2:
        raise MortkitError("--age is given once for one life, or twice for two.")
    if len(args.age) == 1:
        refuse(args, ("status", "life", "survivor"), "is for two lives, and --age gives one")
    if args.survivor is not None:
        refuse(args, ("status",), "does not go with --survivor, which says who is paid")
    if len(args.life) not in (0, 2):
        raise MortkitError("Give --life twice, once for each --age.")
    check_outputs(args)
    loaded, life = load_mortality(args, cut_data=True), life_maker(args)
    results = []
    for household in households(loaded, args):
        lives = [life(source, args.age[place], place) for place, source in enumerate(household)]
        results += [_value(lives, status, args) for status in _statuses(args)]
    tell_results(results)
    made = [result for result in results if not result.error]
    terms = {"ages": args.age, **{name: getattr(args, name) for name in _TERMS}, **_benefits(args)}
    emit(
        args,
        text=lambda: _text(made, args),
        records=lambda: (
            r.record(**terms, status=r.status, **r.figures, **r.facts) for r in results
        ),
        rows=lambda: (r.labelled({**terms, **r.row(), **noteworthy(r.facts)}) for r in made),
    )


def _statuses(args: argparse.Namespace) -> Sequence[str]:
    if len(args.age) == 1:
        return ["single"]
    return (
        ["survivor"] if args.survivor is not None else [args.status] if args.status else _STATUSES
    )


def _benefits(args: argparse.Namespace) -> dict[str, float]:
    return {name: getattr(args, name) for name in _BENEFITS if getattr(args, name) is not None}


def _value(lives: Sequence[Life], status: str, args: argparse.Namespace) -> _Value:
    first, last = lives[0].group, lives[-1].group
    group = {k: v if last.get(k) == v else f"{v}, {last.get(k)}" for k, v in first.items()}
    sources = [life.source for life in lives]
    notes = [
        note for source in sources if not isinstance(source, Curve) for note in source.warnings
    ]
    lasting = "life_expectancy" if args.term is None else "survival"
    names = ["annuity", *(["annuity_lower", "annuity_upper"] if args.level else [])]
    unknown = dict.fromkeys([*names, "death_benefit", lasting])
    law = lives[0].law and ", ".join(dict.fromkeys(str(life.law) for life in lives))
    result = _Value(group, law, notes, status=status, figures=unknown, facts=facts_of(sources[0]))
    # Beside an annuity to a survivor, the other figures are for the second death.
    who: dict[str, Any] = {
        "status": {"single": "joint", "survivor": "last-survivor"}.get(status, status),
        "fractional": args.fractional,
    }
    terms: dict[str, Any] = {
        "age": args.age,
        **{name: getattr(args, name) for name in _TERMS},
        **who,
    }
    paid: dict[str, Any] = (
        terms | _benefits(args) | ({"status": "joint"} if status == "survivor" else {})
    )
    with result.attempt():
        mortality = [life.mortality for life in lives]
        annuity: Any = functools.partial(mortkit.annuity, **paid)
        figures = [annuity(mortality), *_limits(lives, annuity, args.level)]
        timing = "continuous" if args.timing == "continuous" else "end-of-period"
        figures.append(mortkit.death_benefit(mortality, **{**terms, "timing": timing}))
        result.figures.update(zip(unknown, figures, strict=False))
        result.facts = _facts(lives)
        try:
            result.figures[lasting] = (
                mortkit.joint_life_expectancy(mortality, args.age, **who)
                if args.term is None
                else mortkit.joint_survival(mortality, args.age, args.deferred + args.term, **who)
            )
        except MortkitError as error:
            # Discounting can give the annuity a value where the expectation has none.
            result.warnings.append(f"There is no {lasting}. {error}")
    return result


def _facts(lives: Sequence[Life]) -> dict[str, Any]:
    facts, last = lives[0].facts(), lives[-1].facts()
    facts["adjustments"] = list(dict.fromkeys(facts["adjustments"] + last["adjustments"]))
    if lives[0].source is not lives[-1].source:
        left_out = Counter(facts["deaths_left_out"]) + Counter(last["deaths_left_out"])
        facts["deaths_left_out"] = dict(left_out)
    return facts


def _limits(lives: Sequence[Life], annuity: Any, level: float | None) -> list[float]:
    """Two fits are to different people, so their errors are independent."""
    if level is None:
        return []
    if not all(isinstance(life.source, Fit) for life in lives):
        raise MortkitError(
            "--intervals needs one fitted law for each life: --law without --law-from, or a "
            "saved fit."
        )
    distances = []
    for fit in {id(life.source): life.source for life in lives}.values():

        def value(curve: Curve, fit: Any = fit) -> Any:
            return annuity(
                [one.adjusted(curve) if one.source is fit else one.mortality for one in lives]
            )

        band = band_of(cast(Fit, fit), value, level, (0, None))
        distances.append((band.estimate - band.lower, band.upper - band.estimate))
    below, above = (math.hypot(*side) for side in zip(*distances, strict=True))
    return [max(band.estimate - below, 0.0), band.estimate + above]


def _text(results: Sequence[_Value], args: argparse.Namespace) -> str:
    often = f" in {args.frequency} parts" * (args.frequency > 1)
    period = "year" if args.frequency == 1 else f"1/{args.frequency} year"
    terms = [
        f"{'Ages' if len(args.age) > 1 else 'Age'} {' and '.join(f'{age:g}' for age in args.age)}",
        f"interest {100 * args.interest:g}%",
        f"deferred {args.deferred:g} years" if args.deferred else "",
        "for life" if args.term is None else f"for at most {args.term:g} years",
        f"guaranteed for {args.guarantee:g} years" if args.guarantee else "",
        f"rising by {100 * args.increase:g}% a year" if args.increase else "",
        "" if args.survivor is None else f"{100 * args.survivor:g}% to the second life alone",
    ]
    key = (
        f"annuity is the value of 1 a year, paid{often} {_PAID[args.timing]}. death_benefit is "
        "that of 1 paid "
        + ("at death." if args.timing == "continuous" else f"at the end of the {period} of death.")
        + " survival is to the end of the term." * (args.term is not None)
        + " The figures beside the annuity are for the second death." * (args.survivor is not None)
        + (f" The limits are at {100 * args.level:g}%." if args.level else "")
    )
    table = text_table([result.labelled(result.row()) for result in results], digits=7)
    # Each household's lives stand behind all its statuses, and are counted once.
    said = statements([(r.group, r.facts) for r in results if r.status == results[0].status])
    return "\n".join(
        [paragraph(", ".join(filter(None, terms))), table, *map(paragraph, [key, *said])]
    )
