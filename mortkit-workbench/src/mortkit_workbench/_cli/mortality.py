"""The mortality that table and annuity work on.

DATA may be saved fits, a saved forecast or a curve, which are taken as they are; or data, from
which the options make life tables or fits.
"""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import mortkit
from mortkit import Curve, LifeTable, MortkitError
from mortkit_workbench._cli import values
from mortkit_workbench._cli.adjusting import add_adjustments
from mortkit_workbench._cli.data import add_data, conditions, load_data, once_each
from mortkit_workbench._cli.fitting import add_open_group, add_standard, fit_one_law, with_standards
from mortkit_workbench._cli.messages import progress
from mortkit_workbench._cli.parser import advanced, essential, flags_of
from mortkit_workbench._reading.saved import is_saved, load
from mortkit_workbench._reading.selection import Selection
from mortkit_workbench._studies.crude import by_age
from mortkit_workbench._studies.hmd_protocol import hmd_life_tables
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.cohorts import of_cohort
from mortkit_workbench._studies.standards.lives import (
    as_list,
    check_one_year,
    cohorts_of,
    tables_at,
)
from mortkit_workbench._studies.standards.matching import group_of

# The options that are keywords of `mortkit.life_tables`, under the same names.
_FOR_LIFE_TABLES = ("law_from", "fit_ages", "fitter", "ax", "sex")


def add_mortality(parser: argparse.ArgumentParser, *, ages: str, year: str) -> None:
    """`ages` and `year` are the help of those options."""
    earlier = flags_of(parser)
    add_data(parser, required=True, also="; or a saved fit or forecast, a curve, or a law's name")
    group = parser.add_argument_group("mortality")
    add = group.add_argument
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
    add_open_group(group, default=False)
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
    add_standard(parser, purpose="for a --law that is relative to one")
    advanced(parser, *flags_of(parser) - earlier)
    essential(parser, "--where", "--ages", "--law")
    add_adjustments(parser, year=year)


def add_intervals(parser: argparse.ArgumentParser, what: str) -> None:
    add = parser.add_argument_group("uncertainty").add_argument
    add("--intervals", action="store_true", help=f"add intervals {what}")
    add("--level", type=values.level, metavar="P", help="their level; by default 0.95")


def _own_ax(text: str) -> dict[float, float]:
    pairs = [(values.number(age), years) for age, years in values.named_numbers(text)]
    if len(dict(pairs)) < len(set(pairs)):
        raise argparse.ArgumentTypeError("an age is given twice. Keep one")
    return dict(pairs)


class Loaded(NamedTuple):
    sources: list[Any]
    # Whether each of DATA gave one of them in turn, where deaths and exposures give one together.
    one_from_each: bool


def load_mortality(
    args: argparse.Namespace, *, households: Sequence[Sequence[float]] = ()
) -> Loaded:
    """What DATA and the options describe.

    `households` are the ages of the lives to be valued. With them, --ages drops the data outside
    it, and --cohort takes the diagonal of each life's own year of birth.
    """
    _check_options(args)
    if given := _given_mortality(args):
        reason = "applies to data, and DATA is a curve, a fit or a forecast already"
        refuse(args, ("method", "law", *_FOR_LIFE_TABLES, "standard", "include_open"), reason)
        return Loaded(given, len(given) == len(args.data))
    if args.parameters and args.law is None:
        raise MortkitError("--parameters needs a law's name, as DATA or by --law.")
    if args.method:
        return Loaded(_by_protocol(args, bool(households)), False)
    cohorts = _cohorts(list(load_data(args)), args, households)
    apart = all(len({data.source for data in one}) == len(one) == len(args.data) for one in cohorts)
    chosen = [data for one in cohorts for data in one]
    return Loaded(_from_data(chosen, args, bool(households)), apart)


def _cohorts(
    populations: list[Any], args: argparse.Namespace, households: Sequence[Sequence[float]]
) -> list[list[Any]]:
    """The populations of each cohort that is needed. Tables are made, and laws fitted, to these."""
    if args.cohort is None:
        return [populations]
    if args.improvement:
        check_one_year(populations)
        return [populations]
    years = [born for ages in households for born in cohorts_of(args.cohort, ages)]
    with quietly():  # the result repeats the warning
        return [of_cohort(populations, born) for born in dict.fromkeys(years or [args.cohort])]


def _from_data(chosen: Sequence[Any], args: argparse.Namespace, cut_data: bool) -> list[Any]:
    law = args.law and (_ready_curve(args.law, args) or mortkit.law(args.law))
    if isinstance(law, mortkit.Law) and args.law_from is None:
        with progress(law.label) as bar:
            keywords = {"ages": args.fit_ages or args.ages, "fitter": args.fitter, "progress": bar}
            keywords["include_open"] = args.include_open
            return [*with_standards(fit_one_law, chosen, [law], args, **keywords)]
    if args.include_open:
        raise MortkitError("--include-open is for a --law that is fitted without --law-from.")
    if isinstance(law, Curve):
        refuse(args, ("fit_ages", "fitter", "standard"), "is for fitting, and --law is a curve")
    keywords = {name: getattr(args, name) for name in _FOR_LIFE_TABLES}
    if not (law or cut_data or any(keywords.values())):
        # Records are then kept, which the intervals of a register need.
        return list(chosen)

    def tables(populations: Sequence[Any], laws: Sequence[Any]) -> list[LifeTable]:
        def made(data: Sequence[Any], ages: Any) -> list[LifeTable]:
            return mortkit.life_tables(data, ages=ages, law=laws[0], **keywords)

        return _tables_at_ages(made, populations, args, cut_data)

    if isinstance(law, mortkit.Law):
        return [*with_standards(tables, chosen, [law], args)]
    return [*tables(chosen, [law])]


def _by_protocol(args: argparse.Namespace, cut_data: bool) -> list[Any]:
    # The protocol looks at both sexes, whichever is chosen.
    where = conditions(args.where)
    unsexed = {key: value for key, value in where.items() if key.lower() != "sex"}
    among = [by_age(data) for data in load_data(args, where=unsexed)]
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
        cut = [by_age(data).select(args.ages) for data in populations] if args.ages else populations
        return made(cut, None)
    past_rows = args.at or args.multiple is not None or args.improvement or args.cohort
    return tables_at(lambda ages: made(populations, ages), args.ages, bool(past_rows))


def _check_options(args: argparse.Namespace) -> None:
    if args.method:
        refuse(
            args,
            ("law", *_FOR_LIFE_TABLES, "include_open"),
            "does not go with --method hmd, which settles it",
        )
    if args.law is None:
        refuse(
            args,
            ("law_from", "fit_ages", "fitter", "standard"),
            "is for a law, and --law names none",
        )
    elif args.law_from is None:
        refuse(args, ("ax", "sex"), "is for the data's own rates, and only --law-from keeps any")
    args.level = args.level or (0.95 if args.intervals else None)


def refuse(args: argparse.Namespace, options: Sequence[str], reason: str) -> None:
    for name in options:
        if (value := getattr(args, name)) is not False and value not in (None, []):
            raise MortkitError(f"--{name.replace('_', '-')} {reason}. Leave it out.")


def _given_mortality(args: argparse.Namespace) -> list[Any]:
    """The curves and saved results among DATA, which is either all of it or none."""
    found: list[Any] = []
    data = []
    for name in args.data:
        if is_saved(name):
            found += as_list(load(name))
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
        raise MortkitError(
            f"DATA mixes {data[0]} with curves, fits or forecasts. Give one kind at a time."
        )
    if not found:
        return []
    if not any(isinstance(one, Curve) for one in found):
        refuse(args, ("parameters",), "is for a law's name, and DATA is a saved result")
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
