"""The options that say how to fit, and the fits that they ask for.

The commands that fit share these options, so that they mean the same in each. They become keywords
of the core's functions. With --standard, each population's laws are first given its own table.
"""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

import mortkit
from mortkit import Law, MortkitError
from mortkit_workbench._cli import values
from mortkit_workbench._cli.data import (
    add_reading_options,
    conditions,
    load_with_options,
    once_each,
)
from mortkit_workbench._cli.messages import tell
from mortkit_workbench._cli.parser import advanced, essential, flags_of
from mortkit_workbench._cli.workers import add_workers
from mortkit_workbench._studies.standards import tables
from mortkit_workbench._studies.standards.relative import by_standard, chosen_standards


def add_fitting(parser: argparse.ArgumentParser, *, one_law: bool) -> None:
    """`one_law` adds the options that name a law's parameters."""
    group = parser.add_argument_group("fitting")
    add = group.add_argument
    add("--ages", type=values.age_range, help="use only the data at these ages, as 30-90 or 60+")
    add("--fitter", help="see mortkit fitters; by default the one that suits the data")
    add("--weights", choices=("equal", "exposure"), help="for least squares and its kin")
    add_open_group(group, default=False)
    add("--scale-errors", action="store_true", help="widen standard errors for overdispersion")
    add(
        "--option",
        action="append",
        default=[],
        type=values.pair,
        metavar="NAME=VALUE",
        help="of the law (degree=3) or the fitter"
        if one_law
        else "of the fitter (through=30,60,90)",
    )
    if one_law:
        numbers: dict[str, Any] = {"type": values.named_numbers, "metavar": "NAME=VALUE"}
        add("--start", action="extend", default=[], help="a value to try too", **numbers)
        add("--fixed", action="extend", default=[], help="hold a parameter", **numbers)
        add(
            "--free",
            action="extend",
            default=[],
            type=values.names,
            metavar="NAME",
            help="estimate a parameter that the law holds",
        )
        add(
            "--bounds",
            action="append",
            default=[],
            type=values.named_bounds,
            metavar="NAME=LOWER:UPPER",
            help="in place of the law's; leave an end empty for no limit",
        )
    advanced(group)
    essential(group, "--ages", "--fitter", *(["--fixed"] if one_law else []))
    add_workers(parser)


def add_open_group(group: Any, *, default: bool) -> None:
    """Both flags, in every command that fits, whichever of them is its default."""
    for flag, used, meaning in (
        ("--include-open", True, "use an open last age group too"),
        ("--exclude-open", False, "leave an open last age group out"),
    ):
        group.add_argument(
            flag,
            dest="include_open",
            action="store_const",
            const=used,
            default=default,
            help=f"{meaning} (the default)" if used == default else meaning,
        )
    advanced(group, "--include-open", "--exclude-open")


def add_standard(
    parser: argparse.ArgumentParser,
    *,
    purpose: str = "for the laws that need a standard",
    required: bool = False,
) -> None:
    parser.add_argument(
        "--standard",
        action="append",
        required=required,
        metavar="TABLE",
        help=f"a file, saved fit or curve {purpose}",
    )
    add_reading_options(parser, prefix="standard")
    advanced(parser, *(flag for flag in flags_of(parser) if flag.startswith("--standard-")))


def load_standards(
    args: argparse.Namespace, populations: Sequence[Any]
) -> tuple[list[Any], list[tables.Table]]:
    """The populations, divided by sex if the standard is, and the tables that --standard gives."""
    where = conditions(args.standard_where)
    standards = tables.as_standards(
        args.standard, lambda *files: load_with_options(args, files, prefix="standard")
    )
    standards = chosen_standards(standards, where)
    return tables.split_by_sex(populations, standards), standards


def with_standards(
    work: Callable[..., Any],
    populations: Sequence[Any],
    laws: Sequence[Law] | None,
    args: argparse.Namespace,
    **keywords: Any,
) -> Any:
    """`work(populations, laws=laws, **keywords)`, such as compare_many, with each population's
    --standard given to the laws that take one. With no `laws`, all such laws come as `also`."""
    relative = [law for law in laws or () if tables.lacks_standard(law)]
    if not args.standard:
        if relative:
            raise MortkitError(f"{relative[0].label} needs a standard table. Give --standard.")
        return work(populations, laws=laws, **keywords)
    if laws and not any(map(tables.takes_standard, laws)):
        names = [law.name for law in mortkit.laws(unlisted=True) if tables.lacks_standard(law)]
        raise MortkitError(f"--standard is for the laws {', '.join(names)}. Name one of them.")
    populations, standards = load_standards(args, populations)
    return by_standard(work, populations, laws, standards, tell, **keywords)


def fit_one_law(populations: Sequence[Any], laws: Sequence[Law], **keywords: Any) -> mortkit.Fits:
    """fit_many, in the form that `with_standards` calls."""
    return mortkit.fit_many(laws[0], populations, **keywords)


def named_laws(args: argparse.Namespace) -> list[Law] | None:
    """Those of --laws. Call it before reading, so that a misspelt name costs no wait."""
    if args.laws == []:
        raise MortkitError("--laws is empty. Name at least one, or leave it out for all that suit.")
    return args.laws and [mortkit.law(name) for name in args.laws]


def chosen_law(name: str, args: argparse.Namespace) -> Law:
    """The law, with those of the --option values that are its own."""
    law = mortkit.law(name)
    # An option may be written into the name, as gm:r=2, but not with another value.
    written = [tuple(setting.split("=", 1)) for setting in name.split(":")[1:]]
    options = once_each(args.option, "--option")
    for key, value in written if law.name == name.partition(":")[0] else ():
        if options.get(key, value) != value:
            raise MortkitError(f"{name} and --option both give {key}. Keep one.")
    return law.with_options(**{key: options[key] for key in options if key in law.options})


def fit_keywords(args: argparse.Namespace, law: Law | None = None) -> dict[str, Any]:
    """Keywords for compare_many, or with a `law` for fit_many."""
    shared = ("ages", "fitter", "weights", "include_open", "scale_errors")
    keywords = {name: getattr(args, name) for name in shared}
    if law is not None:
        for name in ("start", "fixed", "bounds"):
            keywords[name] = once_each(getattr(args, name), f"--{name}")
        keywords["free"] = args.free
    for name, text in once_each(args.option, "--option").items():
        if name in (*keywords, "law", "laws", "data", "executor", "progress"):
            raise MortkitError(f"{name} is not an option of a law or a fitter. See --help.")
        if law is None or name not in law.options:
            keywords[name] = values.option_value(text)
    return keywords
