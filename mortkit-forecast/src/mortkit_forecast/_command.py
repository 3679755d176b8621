"""`mortkit forecast`, and the saved forecast as a file format: what the workbench's hooks load.

This is the one module that imports the workbench. Every run of `mortkit` imports it, so whatever
is slow to load is left until the command runs.
"""

import argparse
import csv
import io
import re
from typing import Any

import mortkit
import mortkit_forecast
import mortkit_workbench
from mortkit import MortkitError

_OPENING = re.compile(rb"(\xef\xbb\xbf)?\s*\{")
# The format's mark comes first. If a tool has sorted the keys, `made_with` gives the same words.
_MARK = b'"mortkit-forecast"'
_YEARS = re.compile(r"(\d{4})(?:-(\d{4}))?")
_KEYWORDS = ("to", "ages", "long_term", "discount", "level", "seed", "paths", "hide")
_NOT_FOR_BACKTESTS = ("to", "cohort", "paths", "save", "write_scale", "plot")


@mortkit.hookimpl
def mortkit_commands() -> list["mortkit_workbench.Command"]:
    summary = "life tables for future years and cohorts, with prediction intervals"
    return [mortkit_workbench.Command("forecast", summary, add_arguments, run)]


@mortkit.hookimpl
def mortkit_formats() -> list["mortkit_workbench.Format"]:
    return [mortkit_workbench.Format(name="a saved forecast", recognises=_is_saved, load=_load)]


def _is_saved(file: Any) -> bool:
    return bool(_OPENING.match(file.data) and _MARK in file.data)


def _load(file: Any) -> "mortkit_forecast.Forecasts":
    try:
        return mortkit_forecast.Forecasts.from_json(file.data)
    except MortkitError as error:
        raise MortkitError(error.note.after(f"{file.name}: ")) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    from mortkit_workbench import commands

    commands.add_data(parser)
    add = parser.add_argument_group("forecasting").add_argument
    add("--to", type=commands.count, metavar="YEAR", help="the last year; by default 50 years on")
    several: dict[str, Any] = {"action": "extend", "type": commands.names, "metavar": "NAME"}
    add("--model", **several, help="converging (the default), lee-carter, cbd, apc or m7")
    add("--law", **several, help="in place of a model, a law whose parameters move")
    add("--ages", type=commands.age_range, help="use only these data, such as 55-89")
    add("--long-term", type=commands.rate, metavar="RATE", help="improvement; by default 1.8%%")
    years: dict[str, Any] = {"action": "extend", "type": _years, "metavar": "YEARS"}
    add("--discount", **years, help="leave out 2020-2022, say, or none; by default crises")
    add("--cohort", **years, help="tables for these years of birth, not for calendar years")
    add("--level", type=commands.level, default=0.8, help="of the intervals; by default 0.8")
    add("--backtest", action="store_true", help="hide the last years, and rank the models on them")
    add("--hide", type=commands.count, metavar="N", help="years to hide; by default up to 20")
    add("--seed", type=int, default=0, help="of the simulated paths; by default 0")
    add("--paths", type=commands.count, metavar="N", help="how many to simulate; by default 1000")
    add("--save", metavar="FILE", help="keep the forecast, for table and annuity")
    add("--write-scale", metavar="FILE", help="write its improvement as CSV, for --improvement")
    commands.add_workers(parser)
    commands.add_output(parser, plot="life expectancy, rates and improvement")
    commands.advanced(parser, "--hide", "--seed", "--paths", "--jobs")


def run(args: argparse.Namespace) -> None:
    from mortkit_workbench import commands

    _check_options(args)
    commands.check_outputs(args, write_scale="csv")
    populations = commands.load_data(args)
    given = {name: value for name in _KEYWORDS if (value := getattr(args, name)) is not None}
    with commands.executor(args) as workers:
        if args.backtest:
            given |= {"models": args.model, "laws": args.law or ()}
            ranked = mortkit_forecast.backtest(populations, executor=workers, **given)
            rows = _rows(ranked.to_dict())
            commands.emit(args, text=ranked.__repr__, records=ranked.records, rows=lambda: rows)
            return
        given |= {name: values[0] for name in ("model", "law") if (values := getattr(args, name))}
        found = mortkit_forecast.forecast(populations, executor=workers, **given)
    # Whatever can be refused comes before any file is written.
    text = found.summary(args.cohort) + "\n--format csv or json gives every table, by single ages."
    if args.plot:
        commands.save_figure(found.figure(), args.plot)
    if args.save:
        commands.write_file(args.save, found.to_json())
    if args.write_scale:
        commands.write_file(args.write_scale, _as_csv(found.scale()))
    commands.emit(
        args,
        text=lambda: text,
        records=lambda: found.records(args.cohort),
        rows=lambda: _rows(found.to_dict(args.cohort)),
    )


def _check_options(args: argparse.Namespace) -> None:
    for name in _NOT_FOR_BACKTESTS if args.backtest else ():
        if getattr(args, name) is not None:
            raise MortkitError(f"--{name.replace('_', '-')} is not for --backtest. Leave it out.")
    if args.hide is not None and not args.backtest:
        raise MortkitError("--hide goes with --backtest. Add that, or leave it out.")
    if len([*(args.model or ()), *(args.law or ())]) > 1 and not args.backtest:
        raise MortkitError("Give one --model or one --law, or add --backtest to rank several.")
    if args.cohort == []:
        raise MortkitError("--cohort takes years of birth, such as 1960 or 1960-1965.")


def _years(text: str) -> list[int]:
    years: list[int] = []
    for part in [] if text == "none" else text.split(","):
        found = _YEARS.fullmatch(part.strip())
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise argparse.ArgumentTypeError(f"{text!r} is not years, such as 1918,2020-2022")
        years += range(int(found[1]), int(found[2] or found[1]) + 1)
    return years


def _rows(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _as_csv(columns: dict[str, list[Any]]) -> str:
    stream = io.StringIO()
    csv.writer(stream).writerows([columns, *zip(*columns.values(), strict=True)])
    return stream.getvalue()
