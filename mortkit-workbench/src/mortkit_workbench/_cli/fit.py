"""mortkit fit: one law, fitted to each population and tested.

It calls `mortkit.fit_many`. The text shows a few fits in full with their tests, and more at a line
each. Each JSON record also holds the saved fit.
"""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import mortkit
from mortkit import ConvergenceWarning, Fit, Fits, Law, Note, text_table
from mortkit_workbench._cli.adjusting import statements
from mortkit_workbench._cli.data import add_data, load_data
from mortkit_workbench._cli.fitting import (
    add_fitting,
    add_standard,
    chosen_law,
    fit_keywords,
    fit_one_law,
    with_standards,
)
from mortkit_workbench._cli.messages import progress, warn
from mortkit_workbench._cli.output import (
    add_output,
    as_rows,
    check_outputs,
    emit,
    paragraph,
    with_group,
)
from mortkit_workbench._cli.results import SHOWN_IN_FULL, kinds_of_warning, tell_failures
from mortkit_workbench._cli.workers import executor
from mortkit_workbench._presenting.any_figure import figure
from mortkit_workbench._presenting.flags import in_flags
from mortkit_workbench._presenting.saving import save
from mortkit_workbench._studies.standards.lives import facts_of

# Below those lines come this many of the commonest notes.
_NOTES_SHOWN = 8
# Enough to fill the batches of tests, and few enough to bound their memory.
_TESTED_AT_ONCE = 2000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("law", metavar="LAW", help="see mortkit laws; with options, gm:r=2:s=3")
    add_data(parser, required=True)
    add_fitting(parser, one_law=True)
    add_standard(parser)
    add_output(parser, plot="the fit, or the parameters of many")
    parser.add_argument("--save", metavar="FILE", help="keep the fits, for table and annuity")


def run(args: argparse.Namespace) -> None:
    law = chosen_law(args.law, args)
    check_outputs(args)
    populations: Sequence[Any] = load_data(args)
    with executor(args) as workers:
        fits = _fit_each(law, populations, args, workers)
        if args.plot:
            figure(fits, args.plot, data=populations)
        if args.save:
            save(fits, args.save)
        emit(
            args,
            text=lambda: _in_full(fits) if len(fits) <= SHOWN_IN_FULL else _by_line(fits),
            records=lambda: _records(fits, workers),
            rows=lambda: as_rows(fits.to_dict()),
        )


def _fit_each(
    law: Law, populations: Sequence[Any], args: argparse.Namespace, workers: Executor | None
) -> Fits:
    """Fit each population, and tell of failures. If all fail, that is an error."""
    keywords = fit_keywords(args, law)
    with progress(law.label) as bar:
        fits: Fits = with_standards(
            fit_one_law, populations, [law], args, executor=workers, progress=bar, **keywords
        )
    tell_failures([(fit.group, fit.error) for fit in fits])
    if unsettled := sum(not (fit.converged or fit.error) for fit in fits):
        template = "{count} of {total} fits did not converge."
        if len(fits) == 1:
            template = "The fit did not converge."
        counts: dict[str, Any] = {"count": unsettled, "total": len(fits)}
        warn(Note("fits-not-converged", template, ConvergenceWarning, **counts))
    return fits


def _records(fits: Fits, workers: Executor | None) -> Iterator[dict[str, Any]]:
    with progress("tests") as bar:
        for start in range(0, len(fits), _TESTED_AT_ONCE):
            some = fits[start : start + _TESTED_AT_ONCE]
            for fit, tests in zip(some, mortkit.diagnose_many(some, executor=workers), strict=True):
                # With the saved form inside, `-o fit.json` loads back as `--save fit.json` does.
                yield fit.record(tests, saved=True)
            if bar:
                bar(start + len(some), len(fits))


def _in_full(fits: Sequence[Fit]) -> str:
    parts = []
    for fit in fits:
        lines = in_flags(repr(fit), [*fit.warnings, fit.error]).splitlines()
        parts.append("\n".join(paragraph(line, indent="  ") for line in lines))
        if not fit.error:
            parts.append(repr(mortkit.diagnose(fit)))
    return "\n\n".join(parts)


def _by_line(fits: Sequence[Fit]) -> str:
    law = fits[0].law
    fitters = " and ".join(dict.fromkeys(fit.fitter for fit in fits))
    lines = [_shared_note(notes) for notes in kinds_of_warning(fits)[:_NOTES_SHOWN]]
    lines += statements([(fit.group, facts_of(fit)) for fit in fits])
    lines.append("--format csv or json gives the standard errors, and every note.")
    return "\n".join(
        [
            f"{law.label}, fitted to {len(fits)} populations, with the fitter {fitters}",
            paragraph(law.formula, indent="  "),
            text_table([_row(fit) for fit in fits], digits=4),
            *(paragraph(line, indent="  ") for line in lines),
        ]
    )


def _row(fit: Fit) -> dict[str, Any]:
    estimates = {name: value for name, value in fit.parameters.items() if name not in fit.fixed}
    if fit.law.penalty:  # a smoother's many coefficients say nothing one by one
        estimates = {"effective parameters": fit.effective_constants}
    state = "" if fit.converged else "not converged"
    figures = {**estimates, "deviance": fit.deviance, "": "failed" if fit.error else state}
    return with_group(fit.group, figures)


def _shared_note(notes: Mapping[str, Note]) -> str:
    """One kind of note, from each population's own."""
    whose, first = next(iter(notes.items()))
    example = "" if len(set(notes.values())) == 1 else f", such as {whose}"
    return first.after(f"note on {len(notes)} of them{example}: ")
