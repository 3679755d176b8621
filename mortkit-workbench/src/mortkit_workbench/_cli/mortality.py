"""The mortality that table and annuity work on: data, a law fitted to them, or a given curve."""

import argparse
import os
import re
from collections.abc import Sequence
from typing import Any

import mortkit
from mortkit import Curve, Fit, LifeTable, MortkitError, Observations
from mortkit_workbench._cli import values
from mortkit_workbench._cli.data import add_data, conditions, load_data, once_each
from mortkit_workbench._cli.messages import progress
from mortkit_workbench._hmd_protocol import hmd_life_tables
from mortkit_workbench._reading.selection import Selection
from mortkit_workbench._saved import is_saved_fit, load

Mortality = Curve | Fit | LifeTable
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


def add_intervals(parser: argparse.ArgumentParser, what: str) -> None:
    add = parser.add_argument_group("uncertainty").add_argument
    add("--intervals", action="store_true", help=f"confidence limits {what}")
    add("--level", type=values.number, metavar="P", help="their level; by default 0.95")


def _own_ax(text: str) -> dict[float, float]:
    return {values.number(age): years for age, years in values.named_numbers(text)}


def load_mortality(args: argparse.Namespace, *, cut_data: bool = False) -> list[Mortality]:
    """What DATA and the options describe. With `cut_data`, --ages drops the data outside it."""
    _check_options(args)
    if given := _given_mortality(args):
        refuse(args, _FOR_DATA, "applies to data, and DATA is a curve or a fit already")
        return given
    if args.parameters and args.law is None:
        raise MortkitError("--parameters needs a law's name, as DATA or by --law.")
    ages = None if cut_data else args.ages
    where = conditions(args.where)
    # The protocol looks at both sexes, whichever is chosen.
    unsexed = {key: value for key, value in where.items() if key.lower() != "sex"}
    among = load_data(args, where=unsexed if args.method else where)
    chosen: Sequence[Observations] = among.where(**where) if args.method else among
    law = args.law and (_ready_curve(args.law, args) or mortkit.law(args.law))
    if isinstance(law, mortkit.Law) and args.law_from is None:
        with progress(law.label) as bar:
            fit_ages = args.fit_ages or args.ages
            return [*mortkit.fit_many(law, chosen, ages=fit_ages, fitter=args.fitter, progress=bar)]
    if isinstance(law, Curve):
        refuse(args, ("fit_ages", "fitter"), "is for fitting, and --law is a ready curve")
    if cut_data:
        chosen = [data.select(args.ages) for data in chosen]
    if args.method:
        return [*hmd_life_tables(chosen, among=among, ages=ages)]
    keywords = {name: getattr(args, name) for name in _FOR_DATA[2:]}
    return [*mortkit.life_tables(chosen, ages=ages, law=law, **keywords)]


def _check_options(args: argparse.Namespace) -> None:
    if args.method:
        refuse(args, _FOR_DATA[1:], "does not go with --method hmd, which settles it")
    if args.law is None:
        refuse(args, ("law_from", "fit_ages", "fitter"), "is for a law, and --law names none")
    elif args.law_from is None:
        refuse(args, ("ax", "sex"), "is for the data's own rates, and only --law-from keeps any")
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


def group_of(mortality: Mortality) -> dict[str, Any]:
    return {} if isinstance(mortality, Curve) else dict(mortality.group)


def law_of(mortality: Mortality) -> str | None:
    return None if isinstance(mortality, LifeTable) else mortality.law.label
