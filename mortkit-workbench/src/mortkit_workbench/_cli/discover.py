"""mortkit discover: search sums of terms for laws that beat the catalogue.

It checks what it can before the long search, calls `discover`, and writes a row for each size of
sum. --write-plugin then makes a distribution of one of them.
"""

import argparse

import mortkit
from mortkit import MortkitError
from mortkit_workbench._cli import values
from mortkit_workbench._cli.data import add_data, load_data
from mortkit_workbench._cli.messages import progress, tell, warn
from mortkit_workbench._cli.output import add_output, as_rows, check_outputs, emit
from mortkit_workbench._cli.parser import advanced
from mortkit_workbench._cli.workers import add_workers, executor
from mortkit_workbench._presenting.any_figure import figure
from mortkit_workbench._presenting.discovery import discover
from mortkit_workbench._presenting.new_plugin import install_command, plugin_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser, required=True)
    add = parser.add_argument_group("searching").add_argument
    add(
        "--max-constants",
        "--max-parameters",
        type=values.count,
        default=12,
        metavar="N",
        help="the most parameters that a sum may have; by default 12",
    )
    add("--ages", type=values.age_range, help="use only the data at these ages, as 0-100")
    for flag, purpose in (
        ("--terms", "build from these; by default all of mortkit laws --terms"),
        ("--laws", "the laws to beat; by default the whole catalogue"),
    ):
        add(flag, action="extend", type=values.names, metavar="A,B", help=purpose)
    add("--seed", type=int, default=0, metavar="N", help="decides what is held out; by default 0")
    add("--write-plugin", metavar="NAME", help="write the best sum as a plugin, in this new folder")
    add(
        "--constants",
        type=values.count,
        metavar="N",
        help="write the sum of N parameters; by default the closest that beats the catalogue",
    )
    advanced(parser, "--seed", "--constants")
    add_workers(parser)
    add_output(parser, plot="error against the number of parameters")


def run(args: argparse.Namespace) -> None:
    _check(args)
    populations = load_data(args)
    with executor(args) as workers, progress("discover") as bar:
        found = discover(
            populations,
            max_constants=args.max_constants,
            ages=args.ages,
            terms=args.terms,
            laws=args.laws,
            seed=args.seed,
            executor=workers,
            progress=bar,
        )
    for note in found.warnings:
        warn(note)
    if args.plot:
        figure(found, args.plot)
    summary = {"verdict": found.verdict, "judged": found.judged}
    rows = [row | summary for row in as_rows(found.to_dict())]
    account = {"warnings": found.warnings, "made_with": found.made_with}
    emit(
        args,
        text=lambda: (
            f"{found!r}\n\nmortkit fit takes each sum as a law, and mortkit laws prints it."
        ),
        records=lambda: (row | account for row in rows),
        rows=lambda: rows,
    )
    if args.write_plugin:
        find = found.of_size(args.constants)
        find.write_plugin(args.write_plugin)
        tell(f"Wrote {find.law.label} as a plugin: {install_command(args.write_plugin)}")


def _check(args: argparse.Namespace) -> None:
    """Refuse before the search what would otherwise fail after it."""
    for flag in ("terms", "laws"):
        if getattr(args, flag) == []:
            raise MortkitError(f"--{flag} is empty. Name at least one, or leave it out for all.")
        for name in getattr(args, flag) or ():
            mortkit.law(name)
    if args.write_plugin is not None:
        plugin_name(args.write_plugin)
    elif args.constants:
        raise MortkitError("--constants picks the sum for --write-plugin. Try --max-constants.")
    if (args.constants or 0) > args.max_constants:
        raise MortkitError("--constants is more than --max-constants. Raise that too.")
    check_outputs(args)
