"""mortkit table, and the choice of mortality that it shares with mortkit annuity."""

import argparse
import contextlib
import math
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

import mortkit
from mortkit import Curve, Fit, LifeTable, MortkitError, MortkitWarning, Observations
from mortkit_workbench._cli import values
from mortkit_workbench._cli.data import add_data, conditions, load_data, once_each
from mortkit_workbench._cli.fitting import tell_failures
from mortkit_workbench._cli.messages import progress, tell
from mortkit_workbench._cli.output import (
    add_output,
    check_outputs,
    emit,
    group_text,
    paragraph,
    text_table,
    with_group,
)
from mortkit_workbench._figures import check_figure_path, save_figure, table_figure
from mortkit_workbench._hmd_protocol import hmd_life_tables
from mortkit_workbench._reading.selection import Selection
from mortkit_workbench._saved import is_saved_fit, load

Mortality = Curve | Fit | LifeTable
# Up to this many tables are shown in full; more take a line each.
_SHOWN_IN_FULL, _WARNINGS_TOLD = 3, 6
_FOR_DATA = ("method", "law", "law_from", "fit_ages", "fitter", "ax", "sex")
_KEYWORD = re.compile(r"\b(law_from|law|ages|ax)=(\d?)")
_LIMITS = ("qx_lower", "qx_upper", "ex_lower", "ex_upper")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mortality(parser, ages="the ages of the rows, such as 20-100; later life is one open row")
    add = parser.add_argument_group("table").add_argument
    add("--radix", type=values.number, metavar="N", help="the first lx; by default 100000")
    add("--abridge", action="store_true", help="rows 0, 1-4, 5-9 and so on")
    add("--abridge-at", type=_numbers, metavar="AGES", help="rows that begin at, say, 0,15,65")
    add(
        "--at",
        action="extend",
        type=_numbers,
        default=[],
        metavar="AGES",
        help="in place of the rows, the remaining life at these ages, such as 0,65.5",
    )
    add(
        "--quantile",
        action="extend",
        type=_numbers,
        default=[],
        metavar="SHARES",
        help="with --at, also the years within which these shares die, such as 0.25,0.75",
    )
    add_intervals(parser, "for qx and ex: Chiang's from counts, the delta method's from a fit")
    add_output(parser, plot="survivors and deaths")


def add_mortality(parser: argparse.ArgumentParser, *, ages: str) -> None:
    add_data(parser, required=True, also="; or saved fits, a published curve, or a law's name")
    add = parser.add_argument_group("mortality").add_argument
    add("--ages", type=values.age_range, help=ages)
    add("--method", choices=("hmd",), help="the Human Mortality Database's protocol")
    add("--law", help="fit this law and use its single ages; or a published curve")
    add("--law-from", type=values.number, metavar="AGE", help="keep the data's rates until AGE")
    add(
        "--fit-ages",
        type=values.age_range,
        metavar="AGES",
        help="by default --ages, or with --law-from, from 20 years before it",
    )
    add("--fitter", help="see mortkit fitters; by default the one that suits the data")
    add(
        "--parameters",
        action="extend",
        default=[],
        type=values.named_numbers,
        metavar="NAME=VALUE",
        help="of the law named as DATA or by --law, such as a=3e-5,b=0.1; nothing is then fitted",
    )
    add(
        "--ax",
        type=lambda text: _own_ax(text) if "=" in text else text,
        help="midpoint, andreev-kingkade, coale-demeny, greville, constant-hazard; "
        "or years by age, as 0=0.1,1=1.5",
    )
    add("--sex", choices=("female", "male", "total"), help="for infants' ax, if DATA does not say")


def add_intervals(parser: argparse.ArgumentParser, what: str) -> None:
    add = parser.add_argument_group("uncertainty").add_argument
    add("--intervals", action="store_true", help=f"confidence limits {what}")
    add("--level", type=values.number, metavar="P", help="their level; by default 0.95")


def _numbers(text: str) -> list[float]:
    return [values.number(part) for part in text.split(",")]


def _own_ax(text: str) -> dict[float, float]:
    return {values.number(age): years for age, years in values.named_numbers(text)}


def load_mortality(args: argparse.Namespace, *, cut_data: bool = False) -> list[Mortality]:
    """What DATA and the options describe. With `cut_data`, --ages drops the data outside it."""
    _check_options(args)
    if given := _given_mortality(args):
        refuse(args, _FOR_DATA, "applies to data, and DATA is a curve or a fit already")
        return given
    if args.parameters and args.law is None:
        raise MortkitError("--parameters needs a law's name, as DATA or by --law.")
    ages = None if cut_data else args.ages
    where = conditions(args.where)
    # The protocol looks at both sexes, whichever is chosen.
    unsexed = {key: value for key, value in where.items() if key.lower() != "sex"}
    among = load_data(args, where=unsexed if args.method else where)
    chosen: Sequence[Observations] = among.where(**where) if args.method else among
    law = args.law and (_ready_curve(args.law, args) or mortkit.law(args.law))
    if isinstance(law, mortkit.Law) and args.law_from is None:
        with progress(law.label) as bar:
            fit_ages = args.fit_ages or args.ages
            return [*mortkit.fit_many(law, chosen, ages=fit_ages, fitter=args.fitter, progress=bar)]
    if isinstance(law, Curve):
        refuse(args, ("fit_ages", "fitter"), "is for fitting, and --law is a ready curve")
    if cut_data:
        chosen = [data.select(args.ages) for data in chosen]
    if args.method:
        return [*hmd_life_tables(chosen, among=among, ages=ages)]
    keywords = {name: getattr(args, name) for name in _FOR_DATA[2:]}
    return [*mortkit.life_tables(chosen, ages=ages, law=law, **keywords)]


def _check_options(args: argparse.Namespace) -> None:
    if args.method:
        refuse(args, _FOR_DATA[1:], "does not go with --method hmd, which settles it")
    if args.law is None:
        refuse(args, ("law_from", "fit_ages", "fitter"), "is for a law, and --law names none")
    elif args.law_from is None:
        refuse(args, ("ax", "sex"), "is for the data's own rates, and only --law-from keeps any")
    if args.level is not None and not 0 < args.level < 1:
        raise MortkitError(f"--level is a probability such as 0.95, not {args.level:g}.")
    args.level = args.level or (0.95 if args.intervals else None)


def refuse(args: argparse.Namespace, options: Sequence[str], reason: str) -> None:
    for name in options:
        if getattr(args, name) not in (None, []):
            raise MortkitError(f"--{name.replace('_', '-')} {reason}. Leave it out.")


def _given_mortality(args: argparse.Namespace) -> list[Mortality]:
    """The curves and saved fits among DATA, which is either all of it or none."""
    found: list[Mortality] = []
    data = []
    for name in args.data:
        if is_saved_fit(name):
            saved = load(name)
            found += saved if isinstance(saved, list) else [saved]
        elif os.path.exists(name) or not _is_law_or_curve(name):
            data.append(name)
        elif curve := _ready_curve(name, args):
            found.append(curve)
        else:
            example = ",".join(f"{key}=…" for key in mortkit.law(name).parameters)
            raise MortkitError(
                f"{name} is a law. Give its values (--parameters {example}), or fit it to data "
                f"(mortkit {args.command} DATA --law {name})."
            )
    if found and data:
        raise MortkitError(f"DATA mixes {data[0]} with curves or fits. Give one kind at a time.")
    if not found:
        return []
    if not any(isinstance(one, Curve) for one in found):
        refuse(args, ("parameters",), "is for a law's name, and DATA is saved fits")
    return [found[i] for i in Selection.of(conditions(args.where)).choose([*map(group_of, found)])]


def _is_law_or_curve(name: str) -> bool:
    return name in mortkit.curves() or name.split(":")[0] in {law.name for law in mortkit.laws()}


def _ready_curve(name: str, args: argparse.Namespace) -> Curve | None:
    if args.parameters:
        return mortkit.law(name)(**once_each(args.parameters, "--parameters"))
    # A curve that shares its law's name must not stand in for a fit of that law.
    if name == args.law and name in {law.name for law in mortkit.laws()}:
        return None
    return mortkit.curves().get(name)


def group_of(mortality: Mortality) -> dict[str, Any]:
    return {} if isinstance(mortality, Curve) else dict(mortality.group)


@attrs.define
class Result:
    """What is worked out for one population, with all that the user should know of it."""

    group: dict[str, Any]
    law: str | None
    warnings: list[str] = attrs.field(factory=list)
    error: str | None = None

    @contextlib.contextmanager
    def attempt(self) -> Iterator[None]:
        """Keep the warnings and the error of some work, so that other populations go on."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MortkitWarning)
            try:
                yield
            except MortkitError as error:
                self.error = in_options(str(error))
        notes = [*self.warnings, *(str(warning.message) for warning in caught)]
        self.warnings = list(dict.fromkeys(map(in_options, notes)))

    def labelled(self, row: dict[str, Any]) -> dict[str, Any]:
        return with_group(self.group, {"law": self.law, **row} if self.law else row)

    def record(self, **figures: Any) -> dict[str, Any]:
        named = {"group": self.group, "law": self.law}
        return {**named, **figures, "warnings": self.warnings, "error": self.error}


def law_of(mortality: Mortality) -> str | None:
    return None if isinstance(mortality, LifeTable) else mortality.law.label


def in_options(message: str) -> str:
    """The library's messages name keywords, and here the user has options."""
    return _KEYWORD.sub(lambda m: f"--{m[1].replace('_', '-')} {m[2]}".strip(), message)


def tell_results(results: Sequence[Result]) -> None:
    tell_failures([(result.group, result.error) for result in results])
    groups: dict[str, dict[str, None]] = {}
    for result in results:
        for note in () if result.error else result.warnings:
            groups.setdefault(note, {})[group_text(result.group)] = None
    several = len({group_text(result.group) for result in results}) > 1
    # A fit that failed to converge comes first, however rare.
    order = sorted(groups, key=lambda note: ("converge" not in note, -len(groups[note])))
    for note in order[:_WARNINGS_TOLD]:
        first, *others = groups[note]
        whose = f"{first}{f' and {len(others)} more' * bool(others)}: " if several else ""
        tell(f"warning: {whose}{note}")
    if len(groups) > _WARNINGS_TOLD:
        tell(f"warning: --format json gives {len(groups) - _WARNINGS_TOLD} more warnings.")


@attrs.define
class _Table(Result):
    table: LifeTable = attrs.field(factory=LifeTable)
    limits: dict[str, list[float]] = attrs.field(factory=dict)
    lifetimes: list[dict[str, float]] = attrs.field(factory=list)

    def rows(self) -> list[dict[str, float]]:
        return _as_rows({**self.table.to_dict(), **self.limits})


def _as_rows(columns: dict[str, Any]) -> list[dict[str, float]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    if args.plot:
        check_figure_path(args.plot)
    if not args.at:
        refuse(args, ("quantile",), "goes with --at")
    elif args.intervals or args.level:
        raise MortkitError("--intervals is for the rows, which --at replaces. Give one of them.")
    sources = load_mortality(args)
    abridge = args.abridge_at or args.abridge
    tables = mortkit.life_tables(sources, ages=args.ages, radix=args.radix, abridge=abridge)
    results = [_result(source, table, args) for source, table in zip(sources, tables, strict=True)]
    tell_results(results)
    made = [result for result in results if not result.error]
    if args.plot:
        save_figure(table_figure([result.table for result in made]), args.plot)
    emit(
        args,
        text=lambda: _text(made, args),
        records=lambda: map(_record, results),
        rows=lambda: (r.labelled(row) for r in made for row in r.lifetimes or r.rows()),
    )


def _result(source: Mortality, table: LifeTable, args: argparse.Namespace) -> _Table:
    result = _Table(group_of(source), law_of(source), list(table.warnings))
    with result.attempt():
        if table.error:
            raise MortkitError(table.error)
        if args.level:
            fitted = isinstance(source, Fit)
            result.limits = (
                _bands(source, table, args.level) if fitted else table.intervals(args.level)
            )
        life = source.curve if isinstance(source, Fit) else source
        result.lifetimes = _lifetimes(life, table, args.at, args.quantile) if args.at else []
        result.table = table
    return result


def _bands(fit: Any, table: LifeTable, level: float) -> dict[str, list[float]]:
    # The last row's q is 1 whatever the parameters.
    q = fit.band("q", table.age[:-1], table.width[:-1], level=level)
    e = fit.band("life_expectancy", table.age, level=level)
    for note in (*q.notes, *e.notes):
        warnings.warn(note, MortkitWarning, stacklevel=1)
    columns = [*q.lower.tolist(), 1.0], [*q.upper.tolist(), 1.0], e.lower.tolist(), e.upper.tolist()
    return dict(zip(_LIMITS, columns, strict=True))


def _lifetimes(
    life: Curve | LifeTable, table: LifeTable, ages: list[float], shares: list[float]
) -> list[dict[str, float]]:
    mean, survival = life.life_expectancy(ages), life.survival(ages, min(*ages, table.age[0]))
    columns = {"survival": survival, "mean": mean, "median": life.median_life(ages)}
    columns |= {f"quantile_{share:g}": life.life_quantile(ages, share) for share in shares}
    columns |= {"spread": life.life_spread(ages), "mean_age": mean + ages}
    columns["modal_age"] = life.modal_age(ages)
    return _as_rows({"age": ages} | {name: column.tolist() for name, column in columns.items()})


def _record(result: _Table) -> dict[str, Any]:
    table, lifetimes = result.table, {"lifetimes": result.lifetimes} if result.lifetimes else {}
    facts = {"ax_convention": table.ax_convention, "closing": table.closing}
    return result.record(**facts, **lifetimes, rows=result.rows())


def _text(results: Sequence[_Table], args: argparse.Namespace) -> str:
    if args.at:
        rows = [result.labelled(row) for result in results for row in result.lifetimes]
        key = (
            f"survival is from age {min(*args.at, results[0].table.age[0]):g}. mean, median and "
            "spread (standard deviation) are of the years still to live. mean_age and modal_age "
            "are ages at death."
        )
        return f"{text_table(rows, digits=5)}\n{paragraph(key)}"
    if len(results) <= _SHOWN_IN_FULL:
        return "\n\n".join(_in_full(result, args.level) for result in results)
    summary = text_table([result.labelled(_summary(result)) for result in results], digits=5)
    return (
        f"Life expectancy in {len(results)} tables\n{summary}\n"
        "--format csv or json gives every row; --where chooses a population."
    )


def _summary(result: _Table) -> dict[str, float]:
    rows = result.rows()
    chosen = [rows[0], *(row for row in rows[1:] if row["age"] in (20, 65, 80))]
    figures = {f"e{row['age']:g}": row["ex"] for row in chosen}
    limits = {f"e{rows[0]['age']:g}{n[2:]}": rows[0][n] for n in _LIMITS[2:] if n in rows[0]}
    return {name: round(value, 2) for name, value in (figures | limits).items()}


def _in_full(result: _Table, level: float | None) -> str:
    table = result.table
    # Six figures for the radix, as published tables have.
    lives = max(0, 5 - math.floor(math.log10(table.lx[0]) + 1e-9))
    decimals = {"mx": 6, "qx": 6, "ax": 2, "lx": lives, "dx": lives}
    decimals |= {} if level else {"Lx": lives, "Tx": lives}
    decimals |= {"ex": 2} | {name: 6 if name[0] == "q" else 2 for name in result.limits}
    cells = [["age", *decimals]] + [
        [_age_label(row), *(_fixed(row[name], places) for name, places in decimals.items())]
        for row in result.rows()
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(c.rjust(w) for c, w in zip(row, widths, strict=True)) for row in cells]
    title = "Life table" + f" of {result.law}" * bool(result.law)
    title += f" ({group_text(result.group)})" * bool(result.group) + f"; ax: {table.ax_convention}"
    title += f"; {100 * level:g}% intervals" if level else ""
    return "\n".join([paragraph(title), *lines, paragraph(table.closing)])


def _age_label(row: dict[str, float]) -> str:
    age, width = row["age"], row["width"]
    if width == math.inf:
        return f"{age:g}+"
    return f"{age:g}-{age + width - 1:g}" if width > 1 and width % 1 == age % 1 == 0 else f"{age:g}"


def _fixed(value: float, places: int) -> str:
    return "-" if math.isnan(value) else f"{value:.{places}f}" if value < 1e12 else f"{value:.4g}"
