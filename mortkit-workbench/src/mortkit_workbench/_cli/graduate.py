"""mortkit graduate"""

import argparse
import json
from collections.abc import Sequence
from typing import Any

import mortkit
from mortkit import Fit, MortkitError, text_table
from mortkit_workbench._cli import table, values
from mortkit_workbench._cli.data import add_data, load_data
from mortkit_workbench._cli.fitting import add_standard, with_standards
from mortkit_workbench._cli.messages import progress
from mortkit_workbench._cli.output import add_output, check_outputs, emit, paragraph
from mortkit_workbench._cli.results import tell_results
from mortkit_workbench._cli.workers import add_workers, executor
from mortkit_workbench._presenting.any_figure import figure
from mortkit_workbench._presenting.saving import save
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.results import labelled
from mortkit_workbench._studies.standards.tabulation import Tabulation, tabulate

# Up to this many populations are shown in full; more take a line each.
_SHOWN_IN_FULL = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser, required=False)
    add = parser.add_argument_group("graduating").add_argument
    add("--ages", type=values.age_range, help="use only these data, such as 60-89")
    add(
        "--laws",
        action="extend",
        type=values.names,
        metavar="A,B",
        help="choose among these; by default all that suit the data",
    )
    add("--fitter", help="see mortkit fitters; by default the one that suits the data")
    add("--exclude-open", action="store_true", help="leave an open last age group out")
    add("--level", type=values.number, default=0.95, help="of the limits; by default 0.95")
    add_standard(parser)
    add_workers(parser)
    add_output(parser, plot="the crude and graduated rates, with residuals")
    parser.add_argument("--save", metavar="FILE", help="keep the fits, for table and annuity")


def run(args: argparse.Namespace) -> None:
    if args.laws == []:
        raise MortkitError("--laws is empty. Name at least one, or leave it out for all that suit.")
    if not 0 < args.level < 1:
        raise MortkitError(f"--level lies between 0 and 1, such as 0.95; not {args.level:g}.")
    laws = args.laws and [mortkit.law(name) for name in args.laws]
    check_outputs(args)
    populations = load_data(args)
    with executor(args) as workers, progress("graduate") as bar:
        fits = with_standards(
            mortkit.graduate_many,
            populations,
            laws,
            args,
            ages=args.ages,
            fitter=args.fitter,
            include_open=not args.exclude_open,
            executor=workers,
            progress=bar,
        )
    with quietly():
        tables = tabulate(fits, level=args.level)
    tell_results(tables)
    made = [(fit, own) for fit, own in zip(fits, tables, strict=True) if not own.error]
    if args.plot:
        figure([fit for fit, _ in made], args.plot)
    if args.save:
        save(fits, args.save)
    emit(
        args,
        text=lambda: _in_full(made) if len(made) <= _SHOWN_IN_FULL else _by_line(made),
        records=lambda: map(_record, fits, tables),
        rows=lambda: (labelled(own, row) for _, own in made for row in own.rows()),
    )


def _record(fit: Fit, own: Tabulation) -> dict[str, Any]:
    return {
        **fit.record(mortkit.diagnose(fit)),
        "reason": fit.reason or fit.error,
        "warnings": own.warnings,
        "error": own.error,
        "rows": own.rows(),
        # With the saved form inside, `-o fit.json` loads back as `--save fit.json` does.
        "saved": json.loads(fit.to_json()),
    }


def _in_full(made: Sequence[tuple[Fit, Tabulation]]) -> str:
    parts = []
    for fit, own in made:
        # The notes have gone to standard error, and the table states the adjustments.
        told = ("note: ", *fit.data.adjustments)
        lines = [line for line in repr(fit).splitlines() if not line.startswith(told)]
        parts += ["\n".join(paragraph(line, indent="  ") for line in lines)]
        parts += [table.in_full(own)]
    return "\n\n".join(parts)


def _by_line(made: Sequence[tuple[Fit, Tabulation]]) -> str:
    rows = [labelled(own, own.summary()) for _, own in made]
    return (
        f"Graduations of {len(made)} populations\n{text_table(rows, digits=5)}\n"
        "--format json gives every reason and row; --where chooses a population."
    )
