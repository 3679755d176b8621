"""The options that say how to fit, and the fits that they ask for."""

import argparse
from collections.abc import Sequence
from typing import Any

import mortkit
from mortkit import Law, MortkitError, Observations
from mortkit_workbench._cli import values
from mortkit_workbench._cli.data import once_each
from mortkit_workbench._cli.messages import progress, tell
from mortkit_workbench._cli.workers import add_workers, executor
from mortkit_workbench._groups import group_text

# Failures beyond this many are counted on standard error. The results name them all.
_FAILURES_TOLD = 5


def add_fitting(parser: argparse.ArgumentParser, *, one_law: bool) -> None:
    """`one_law` adds the options that name a law's parameters."""
    add = parser.add_argument_group("fitting").add_argument
    add("--ages", type=values.age_range, help="such as 30-90 or 60+; both ends are included")
    add("--fitter", help="see mortkit fitters; by default the one that suits the data")
    add("--weights", choices=("equal", "exposure"), help="for least squares and its kin")
    add("--include-open", action="store_true", help="use an open last interval too")
    add("--scale-errors", action="store_true", help="widen standard errors for overdispersion")
    add(
        "--option",
        action="append",
        default=[],
        type=values.pair,
        metavar="NAME=VALUE",
        help=f"of the {'law (degree=3) or the ' * one_law}fitter (through=30,60,90)",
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
    add_workers(parser)


def chosen_law(name: str, args: argparse.Namespace) -> Law:
    """The law, with those of the --option values that are its own."""
    law = mortkit.law(name)
    options = once_each(args.option, "--option")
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


def fit_each(
    law: Law, populations: Sequence[Observations], args: argparse.Namespace
) -> mortkit.Fits:
    """Fit each population, and tell of failures. If all fail, that is an error."""
    keywords = fit_keywords(args, law)
    with executor(args) as workers, progress(law.label) as bar:
        fits = mortkit.fit_many(law, populations, executor=workers, progress=bar, **keywords)
    tell_failures([(fit.group, fit.error) for fit in fits])
    if unsettled := sum(not (fit.converged or fit.error) for fit in fits):
        tell(f"warning: {unsettled} of {len(fits)} fits did not converge.")
    return fits


def tell_failures(outcomes: Sequence[tuple[Any, str | None]]) -> None:
    """From each population's group and error: warn of some failures, or raise if all failed."""
    failures = [f"{group_text(g)}: {error}" if g else error for g, error in outcomes if error]
    if len(failures) == len(outcomes):
        others = len(failures) - 1
        raise MortkitError(
            failures[0] + f" The other {others} populations failed too." * (others > 0)
        )
    for failure in failures[:_FAILURES_TOLD]:
        tell(f"warning: {failure}")
    if len(failures) > _FAILURES_TOLD:
        tell(f"warning: {len(failures)} of {len(outcomes)} populations failed in all.")
