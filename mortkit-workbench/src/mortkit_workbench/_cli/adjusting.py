"""The options that adjust mortality and place it in time, and the sentences that report them.

`table` and `annuity` share these options, which become keywords of `tabulate` and `annuities`. A
sentence that holds for every result is said once, and any other names its population.
"""

import argparse
import os
from collections.abc import Mapping, Sequence
from typing import Any

from mortkit import Note
from mortkit_workbench._cli import values
from mortkit_workbench._cli.output import paragraph
from mortkit_workbench._cli.parser import advanced
from mortkit_workbench._presenting.flags import in_flags
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.improvement import SIGNS
from mortkit_workbench._studies.standards.results import Result

# Beyond this many sentences the text gives a count. The JSON has them all.
_MOST_SAID = 8


def add_adjustments(parser: argparse.ArgumentParser, *, year: str) -> None:
    """`year` is the help of --year."""
    add = parser.add_argument_group("adjustments and cohorts").add_argument
    add("--multiple", type=values.rate, metavar="K", help="multiply each q, by 0.75 or 75%%")
    add(
        "--improvement",
        action="append",
        metavar="SCALE",
        help="the yearly fall in q: a rate such as 1.5%%, or a file for each sex",
    )
    add("--improvement-sign", choices=SIGNS, help="how the scale's file prints a fall in mortality")
    add("--base-year", type=values.count, metavar="YEAR", help="the year that DATA stands for")
    add("--year", type=values.count, help=year)
    add(
        "--cohort",
        type=values.count,
        metavar="YEAR",
        help="a year of birth, in --improvement, a forecast or tables by year",
    )
    advanced(parser, "--improvement-sign")


def adjustment_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Those of `tabulate` and `annuities`."""
    names = ("multiple", "improvement_sign", "base_year", "year", "cohort", "level")
    scales = args.improvement and [_rate_or_file(text) for text in args.improvement]
    return {name: getattr(args, name) for name in names} | {"improvement": scales}


def _rate_or_file(text: str) -> float | str:
    try:
        return text if os.path.exists(text) else values.rate(text)
    except argparse.ArgumentTypeError:
        return text


def said_of(results: Sequence[Result], *, named: bool = True) -> list[str]:
    """The statements about these results, as paragraphs. `named` says whose each one is."""
    described = [
        (
            result.group if named else {},
            {
                "adjustments": [*result.adjustments, *result.remarks],
                "age_unit": result.age_unit,
                "deaths_left_out": result.deaths_left_out,
            },
        )
        for result in results
    ]
    return [paragraph(sentence) for sentence in statements(described)]


def statements(results: Sequence[tuple[Mapping[str, Any], dict[str, Any]]]) -> list[str]:
    """From each result's group and facts, the facts as sentences, each said once."""
    facts, said = [one for _, one in results], []
    for group, one in results:
        for sentence in one["adjustments"]:
            shared = all(sentence in other["adjustments"] for other in facts)
            # A sentence on a cohort names it already.
            keys = {} if shared or "born" in Note.of(sentence).fields else group
            said.append((f"{group_text(keys)}: " if keys else "") + in_flags(sentence))
    units = [one["age_unit"] for one in facts if one["age_unit"] != "years"]
    said += [f"Ages and times are in {unit}." for unit in units]
    left_out = [one["deaths_left_out"] for one in facts]
    where = " in these populations" if len(facts) > 1 else ""
    for why in dict.fromkeys(why for counts in left_out for why in counts):
        deaths = sum(counts.get(why, 0) for counts in left_out)
        said.append(f"Deaths left out{where}, {why}: {deaths:,.10g}.")
    said = list(dict.fromkeys(said))
    if len(said) <= _MOST_SAID + 1:
        return said
    return [*said[:_MOST_SAID], f"--format json gives {len(said) - _MOST_SAID} more such notes."]
