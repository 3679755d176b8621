"""Several laws on one population, best first."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, overload

import attrs

from mortkit._comparison.ranking import CRITERIA, EXACT, error_by_chance, yardstick
from mortkit._diagnosis.diagnose import Diagnosis, diagnose
from mortkit._diagnosis.evidence import evidence_of_fit
from mortkit._diagnosis.misfit import NO_MISFIT, misfit
from mortkit._model.display import (
    age_range,
    as_rows,
    counted,
    group_text,
    html_table,
    paragraphs,
    text_table,
)
from mortkit._model.errors import MortkitError, did_you_mean
from mortkit._model.observations import Observations
from mortkit._results.fit import Fit

_LEVEL = 0.05
# Laws within this much of the best criterion have about as much support.
_CLOSE = 2.0
# Fewer cells than this for each constant leave the criteria's penalties too light.
_FEW_CELLS = 3


@attrs.frozen(repr=False, unsafe_hash=False)
class Comparison(Sequence[Fit]):
    """The fits, best first and failures last; `comparison["name"]` finds one by its law.

    `to_dict()` has the figures of each. `dispersion` is what the log-likelihoods were divided by
    for the weights, QAIC and QBIC: 1 if they were not. `error` says why no law could be fitted.
    """

    _fits: tuple[Fit, ...]
    _figures: Mapping[str, list[Any]] = attrs.field(eq=repr)
    data: Observations
    dispersion: float
    rank_by: str
    # How many folds cross-validation had; 0 if it was not asked for.
    folds: int
    # The keywords of `fit` that were given, such as ages.
    options: Mapping[str, Any]
    error: str | None

    @property
    def group(self) -> Mapping[str, Any]:
        return self.data.group

    @functools.cached_property
    def diagnoses(self) -> tuple[Diagnosis, ...]:
        """The tests of each fit, in order. They are run when first asked for."""
        return tuple(diagnose(fit) for fit in self)

    @property
    def summary(self) -> str:
        """The answer, in a few sentences."""
        if self.error:
            return f"No law could be fitted{self._group_text()}: {self.error}"
        best, fitted = self[0], sum(not fit.error for fit in self)
        criterion, title = CRITERIA[self.rank_by]
        where = misfit(evidence_of_fit(best))
        among = f"the best of {fitted} laws by {title}" if fitted > 1 else "the only law fitted"
        if fitted > 1 and math.isnan(self._figures[criterion][0]):
            among = f"the closest of {fitted} laws (the cells are too few to rank them by {title})"
        sentences = [
            f"{best.law.label} is {among} at ages {age_range(*best.ages)}{self._group_text()}, "
            f"with {counted(best.constants, 'constant')} and an error of "
            f"{_percent(self._figures['relative_error'][0])}.",
            "It is not clearly wrong at any ages." if where == NO_MISFIT else f"It is {where}.",
        ]
        if not best.converged:
            sentences.append("Its fit did not converge.")
        if criterion.startswith("delta"):
            sentences += self._rivals(criterion)
        return " ".join(sentences)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the figures mean, and which of them were scaled."""
        if self.error:
            return ()
        best, measured = self[0], yardstick(self)
        notes = [
            f"Every law was fitted by {best.fitter} to the same {counted(best.cells, 'cell')}. "
            "The error is the root mean square relative error of the rates"
        ]
        if math.isnan(chance := error_by_chance(best)):
            notes[0] += "."
        else:
            notes[0] += f", weighted by deaths; chance alone gives about {_percent(chance)}."
        if measured is None:
            notes.append(
                "The weights are Akaike's. No figure is scaled for overdispersion"
                + (", as the likelihood has its own term for it." if best.nuisance else ".")
            )
        elif self.dispersion > 1:
            notes.append(
                f"The dispersion about {measured.law.label} is {self.dispersion:,.2f}, where chance"
                " alone gives about 1. The weights allow for it: they come from QAIC, in which "
                "log-likelihoods are divided by it. ΔAIC, ΔBIC and the tests are not scaled."
            )
        else:
            notes.append(
                f"The dispersion about {measured.law.label} is {measured.dispersion:.2f}, so no "
                "figure is scaled for it. The weights are Akaike's."
            )
        if best.cells < _FEW_CELLS * best.constants and self.rank_by != "cross-validation":
            notes.append(
                "With so few cells for each constant, the ranking flatters large laws. "
                "Cross-validation is a better guide."
            )
        if sum(error < EXACT for error in self._figures["relative_error"]) > 1:
            notes.append("Several laws fit exactly, and differ only by their number of constants.")
        if self.folds:
            notes.append(
                f"CV is the error at ages that were left out of the fit, in {self.folds} folds. "
                "The youngest and the oldest are never left out, and do not count in it."
            )
        return tuple(notes)

    def to_dict(self, *, tests: bool = True) -> dict[str, list[Any]]:
        """A row for each law. `unbeaten` says that no law with fewer constants has as little error.

        `tests` counts those with a p-value, `passed` those of 5% or more, and `misfit` says where
        the law fails. With tests=False these three are left out, and no diagnostic is run.
        """
        fields = ("constants", "deviance", "log_likelihood", "aic", "bic", "converged")
        columns = {
            "law": [fit.law.label for fit in self],
            **{name: [getattr(fit, name) for fit in self] for name in fields},
            **{name: list(column) for name, column in self._figures.items()},
        }
        if tests:
            p_values = [[found.p_value for found in each.values()] for each in self.diagnoses]
            columns["tests"] = [sum(p >= 0 for p in row) for row in p_values]
            columns["passed"] = [sum(p >= _LEVEL for p in row) for row in p_values]
            columns["misfit"] = [each.misfit for each in self.diagnoses]
        return {**columns, "error": [fit.error for fit in self]}

    @overload
    def __getitem__(self, which: int | str) -> Fit: ...
    @overload
    def __getitem__(self, which: slice) -> Sequence[Fit]: ...
    def __getitem__(self, which: int | str | slice) -> Fit | Sequence[Fit]:
        if not isinstance(which, str):
            return self._fits[which]
        by_label = {fit.law.label: fit for fit in self._fits}
        if which not in by_label:
            raise MortkitError(f"{which!r} was not compared.{did_you_mean(which, by_label)}")
        return by_label[which]

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        lines = paragraphs([self.summary])
        if not self.error:
            lines += ["", text_table(self._shown()), ""]
            lines += paragraphs(self._footnotes(), indent="  ")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        if self.error:
            return html_table(self.summary, {})
        return html_table(self.summary, self._shown(), self._footnotes())

    def _group_text(self) -> str:
        return f" ({group_text(self.group)})" if self.group else ""

    def _rivals(self, criterion: str) -> list[str]:
        quasi = criterion if "_q" in criterion else criterion.replace("_", "_q")
        gaps, labels = self._figures[quasi], [fit.law.label for fit in self]
        if gaps[0] > _CLOSE:
            return [f"Allowing for overdispersion, {labels[gaps.index(0)]} is to be preferred."]
        close = [label for label, gap in zip(labels[1:], gaps[1:], strict=True) if gap <= _CLOSE]
        named = ", ".join(close[:3]) + (f" and {len(close) - 3} more" if len(close) > 3 else "")
        return [f"About as good: {named}."] if close else []

    def _shown(self) -> dict[str, list[str]]:
        rows = [row for row in as_rows(self.to_dict()) if not row["error"]]
        shown = {
            "law": [r["law"] + " *" * r["unbeaten"] + " !" * (not r["converged"]) for r in rows],
            "const": [str(row["constants"]) for row in rows],
            "error": [_percent(row["relative_error"]) for row in rows],
            "CV": [_percent(row["cross_validated_error"]) for row in rows],
            "ΔAIC": [_gap(row["delta_aic"]) for row in rows],
            "ΔBIC": [_gap(row["delta_bic"]) for row in rows],
            "weight": [f"{row['aic_weight']:.2f}".replace("nan", "-") for row in rows],
            "tests": [f"{row['passed']}/{row['tests']}" if row["tests"] else "-" for row in rows],
            "where it fails": [row["misfit"] for row in rows],
        }
        return {name: column for name, column in shown.items() if name != "CV" or self.folds}

    def _crashes(self) -> list[str]:
        findings = [found for each in self.diagnoses for found in each.values()]
        return list(dict.fromkeys(found.summary for found in findings if "error" in found.details))

    def _footnotes(self) -> list[str]:
        key = "* no smaller law beats it.  tests: passed at the 5% level."
        if any(not (fit.converged or fit.error) for fit in self):
            key += "  ! did not converge."
        failures = defaultdict(list)
        for fit in self:
            if fit.error:
                # Many laws may fail for one reason, which each states under its own name.
                own = fit.error.startswith(f"{fit.law.label} ")
                why = "the law" + fit.error.removeprefix(fit.law.label) if own else fit.error
                failures[why].append(fit.law.label)
        return [
            key,
            *self.notes,
            *(f"Note on {self[0].law.label}: {warning}" for warning in self[0].warnings),
            *self._crashes(),
            *(f"Not fitted, {', '.join(laws)}: {why}" for why, laws in failures.items()),
        ]


def _percent(share: float) -> str:
    if math.isnan(share):
        return "-"
    return f"{share:.1%}" if share < 1 else f"{share:.0%}" if share < 100 else ">9999%"


def _gap(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.1f}" if value < 1e3 else f"{value:.0f}" if value < 1e6 else f"{value:.1e}"
