"""mortkit doubling: options in, and results out. The statistics are in `doubling_time`."""

import argparse
from typing import Any

import mortkit
from mortkit_example import doubling_time, geometric
from mortkit_workbench import commands


def add_arguments(parser: argparse.ArgumentParser) -> None:
    commands.add_data(parser)
    parser.add_argument("--ages", type=commands.age_range, help="use only these ages, as 40-90")
    parser.add_argument("--level", type=commands.level, default=0.95, help="by default 0.95")
    commands.advanced(parser, "--level")
    commands.add_workers(parser)
    commands.add_output(parser)


def run(args: argparse.Namespace) -> None:
    commands.check_outputs(args)
    populations = commands.load_data(args)
    with commands.executor(args) as workers:
        fits = mortkit.fit_many(geometric, populations, ages=args.ages, executor=workers)
    commands.tell_results(fits)
    results = [(fit, _figures(fit, args.level)) for fit in fits if not fit.error]
    rows = [{**fit.group, **figures} for fit, figures in results]
    commands.emit(
        args,
        text=lambda: mortkit.text_table(rows, digits=3),
        records=lambda: (_record(fit, figures) for fit, figures in results),
        rows=lambda: rows,
    )


def _figures(fit: mortkit.Fit, level: float) -> dict[str, float]:
    band = mortkit.confidence_interval(fit, doubling_time, level=level)
    return {"doubling_time": band.estimate, "lower": band.lower, "upper": band.upper}


def _record(fit: mortkit.Fit, figures: dict[str, float]) -> dict[str, Any]:
    return {"group": fit.group, **figures, "warnings": fit.warnings, "made_with": fit.made_with}
