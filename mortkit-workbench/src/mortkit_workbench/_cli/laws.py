"""mortkit laws: the catalogue as a list, or some laws in full.

The laws come from the registry, so a plugin's are shown like mortkit's own. In full, a law has its
formula, parameters, options, published curves and notes.
"""

import argparse
import math
from typing import Any

import mortkit
from mortkit import Law, text_table
from mortkit_workbench._cli import values
from mortkit_workbench._cli.output import add_output, check_outputs, emit, paragraph


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="LAW", help="describe these in full")
    parser.add_argument("--ages", type=values.age_range, help="only those meant for these ages")
    parser.add_argument(
        "--max-parameters",
        type=values.count,
        metavar="N",
        help="only those of N parameters or fewer",
    )
    parser.add_argument("--plugin", help="only those from this plugin")
    parser.add_argument("--terms", action="store_true", help="the terms that sums are made of")
    add_output(parser)


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    laws = [mortkit.law(name) for name in args.names] or mortkit.laws(
        ages=args.ages, max_parameters=args.max_parameters, plugin=args.plugin, unlisted=args.terms
    )
    if args.terms and not args.names:
        laws = [law for law in laws if law.stage]
    emit(
        args,
        text=lambda: "\n\n".join(map(_described, laws)) if args.names else _listed(laws),
        records=lambda: map(_record, laws),
    )


def _record(law: Law) -> dict[str, Any]:
    facts = ("plugin", "title", "author", "year", "formula", "ages", "constants", "stage")
    return {
        "name": law.name,
        **{name: getattr(law, name) for name in facts},
        "parameters": list(law.parameters),
        "options": list(law.options),
        "curves": list(law.published),
    }


def _ages(law: Law) -> str:
    first, last = max(law.ages[0], 0), law.ages[1]
    return f"{first:g}+" if math.isinf(last) else f"{first:g}-{last:g}"


def _listed(laws: list[Law]) -> str:
    if not laws:
        return "No law is installed that matches. Laws come from plugins: see mortkit plugins."
    rows = [
        {"law": law.name, "parameters": law.constants, "ages": _ages(law), "formula": law.formula}
        for law in laws
    ]
    return f"{text_table(rows)}\n\n{len(laws)} laws. mortkit laws NAME describes one."


def _described(law: Law) -> str:
    credit = " ".join(str(part) for part in (law.author, law.year) if part)
    rows = [
        {
            "parameter": f"{name} (fixed)" if p.fixed else name,
            "typical value": p.typical,
            "lower": p.lower,
            "upper": p.upper,
            "meaning": p.meaning,
        }
        for name, p in law.parameters.items()
    ]
    options = ", ".join(f"{name}={value}" for name, value in law.options.items())
    if "parts" in law.options:
        options = ""  # those of a sum or a closed law are what its name spells out
    before = [
        ". ".join(filter(None, [f"{law.label}: {law.title}".rstrip(": "), credit])) + ".",
        law.formula,
        f"Meant for ages {_ages(law)}. From {law.plugin}.",
    ]
    after = [
        f"Options: {options}." if options else "",
        *(f"Published curve {name}: {p.source}." for name, p in law.published.items()),
        law.notes,
    ]
    lines = [*map(paragraph, before), text_table(rows), *map(paragraph, after)]
    return "\n".join(filter(None, lines))
