"""The mortality that table and annuity work on: data, a law fitted to them, or a given curve."""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import mortkit
from mortkit import Curve, LifeTable, Microdata, MortkitError, Observations
from mortkit_workbench._cli import values
from mortkit_workbench._cli.adjusting import Mortality, add_adjustments, generations, is_adjusted
from mortkit_workbench._cli.data import add_data, conditions, load_data, once_each
from mortkit_workbench._cli.fitting import add_standard, fit_one_law, with_standards
from mortkit_workbench._cli.messages import progress
from mortkit_workbench._reading.saved import is_saved_fit, load
from mortkit_workbench._reading.selection import Selection
from mortkit_workbench._studies.hmd_protocol import hmd_life_tables
from mortkit_workbench._studies.standards.matching import group_of

_FOR_DATA = ("method", "law", "law_from", "fit_ages", "fitter", "ax", "sex")


def add_mortality(parser: argparse.ArgumentParser, *, ages: str) -> None:
    add_data(parser, required=True, also="; or saved fits, a published curve, or a law's name")
    add = parser.add_argument_group("mortality").add_argument
    add("--ages", type=values.age_range, help=ages)
    add("--method", choices=("hmd",), help="the Human Mortality Database's protocol")
    add("--law", help="fit this law and use its single ages; or a published curve")
    add("--law-from", type=values.number, metavar="AGE", help="keep the data's rates until AGE")
    add(
        "--fit-ages",
        type=values.age_range,
        metavar="AGES",
        help="by default --ages, or with --law-from, from 20 years before it",
    )
    add("--fitter", help="see mortkit fitters; by default the one that suits the data")
    add(
        "--parameters",
        action="extend",
        default=[],
        type=values.named_numbers,
        metavar="NAME=VALUE",
        help="of the law named as DATA or by --law, such as a=3e-5,b=0.1; nothing is then fitted",
    )
    add(
        "--ax",
        type=lambda text: _own_ax(text) if "=" in text else text,
        help="midpoint, andreev-kingkade, coale-demeny, greville, constant-hazard; "
        "or years by age, as 0=0.1,1=1.5",
    )
    add("--sex", choices=("female", "male", "total"), help="for infants' ax, if DATA does not say")
    add_adjustments(parser)
    add_standard(parser, purpose="for a --law that is relative to one")


def add_intervals(parser: argparse.ArgumentParser, what: str) -> None:
    add = parser.add_argument_group("uncertainty").add_argument
    add("--intervals", action="store_true", help=f"confidence limits {what}")
    add("--level", type=values.number, metavar="P", help="their level; by default 0.95")


def _own_ax(text: str) -> dict[float, float]:
    return {values.number(age): years for age, years in values.named_numbers(text)}


class Loaded(NamedTuple):
    sources: list[Mortality]
    # Whether each of DATA gave one of them, where deaths and exposures would give them together.
    one_from_each: bool


def load_mortality(args: argparse.Namespace, *, cut_data: bool = False) -> Loaded:
    """What DATA and the options describe. With `cut_data`, --ages drops the data outside it."""
    _check_options(args)
    if given := _given_mortality(args):
        reason = "applies to data, and DATA is a curve or a fit already"
        refuse(args, (*_FOR_DATA, "standard"), reason)
        return Loaded(_along_generations(given, args), len(given) == len(args.data))
    if args.parameters and args.law is None:
        raise MortkitError("--parameters needs a law's name, as DATA or by --law.")
    if args.method:
        return Loaded(_along_generations(_by_protocol(args, cut_data), args), False)
    chosen = generations(load_data(args), args)
    apart = len({data.source for data in chosen}) == len(chosen) == len(args.data)
    return Loaded(_from_data(chosen, args, cut_data), apart)


def _from_data(chosen: Sequence[Any], args: argparse.Namespace, cut_data: bool) -> list[Mortality]:
    law = args.law and (_ready_curve(args.law, args) or mortkit.law(args.law))
    if isinstance(law, mortkit.Law) and args.law_from is None:
        with progress(law.label) as bar:
            keywords = {"ages": args.fit_ages or args.ages, "fitter": args.fitter, "progress": bar}
            return [*with_standards(fit_one_law, chosen, [law], args, **keywords)]
    if isinstance(law, Curve):
        refuse(args, ("fit_ages", "fitter", "standard"), "is for fitting, and --law is a curve")
    keywords = {name: getattr(args, name) for name in _FOR_DATA[2:]}

    def tables(populations: Sequence[Any], laws: Sequence[Any]) -> list[LifeTable]:
        def made(data: Sequence[Any], ages: Any) -> list[LifeTable]:
            return mortkit.life_tables(data, ages=ages, law=laws[0], **keywords)

        return _tables_at_ages(made, populations, args, cut_data)

    if isinstance(law, mortkit.Law):
        return [*with_standards(tables, chosen, [law], args)]
    return [*tables(chosen, [law])]


def _by_protocol(args: argparse.Namespace, cut_data: bool) -> list[Mortality]:
    # The protocol looks at both sexes, whichever is chosen.
    where = conditions(args.where)
    unsexed = {key: value for key, value in where.items() if key.lower() != "sex"}
    among = [_by_age(data) for data in load_data(args, where=unsexed)]
    chosen = [among[i] for i in Selection.of(where).choose([data.group for data in among])]

    def made(data: Sequence[Any], ages: Any) -> list[LifeTable]:
        return hmd_life_tables(data, among=among, ages=ages)

    return [*_tables_at_ages(made, chosen, args, cut_data)]


def _tables_at_ages(
    made: Callable[[Sequence[Any], Any], list[LifeTable]],
    populations: Sequence[Any],
    args: argparse.Namespace,
    cut_data: bool,
) -> list[LifeTable]:
    if cut_data:
        cut = (
            [_by_age(data).select(args.ages) for data in populations] if args.ages else populations
        )
        return made(cut, None)
    tables = made(populations, args.ages)
    if args.ages is None or args.ages[1] is None or not (is_adjusted(args) or args.cohort):
        return tables
    # The ages after the last row are adjusted one by one too, before they are summed up.
    whole = made(populations, (args.ages[0], None))
    return [short if long.error else long for short, long in zip(tables, whole, strict=True)]


def _by_age(data: Any) -> Observations:
    return data if isinstance(data, Observations) else cast(Microdata, data).observations()


def _along_generations(sources: list[Mortality], args: argparse.Namespace) -> list[Mortality]:
    found = generations(sources, args)
    return [*(mortkit.life_tables(found) if isinstance(found[0], Observations) else found)]


def _check_options(args: argparse.Namespace) -> None:
    if args.method:
        refuse(args, _FOR_DATA[1:], "does not go with --method hmd, which settles it")
    if args.law is None:
        refuse(
            args,
            ("law_from", "fit_ages", "fitter", "standard"),
            "is for a law, and --law names none",
        )
    elif args.law_from is None:
        refuse(args, ("ax", "sex"), "is for the data's own rates, and only --law-from keeps any")
    if not args.improvement:
        refuse(args, ("base_year", "year"), "goes with --improvement")
    if args.level is not None and not 0 < args.level < 1:
        raise MortkitError(f"--level is a probability such as 0.95, not {args.level:g}.")
    args.level = args.level or (0.95 if args.intervals else None)


def refuse(args: argparse.Namespace, options: Sequence[str], reason: str) -> None:
    for name in options:
        if getattr(args, name) not in (None, []):
            raise MortkitError(f"--{name.replace('_', '-')} {reason}. Leave it out.")


def _given_mortality(args: argparse.Namespace) -> list[Mortality]:
    """The curves and saved fits among DATA, which is either all of it or none."""
    found: list[Mortality] = []
    data = []
    for name in args.data:
        if is_saved_fit(name):
            saved = load(name)
            found += saved if isinstance(saved, list) else [saved]
        elif os.path.exists(name) or not _is_law_or_curve(name):
            data.append(name)
        elif curve := _ready_curve(name, args):
            found.append(curve)
        else:
            example = ",".join(f"{key}=…" for key in mortkit.law(name).parameters)
            raise MortkitError(
                f"{name} is a law. Give its values (--parameters {example}), or fit it to data "
                f"(mortkit {args.command} DATA --law {name})."
            )
    if found and data:
        raise MortkitError(f"DATA mixes {data[0]} with curves or fits. Give one kind at a time.")
    if not found:
        return []
    if not any(isinstance(one, Curve) for one in found):
        refuse(args, ("parameters",), "is for a law's name, and DATA is saved fits")
    return [found[i] for i in Selection.of(conditions(args.where)).choose([*map(group_of, found)])]


def _is_law_or_curve(name: str) -> bool:
    known = {law.name for law in mortkit.laws(unlisted=True)}
    return name in mortkit.curves() or re.split("[:+]", name)[0] in known or name in known


def _ready_curve(name: str, args: argparse.Namespace) -> Curve | None:
    if args.parameters:
        return mortkit.law(name)(**once_each(args.parameters, "--parameters"))
    # A curve that shares its law's name must not stand in for a fit of that law.
    if name == args.law and name in {law.name for law in mortkit.laws()}:
        return None
    return mortkit.curves().get(name)
