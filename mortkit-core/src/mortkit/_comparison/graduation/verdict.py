"""What the diagnostics say of a fit, and what a graduation then tells its user.

A check that is absent, or that raised, is not a pass. It rules nothing out, but the user is told.
"""

from collections.abc import Iterable, Iterator

import attrs

from mortkit._diagnosis.diagnose import Diagnosis, diagnose
from mortkit._diagnosis.usability import objection
from mortkit._fitting.assembly import UNSUITED
from mortkit._model.diagnostic import Diagnostic
from mortkit._model.errors import MortkitError
from mortkit._model.notes import ExtrapolationWarning, Note, PluginWarning
from mortkit._plugins import registry
from mortkit._results.fit import Fit

# Notes on a law's inner workings. The user did not choose the law, and cannot act on them.
_INNER_WORKINGS = {"on-bound", "not-identified", "not-estimated", "not-meant-for-ages"}
# Cells that are left out for these reasons held nothing. Any deaths in them have their own note.
_EMPTY_CELLS = ("zero exposure", "missing", "end of the table")
UNUSABLE = "not-to-end-of-life"


@attrs.frozen(eq=False)
class Verdict:
    fit: Fit
    # Why it cannot be used to the end of life, as a clause; empty if nothing is known against it.
    objection: str
    # The checks that could not be made.
    unchecked: tuple[Note, ...]
    # Why a fit that could be used gives way to the formulas, as a clause.
    beaten: str = ""

    @property
    def stands(self) -> bool:
        return not (self.objection or self.beaten)

    def warnings(self) -> Iterator[Note]:
        if self.objection:
            template = "This curve cannot be used to the end of life: {why}."
            yield Note(UNUSABLE, template, ExtrapolationWarning, why=self.objection)
        yield from self.unchecked
        for note in map(Note.of, self.fit.warnings):
            empty = note.code == "cells-left-out" and note.fields["reason"] in _EMPTY_CELLS
            if note.code == "deaths-left-out" and "left_out" in note.fields:
                # Without its advice to fit the open group, which is out by choice.
                yield Note.of(note.fields["left_out"])
            elif not (empty or note.code in _INNER_WORKINGS or note.code == UNSUITED):
                yield note


def verdict_on(fit: Fit, diagnosis: Diagnosis | None = None) -> Verdict:
    if fit.error:
        template = "it could not be fitted ({error})"
        return Verdict(fit, Note("not-fitted", template, error=fit.error.rstrip(".")), ())
    try:
        diagnosis = diagnose(fit) if diagnosis is None else diagnosis
    except MortkitError:
        return Verdict(fit, objection(fit), ())
    return Verdict(fit, objection(fit, diagnosis), tuple(_unchecked(diagnosis)))


def _unchecked(diagnosis: Diagnosis) -> Iterator[Note]:
    installed = registry.diagnostics()
    if not any(test.checks_ending for test in installed):
        yield Note(
            "ending-not-checked",
            "No diagnostic that is in use checks the curve beyond the data, so its oldest ages may "
            "be far out. Install mortkit-diagnostics, or let it take part.",
            PluginWarning,
        )
    for test in installed:
        if test.name in diagnosis and "error" in diagnosis[test.name].details:
            yield Note(
                "check-failed",
                "The diagnostic {diagnostic} failed ({error}), so the curve has not passed it.",
                PluginWarning,
                diagnostic=_named(test),
                error=diagnosis[test.name].details["error"],
            )


def vetoes(objections: Iterable[tuple[Fit, str]]) -> dict[str, list[str]]:
    """For each diagnostic that ruled any out, the laws."""
    installed = {test.name: test for test in registry.diagnostics()}
    found: dict[str, dict[str, None]] = {}
    for fit, why in objections:
        if name := Note.of(why).fields.get("diagnostic"):
            found.setdefault(_named(installed[name]), {})[fit.law.label] = None
    return {name: list(laws) for name, laws in found.items()}


def _named(test: Diagnostic) -> str:
    return f"{test.name} ({test.plugin})" if test.plugin else test.name
