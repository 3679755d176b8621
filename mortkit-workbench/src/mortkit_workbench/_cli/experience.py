"""mortkit experience: the options of `experience`, and its tests as text.

Records are read with their amounts, if they have any, so that the result is by lives and by
amounts.
"""

import argparse
import math

from mortkit import text_table
from mortkit_workbench._cli import values
from mortkit_workbench._cli.data import add_data, load_data
from mortkit_workbench._cli.fitting import add_standard, load_standards
from mortkit_workbench._cli.output import add_output, as_rows, check_outputs, emit, paragraph
from mortkit_workbench._cli.parser import essential
from mortkit_workbench._presenting.any_figure import figure
from mortkit_workbench._presenting.experience import Experience, experience
from mortkit_workbench._presenting.flags import in_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser, required=True)
    add_standard(parser, purpose="that gives the expected deaths", required=True)
    add = parser.add_argument_group("experience").add_argument
    add("--multiple", type=values.rate, metavar="K", help="of the standard's q, as 0.75 or 75%%")
    add("--ages", type=values.age_range, help="use only the data at these ages, as 60-95 or 60+")
    add(
        "--bands",
        type=values.numbers,
        metavar="AGES",
        help="the width of the age bands, or the ages at which they begin, as 60,70,85",
    )
    add("--level", type=values.level, default=0.95, metavar="P", help="of the confidence intervals")
    add_output(parser, plot="actual over expected by age")
    essential(parser, "--standard-where", "--by", "--study-start", "--study-end")


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    # Amounts are read if the file has any, so that both lives and amounts are shown.
    data = load_data(args, records={"amounts": None})
    _, standards = load_standards(args, [])
    bands = args.bands[0] if args.bands and len(args.bands) == 1 else args.bands
    found = experience(
        data, standards, multiple=args.multiple, ages=args.ages, bands=bands, level=args.level
    )
    if args.plot:
        figure(found, args.plot)
    emit(
        args,
        text=lambda: _text(found),
        records=found.records,
        rows=lambda: as_rows(found.to_dict()),
    )


def _text(found: Experience) -> str:
    """With the tests that have a p-value. The JSON has the other diagnostics too."""
    tests = [
        {"test": name, "p": f"{finding.p_value:.2g}", "finding": finding.summary}
        for name, finding in (found.diagnosis or {}).items()
        if not math.isnan(finding.p_value)
    ]
    figures = in_flags(repr(found), found.adjustments)
    if found.diagnosis is None or not tests:
        return figures
    verdict = paragraph(f"The standard, age by age: {found.diagnosis.misfit}.")
    return f"{figures}\n\n{verdict}\n{text_table(tests)}"
