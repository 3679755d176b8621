"""mortkit report"""

import argparse
import hashlib
import os
import shlex

from mortkit_workbench._cli.compare import add_comparing, chosen_laws, compare_each
from mortkit_workbench._cli.data import load_data
from mortkit_workbench._cli.messages import tell
from mortkit_workbench._cli.output import check_outputs
from mortkit_workbench._presenting.files import write_file
from mortkit_workbench._presenting.report import page


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_comparing(parser)
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", default="report.html", help="by default report.html")
    add("--title", default="", help="the page's heading")


def run(args: argparse.Namespace) -> None:
    laws = chosen_laws(args)
    check_outputs(args, output="html")
    populations = load_data(args)
    comparisons = compare_each(laws, populations, args)
    content = page(
        comparisons,
        args.title,
        populations=populations,
        winner_wanted=args.rank_by is not None,
        command=shlex.join(["mortkit", *args.arguments]),
        reading=[populations.understood, *map(_checksum, filter(os.path.isfile, args.data))],
    )
    write_file(args.output, content)
    tell(f"Wrote {args.output}.")


def _checksum(path: str) -> str:
    with open(path, "rb") as stream:
        return f"SHA-256 of {path}: {hashlib.file_digest(stream, 'sha256').hexdigest()}"
