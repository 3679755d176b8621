"""mortkit graduate: the curve to use, why, how well it fits, and its life table.

It calls `mortkit.graduate_many`, and `tabulate` for each fit's table and intervals. The text leads
with life expectancy. Each JSON record also holds the saved fit.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from typing import Any

import mortkit
from mortkit import Fit, text_table
from mortkit_workbench._cli import table, values
from mortkit_workbench._cli.data import add_data, load_data
from mortkit_workbench._cli.fitting import add_open_group, add_standard, named_laws, with_standards
from mortkit_workbench._cli.messages import progress
from mortkit_workbench._cli.output import add_output, check_outputs, emit, paragraph
from mortkit_workbench._cli.parser import advanced
from mortkit_workbench._cli.results import SHOWN_IN_FULL, tell_results
from mortkit_workbench._cli.workers import add_workers, executor
from mortkit_workbench._presenting.any_figure import figure
from mortkit_workbench._presenting.saving import save
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.results import labelled
from mortkit_workbench._studies.standards.tabulation import Tabulation, tabulate

# The answer gives life expectancy at the first age, and at these.
_HEADLINE_AGES = (65,)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser, required=False)
    group = parser.add_argument_group("graduating")
    add = group.add_argument
    add("--ages", type=values.age_range, help="use only the data at these ages, as 30-90 or 60+")
    add("--formula", action="store_true", help="give a formula, not the human pattern")
    add(
        "--laws",
        action="extend",
        type=values.names,
        metavar="A,B",
        help="choose among these; by default all that suit the data",
    )
    add("--fitter", help="see mortkit fitters; by default the one that suits the data")
    add_open_group(group, default=True)
    add("--level", type=values.level, default=0.95, help="of the intervals; by default 0.95")
    add_standard(parser)
    add_workers(parser)
    add_output(parser, plot="the crude and graduated rates, with residuals")
    parser.add_argument("--save", metavar="FILE", help="keep the fits, for table and annuity")
    advanced(parser, "--fitter", "--include-open")


def run(args: argparse.Namespace) -> None:
    laws = named_laws(args)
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
            formula=args.formula,
            include_open=args.include_open,
            executor=workers,
            progress=bar,
        )
    with quietly():
        tables = tabulate(fits, level=args.level)
    tell_results(tables)
    made = [(fit, own) for fit, own in zip(fits, tables, strict=True) if not own.error]
    if args.plot:
        figure([fit for fit, _ in made], args.plot, level=args.level)
    if args.save:
        save(fits, args.save)
    emit(
        args,
        text=lambda: _text(made),
        records=lambda: _records(fits, tables),
        rows=lambda: (labelled(own, row) for _, own in made for row in own.rows()),
    )


def _records(fits: Sequence[Fit], tables: Sequence[Tabulation]) -> Iterator[dict[str, Any]]:
    for fit, own, tests in zip(fits, tables, mortkit.diagnose_many(fits), strict=True):
        # With the saved form inside, `-o fit.json` loads back as `--save fit.json` does.
        record = fit.record(tests, saved=True)
        del record["notes"]  # they are made afresh from the table's warnings
        yield record | {
            "reason": fit.reason or fit.error,
            "warnings": own.warnings,
            "error": own.error,
            "rows": own.rows(),
        }


def _text(made: Sequence[tuple[Fit, Tabulation]]) -> str:
    if len(made) > SHOWN_IN_FULL:
        return _by_line(made)
    return "\n\n".join(_in_full(fit, own) for fit, own in made)


def _in_full(fit: Fit, own: Tabulation) -> str:
    """The answer, the reason for it, any formula, the tests of fit, and the life table."""
    parts = [_answer(own), paragraph(fit.reason)]
    if not fit.law.penalty:
        parts.append(f"{paragraph(fit.law.formula)}\n{text_table(fit.to_dict())}")
    return "\n\n".join([*parts, _tests(mortkit.diagnose(fit)), table.in_full(own)])


def _answer(own: Tabulation) -> str:
    rows = own.rows()
    ages = (rows[0]["age"], *_HEADLINE_AGES) if own.table.age_unit == "years" else (rows[0]["age"],)
    whose = f" ({group_text(own.group)})" if own.group else ""
    lines = [f"Life expectancy in {own.table.age_unit}, graduated by {own.law}{whose}"]
    for row in rows:
        # Birds are aged in years too, and none of them reaches 65.
        if row["age"] in ages and row["lx"] >= 1:
            line = f"  at {row['age']:g}: {row['ex']:.2f}"
            if own.level and math.isfinite(row.get("ex_lower", math.nan)):
                interval = f"{row['ex_lower']:.2f} to {row['ex_upper']:.2f}"
                line += f" ({100 * own.level:g}% confidence interval {interval})"
            lines.append(line)
    return "\n".join(lines)


def _tests(diagnosis: mortkit.Diagnosis) -> str:
    """Those that have a p-value. `--format json` has every finding."""
    # Rounded first, so that a statistic of 0 does not show the arithmetic's noise.
    rows = [
        {
            "test": name,
            "statistic": f"{round(found.statistic, 6):z.4g}",
            "p": f"{found.p_value:.2g}",
        }
        for name, found in diagnosis.items()
        if not math.isnan(found.p_value)
    ]
    title = paragraph(f"Tests of fit: {diagnosis.misfit}.")
    return f"{title}\n{text_table(rows)}" if rows else title


def _by_line(made: Sequence[tuple[Fit, Tabulation]]) -> str:
    rows = [labelled(own, own.summary()) for _, own in made]
    return (
        f"Graduations of {len(made)} populations\n{text_table(rows, digits=5)}\n"
        "--format json gives every reason and row; --where chooses a population."
    )
