"""mortkit effects"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import mortkit
from mortkit import MortkitError, text_table
from mortkit_workbench._cli import values
from mortkit_workbench._cli.data import add_data, load_data, once_each
from mortkit_workbench._cli.output import (
    add_output,
    as_rows,
    check_outputs,
    emit,
    paragraph,
    with_group,
)
from mortkit_workbench._cli.parser import advanced
from mortkit_workbench._cli.results import Result, tell_results
from mortkit_workbench._presenting.any_figure import figure
from mortkit_workbench._presenting.flags import in_flags
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.records.columns import covariate_name
from mortkit_workbench._reading.records.plugin import is_records, records_plugin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("law", metavar="LAW", help="see mortkit laws")
    add_data(parser, required=True, also="; records, or counts for several populations")
    add = parser.add_argument_group("effects").add_argument
    keys: dict[str, Any] = {"action": "extend", "default": [], "type": _keys, "metavar": "KEYS"}
    pairs: dict[str, Any] = {"action": "append", "default": [], "type": values.pair}
    add("--hazard", help="covariates that multiply the hazard, as sex,year", **keys)
    add("--move", metavar="PARAMETER=KEYS", help="those that move a parameter, as b=sex", **pairs)
    add("--categorical", help="numbers that have an effect for each value", **keys)
    add("--reference", metavar="KEY=VALUE", help="the level that has no effect", **pairs)
    add(
        "--profile",
        action="append",
        default=[],
        type=lambda text: [values.pair(part) for part in text.split(",")],
        metavar="KEY=VALUE,...",
        help="add a life table, as sex=female,year=2020; may be repeated",
    )
    add("--ages", type=values.age_range, help="such as 30-90 or 60+; both ends are included")
    add(
        "--fixed",
        action="extend",
        default=[],
        type=values.named_numbers,
        metavar="NAME=VALUE",
        help="hold a parameter",
    )
    add("--scale-errors", action="store_true", help="allow for overdispersion of counts")
    add("--level", type=values.level, default=0.95, help="of the confidence intervals, as 90%%")
    add_output(parser, plot="the rates and survival of each group")
    advanced(parser, "--categorical", "--fixed", "--scale-errors", "--level")


def run(args: argparse.Namespace) -> None:
    law = mortkit.law(args.law)
    check_outputs(args)
    effects = records_plugin("mortkit effects fits covariates").effects
    moved: dict[str, list[str]] = defaultdict(list)
    for parameter, keys in args.move:
        moved[parameter] += _keys(keys)
    if not (args.hazard or moved):
        raise MortkitError("Name a covariate, as with --hazard sex or --move b=sex.")
    reference = _by_covariate(args.reference, "--reference")
    profiles = [_by_covariate(pairs, "--profile") for pairs in args.profile]
    populations: Sequence[Any] = load_data(args)
    results, outcomes = [], []
    fitted: list[Any] = []
    for data in populations if is_records(populations[0]) else [populations]:
        outcomes.append(Result(dict(getattr(data, "group", {})), law.label))
        with outcomes[-1].attempt():
            found = effects(
                law,
                data,
                args.hazard,
                parameters=moved,
                reference=reference,
                categorical=args.categorical,
                ages=args.ages,
                scale_errors=args.scale_errors,
                level=args.level,
                fixed=once_each(args.fixed, "--fixed"),
            )
            tables = [_table(found, profile) for profile in profiles]
        if not outcomes[-1].error:
            results.append((found, tables, outcomes[-1].warnings))
            fitted += [data] if is_records(data) else data
    tell_results(outcomes)
    if args.plot:
        figure([found for found, *_ in results], args.plot, data=fitted, profiles=profiles)
    emit(
        args,
        text=lambda: "\n\n".join(_text(found, tables) for found, tables, _ in results),
        records=lambda: (_record(*result) for result in results),
        rows=lambda: (row for found, tables, _ in results for row in _rows(found, tables)),
    )


def _keys(text: str) -> list[str]:
    return list(map(covariate_name, values.names(text)))


def _by_covariate(pairs: Sequence[tuple[str, str]], flag: str) -> dict[str, str]:
    return once_each([(covariate_name(key), value) for key, value in pairs], flag)


def _table(found: Any, profile: dict[str, str]) -> dict[str, Any]:
    curve, table = found.curve(profile), found.life_table(profile)
    whole = found.reference | profile
    return {"profile": whole, "parameters": curve.parameters, "rows": as_rows(table.to_dict())}


def _record(found: Any, tables: list[dict[str, Any]], warned: list[str]) -> dict[str, Any]:
    return {**found.record(), "warnings": [*found.warnings, *warned], "profiles": tables}


def _text(found: Any, tables: list[dict[str, Any]]) -> str:
    lines = in_flags(repr(found), found.warnings).splitlines()
    # The columns of a table are two spaces apart, and only sentences are wrapped.
    parts = ["\n".join(line if "  " in line else paragraph(line) for line in lines)]
    parts += [f"{group_text(table['profile'])}\n{text_table(table['rows'])}" for table in tables]
    return "\n\n".join(parts)


def _rows(found: Any, tables: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The profiles' life tables if any were asked for, and else the effects."""
    if tables:
        return [
            with_group({**found.group, **t["profile"]}, row) for t in tables for row in t["rows"]
        ]
    return [with_group(found.group, row) for row in as_rows(found.to_dict())]
