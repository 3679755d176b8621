"""mortkit report"""

import argparse
from typing import Any

from mortkit_workbench._cli import values
from mortkit_workbench._cli.compare import add_comparing, chosen_laws
from mortkit_workbench._cli.data import DEFAULT_DATA, add_data, reading_keywords
from mortkit_workbench._cli.fitting import add_standard, fit_keywords
from mortkit_workbench._cli.messages import progress, tell, warn
from mortkit_workbench._cli.output import check_outputs
from mortkit_workbench._cli.parser import advanced, essential
from mortkit_workbench._cli.record_options import record_options
from mortkit_workbench._cli.results import tell_failures
from mortkit_workbench._cli.workers import executor
from mortkit_workbench._presenting.report.inputs import STANDARD_PREFIX
from mortkit_workbench._presenting.report.writing import Request


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser, required=False, also="; or saved fits")
    add_comparing(parser)
    add_standard(parser, purpose="for actual over expected, and the graduation")
    # Unless it is said, the graduation uses an open age group and the comparison does not.
    parser.set_defaults(include_open=None)
    add = parser.add_argument_group("report").add_argument
    add("--formula", action="store_true", help="graduate by a formula, even for people")
    add("--age", action="extend", type=values.numbers, help="of the annuities; by default 60,65,70")
    add(
        "--interest",
        action="extend",
        type=lambda text: [values.rate(part) for part in text.split(",")],
        metavar="RATE",
        help="of the annuities, as 3%%,4%%; by default 3%%",
    )
    add("--level", type=values.level, default=0.95, help="of the intervals; by default 95%%")
    add("--title", default="", help="the page's heading")
    add("-o", "--output", metavar="FILE", default="report.html", help="by default report.html")
    advanced(parser, "--rank-by", "--cross-validate", "--fitter", "--weights", "--scale-errors")
    essential(parser, "--by", "--amounts", "--study-start", "--study-end")


def run(args: argparse.Namespace) -> None:
    laws = chosen_laws(args)
    check_outputs(args, output="html")
    data = args.data or [DEFAULT_DATA]
    request = Request.of(data, args.output, args.title, args.standard, laws=laws, **_keywords(args))
    for given in (request.data, request.standard):
        for line in given.understood():
            tell(line)
        for note in given.warnings:
            warn(note)
    with executor(args) as workers, progress("report") as bar:
        review = request.write(workers, bar)
    for note in review.warnings:
        warn(note)
    tell_failures([(one.group, one.fit.error) for one in review.findings])
    tell(f"Wrote {args.output}.")


def _keywords(args: argparse.Namespace) -> dict[str, Any]:
    """The options as the keywords of `mortkit_workbench.report`."""
    of_standard = reading_keywords(args, "standard")
    own = ("formula", "age", "interest", "level", "rank_by")
    return {
        **fit_keywords(args),
        **reading_keywords(args),
        **record_options(args),
        **{STANDARD_PREFIX + name: value for name, value in of_standard.items()},
        **{name: getattr(args, name) for name in own},
        "cross_validate": args.folds or args.cross_validate,
    }
