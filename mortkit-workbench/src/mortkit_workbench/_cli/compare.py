"""mortkit compare: fit every suitable law to each population, and rank them.

It calls `mortkit.compare_many`. The text shows a few populations in full, and sums up more by law
and by population. JSON and CSV have an entry for each law in each population, with its tests.
"""

import argparse
import functools
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any

import attrs

import mortkit
from mortkit import (
    Advice,
    Comparison,
    Diagnosis,
    Fit,
    MortkitError,
    Note,
    PluginWarning,
    text_table,
)
from mortkit_workbench._cli import values
from mortkit_workbench._cli.data import add_data, load_data
from mortkit_workbench._cli.fitting import (
    add_fitting,
    add_standard,
    fit_keywords,
    named_laws,
    with_standards,
)
from mortkit_workbench._cli.messages import progress, tell
from mortkit_workbench._cli.output import (
    add_output,
    check_outputs,
    emit,
    paragraph,
    with_group,
)
from mortkit_workbench._cli.parser import advanced
from mortkit_workbench._cli.results import SHOWN_IN_FULL, tell_failures
from mortkit_workbench._cli.workers import executor
from mortkit_workbench._presenting.any_figure import figure
from mortkit_workbench._presenting.flags import in_flags
from mortkit_workbench._presenting.saving import save
from mortkit_workbench._presenting.standings import best_of, figure_text, headline
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._studies.graduation import graduation_of
from mortkit_workbench._studies.standings import ranking, standings

_CRITERIA = ("aic", "bic", "qaic", "qbic", "error", "cross-validation")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser, required=False)
    add_comparing(parser)
    add_standard(parser)
    add_output(parser, plot="the best laws and their errors")
    parser.add_argument(
        "--save",
        metavar="FILE",
        help="keep the best fit that extrapolates plausibly, for table and annuity",
    )
    parser.add_argument("--all", action="store_true", help="show every law, not just the leaders")


def add_comparing(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("comparing").add_argument
    add(
        "--laws",
        action="extend",
        type=values.names,
        metavar="A,B",
        help="such as makeham,gm:r=2:s=3; by default all that suit the ages",
    )
    add(
        "--rank-by",
        choices=_CRITERIA,
        metavar="CRITERION",
        help="aic (the default), bic, qaic, qbic, error or cross-validation",
    )
    add("--cross-validate", action="store_true", help="measure errors at ages left out of the fit")
    add("--folds", type=values.count, metavar="N", help="cross-validate in N folds, not 5")
    advanced(parser, "--folds")
    add_fitting(parser, one_law=False)


def run(args: argparse.Namespace) -> None:
    laws = chosen_laws(args)
    check_outputs(args)
    populations = load_data(args)
    with executor(args) as workers:
        comparisons = _compared(laws, populations, args, workers)
        if args.plot:
            figure(comparisons, args.plot)
        if args.save:
            save([_kept(each, args) for each in comparisons if len(each)], args.save)
        # Only in this process can --debug show the traceback of a test that fails.
        testers = None if args.debug else workers
        emit(
            args,
            text=lambda: _as_text(comparisons, args.all),
            records=lambda: _tested(comparisons, _record, testers),
            rows=lambda: _tested(comparisons, _row, testers),
        )


def _kept(comparison: Comparison, args: argparse.Namespace) -> Fit:
    """The winner, unless it cannot be used for the tables that it is saved for."""
    winner = comparison[0]
    if args.rank_by or winner.error or not winner.unusable:
        return winner
    kept = graduation_of(comparison)
    if kept.error or kept.unusable:
        note = Note(
            "nothing-to-save",
            "No fit can be saved for tables: {law} is the best, but {objection}. Add other "
            "--laws, or keep it all the same with {advice}.",
            law=winner.law.label,
            objection=winner.unusable,
            advice=Advice(rank_by="aic"),
        )
        raise MortkitError(note)
    note = Note(
        "graduation-saved",
        "--save keeps the graduation, {kept}, since {law} does not extrapolate plausibly. To keep "
        "the winner all the same, give {advice}.",
        kept=kept.law.label,
        law=winner.law.label,
        advice=Advice(rank_by="aic"),
    )
    tell(note.after(f"{group_text(comparison.group)}: ") if comparison.group else note)
    return kept


def chosen_laws(args: argparse.Namespace) -> list[mortkit.Law] | None:
    if args.folds == 1:
        raise MortkitError("--folds is a whole number from 2 up.")
    return named_laws(args)


def _compared(
    laws: list[mortkit.Law] | None,
    populations: Sequence[Any],
    args: argparse.Namespace,
    workers: Executor | None,
) -> list[Comparison]:
    keywords = fit_keywords(args)
    if clash := keywords.keys() & {"rank_by", "cross_validate"}:
        raise MortkitError(f"{clash.pop()} is not an option of a fitter. See --help.")
    with progress("compare") as bar:
        comparisons: list[Comparison] = with_standards(
            mortkit.compare_many,
            populations,
            laws,
            args,
            executor=workers,
            progress=bar,
            rank_by=args.rank_by or "aic",
            cross_validate=args.folds or args.cross_validate,
            **keywords,
        )
    tell_failures([(comparison.group, comparison.error) for comparison in comparisons])
    return comparisons


def _as_text(comparisons: Sequence[Comparison], every_law: bool) -> str:
    few = len(comparisons) <= SHOWN_IN_FULL
    text = _in_full(comparisons, every_law) if few else _in_brief(comparisons)
    sources = list(dict.fromkeys(comparison.data.source for comparison in comparisons))
    credits = [paragraph(f"Data: {s}", indent="  ") for s in sources[:SHOWN_IN_FULL] if s]
    return "\n".join([text, *credits])


def _in_full(comparisons: Sequence[Comparison], every_law: bool) -> str:
    """One after another. The footnotes that all of them have come once, at the end."""
    texts = [in_flags(one.text(all=every_law), _quoted(one)) for one in comparisons]
    if len(texts) == 1 or any(comparison.error for comparison in comparisons):
        return "\n\n".join(texts)
    bodies, _, footnotes = zip(*(text.rpartition("\n\n") for text in texts), strict=True)
    # The later lines of a footnote are indented.
    notes = [re.split(r"\n(?! )", text) for text in footnotes]
    shared = [note for note in notes[0] if all(note in others for others in notes)]
    parts = []
    for body, own in zip(bodies, notes, strict=True):
        parts += [body, "\n".join(note for note in own if note not in shared)]
    if shared:
        parts.append("\n".join(["For each population:", *shared]))
    return "\n\n".join(filter(None, parts))


def _quoted(comparison: Comparison) -> list[str | None]:
    """The notes and the advice that a comparison's text may quote."""
    of_fits = [note for fit in comparison for note in (*fit.warnings, fit.error)]
    return [Advice(all=True), comparison.error, *comparison.notes, *of_fits]


def _in_brief(comparisons: Sequence[Comparison]) -> str:
    by_law = standings(comparisons)
    laws = [
        {
            "law": row["law"],
            "parameters": row["constants"],
            "best": row["best"],
            "median rank": row["rank"],
            "median error": figure_text(row["relative_error"], "12.1%"),
            "median ΔAIC": figure_text(row["delta_aic"], "11.1f"),
            "fitted": row["fitted"],
            "converged": row["converged"],
        }
        for row in by_law
    ]
    passed = "yes" if any(test.checks_ending for test in mortkit.diagnostics()) else "unchecked"
    populations = []
    for comparison in comparisons:
        best = best_of(comparison)
        error = figure_text(best["relative_error"], "6.1%")
        row = {
            "best law": best["law"],
            "error": error,
            "usable": passed if best["usable"] else "no",
            "where it fails": in_flags(best["misfit"]),
        }
        populations.append(with_group(comparison.group, row))
    return "\n\n".join(
        [
            paragraph(headline(comparisons, by_law)),
            text_table(laws),
            text_table(populations),
            paragraph(
                "usable says whether the best law extrapolates plausibly; for tables, use "
                "mortkit graduate. --where shows one population in full. --format csv or json "
                "gives every figure."
            ),
        ]
    )


Row = dict[str, Any]
_Form = Callable[[Comparison, Fit | None, Diagnosis | None, Row, list[str]], Row]


def _tested(
    comparisons: Sequence[Comparison], form: _Form, workers: Executor | None
) -> Iterator[dict[str, Any]]:
    """An entry for each law in each population. A worker tests a whole comparison at a time."""
    work = functools.partial(_entries, form)
    each = workers.map if workers and len(comparisons) > 1 else map
    with progress("tests") as bar:
        for done, entries in enumerate(each(work, comparisons), start=1):
            yield from entries
            if bar:
                bar(done, len(comparisons))


def _entries(form: _Form, original: Comparison) -> list[dict[str, Any]]:
    # A copy, so that the diagnoses of thousands of fits are not all kept at once.
    comparison = attrs.evolve(original)
    if not len(comparison):
        failure = {"law": None, "converged": False, "error": comparison.error}
        return [form(comparison, None, None, failure, [])]
    unchecked = [note for note in comparison.notes if Note.of(note).category is PluginWarning]
    entries = []
    for rank, (fit, diagnosis, standing) in enumerate(
        zip(comparison, comparison.diagnoses, ranking(comparison), strict=True), start=1
    ):
        row = {"law": fit.law.label, "rank": None if fit.error else rank, **standing}
        row["weights_scaled_by"] = comparison.dispersion
        entries.append(form(comparison, fit, diagnosis, row, [*fit.warnings, *unchecked]))
    return entries


def _record(
    comparison: Comparison,
    fit: Fit | None,
    diagnosis: Diagnosis | None,
    row: Row,
    warnings: list[str],
) -> Row:
    if fit is None or diagnosis is None:
        figures = dict.fromkeys(("deviance", "log_likelihood", "aic", "bic"))
        empty: dict[str, Any] = {k: {} for k in ("parameters", "standard_errors", "diagnostics")}
        record = {**figures, **empty, "warnings": [comparison.error]}
    else:
        record = fit.record(diagnosis)
        record["warnings"] = warnings
    return {
        "law": None,
        "group": comparison.group,
        **row,
        **record,
        "source": comparison.data.source,
    }


def _row(
    comparison: Comparison,
    fit: Fit | None,
    diagnosis: Diagnosis | None,
    row: Row,
    warnings: list[str],
) -> Row:
    if fit is not None and diagnosis is not None:
        # One column for all parameters, since every law has its own.
        estimates = [] if fit.error else [f"{name}={v!r}" for name, v in fit.parameters.items()]
        p_values = {f"p_{name}": found.p_value for name, found in diagnosis.items()}
        row = {**row, "parameters": estimates, "warnings": warnings, **p_values}
    return with_group(comparison.group, row)
