"""Several laws on one population, best first.

A `Comparison` holds the fits and the figures that ranked them. Its diagnostics and life
expectancies cost more, so each is worked out when first asked for, and kept. Its sentences and its
printed table come from `wording`.
"""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, overload

import attrs
import numpy as np

from mortkit._comparison import wording
from mortkit._diagnosis.diagnose import Diagnosis, diagnose_many
from mortkit._diagnosis.evidence import evidence_of_fit
from mortkit._diagnosis.usability import objection
from mortkit._fitting.fitted_cells import rates_of, sample_of
from mortkit._model.diagnostic import Evidence
from mortkit._model.display import as_columns, html_table, paragraphs, text_table
from mortkit._model.errors import MortkitError, did_you_mean
from mortkit._model.notes import MortkitWarning
from mortkit._model.observations import Observations
from mortkit._model.printing import Printed
from mortkit._plugins import registry
from mortkit._plugins.entry_points import Limit, current_limit, limited_to
from mortkit._plugins.versions import made_with
from mortkit._results.fit import Fit

# A test is passed with a p-value of at least this.
_LEVEL = 0.05
# Fitted rates that agree to this share are one curve, reached by different searches.
_SAME_RATE = 5e-4
# When one law's tests are wanted, so many laws are tested together.
_TESTED_AT_ONCE = 12


@attrs.frozen(repr=False, unsafe_hash=False)
class Comparison(Printed, Sequence[Fit]):
    """The fits, best first and failures last; `comparison["name"]` finds one by its law.

    The best is the closest within the data, and may end badly: for a table, use `graduate`.

    Attributes
    ----------
    data : Observations
    dispersion : float
        What the log-likelihoods were divided by for the weights, QAIC and QBIC; 1 if they were not.
    rank_by : str
    folds : int
        How many cross-validation had; 0 if it was not asked for.
    options : mapping
        The keywords of `fit` that were given, such as ages.
    error : str or None
        Why no law could be fitted.
    """

    _fits: tuple[Fit, ...]
    _figures: Mapping[str, list[Any]] = attrs.field(eq=repr)
    data: Observations
    dispersion: float
    rank_by: str
    folds: int
    options: Mapping[str, Any]
    error: str | None
    # The tests are run later, when first asked for, and by the plugins that the fits had.
    _limit: Limit = attrs.field(factory=current_limit, eq=False)

    @property
    def made_with(self) -> dict[str, str]:
        """The version of each distribution whose laws, fitter or diagnostics take part."""
        with limited_to(self._limit):
            return made_with(self._fits, registry.diagnostics())

    @property
    def group(self) -> Mapping[str, Any]:
        """The keys of the population, such as year and sex."""
        return self.data.group

    @property
    def diagnoses(self) -> tuple[Diagnosis, ...]:
        """The tests of each fit, in order. They are run when first asked for."""
        return tuple(self._diagnoses(range(len(self))))

    @property
    def objections(self) -> tuple[str, ...]:
        """For each fit, why it cannot be used to the end of life; empty if it can."""
        return tuple(map(objection, self, self.diagnoses))

    @property
    def usable(self) -> Fit | None:
        """The best fit that can be used to the end of life, if there is one."""
        return next((fit for row, fit in enumerate(self) if not self._objection(row)), None)

    @property
    def expectancy_age(self) -> float:
        """The age for `life_expectancies`: the first that was fitted."""
        return math.nan if self.error else self[0].ages[0]

    @property
    def life_expectancies(self) -> tuple[float, ...]:
        """Of each fit, at `expectancy_age`; NaN if it has none."""
        return tuple(map(self._expectancy, range(len(self))))

    @property
    def distinct(self) -> list[list[Fit]]:
        """The fits that succeeded, best first, with those that are one curve together."""
        return [[self[row] for row in rows] for rows in self._curves]

    @property
    def summary(self) -> str:
        """The answer, in a few sentences."""
        return wording.summary(self)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the figures mean, and which of them were scaled."""
        return wording.notes(self)

    def to_dict(self, *, tests: bool = True) -> dict[str, list[Any]]:
        """A row for each law. `unbeaten` says that no smaller law has as little error.

        `tests` counts those with a p-value, `passed` those of 5% or more, and `misfit` says where
        the law fails. `usable` says that nothing is known against its use to the end of life, and
        `objection` what is. Trust `usable` only where `ending_checked`, which says that a
        diagnostic judged the oldest ages. `life_expectancy` is at `expectancy_age`. `same_as` names
        a better-placed law that gives the same curve. With tests=False these are left out, and no
        diagnostic is run.
        """
        fields = ("constants", "deviance", "log_likelihood", "aic", "bic", "converged")
        columns = {
            "law": [fit.law.label for fit in self],
            **{name: [getattr(fit, name) for fit in self] for name in fields},
            **{name: list(column) for name, column in self._figures.items()},
        }
        if tests:
            self._diagnoses(range(len(self)))
            columns |= as_columns(map(self._tested, range(len(self))))
            same = {row: self[first].law.label for first, *rows in self._curves for row in rows}
            columns["same_as"] = [same.get(row) for row in range(len(self))]
        return {**columns, "error": [fit.error for fit in self]}

    def text(self, *, all: bool = False) -> str:
        """What is printed: the summary, and a table of the leaders or of `all` the laws."""
        lines = paragraphs([self.summary])
        if not self.error:
            curves = wording.shown_curves(self, all)
            lines += ["", text_table(wording.table(self, curves)), ""]
            lines += paragraphs(wording.footnotes(self, curves), indent="  ")
        return "\n".join(lines)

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
        return self.text()

    def _repr_html_(self) -> str:
        if self.error:
            return html_table(self.summary, {})
        shown = wording.table(self, self._curves)
        return html_table(self.summary, shown, wording.footnotes(self, self._curves))

    @functools.cached_property
    def _diagnosed(self) -> dict[int, Diagnosis]:
        return {}

    def _diagnoses(self, rows: Sequence[int]) -> list[Diagnosis]:
        """The laws share their cells, so those not yet tested are tested together."""
        if new := [row for row in rows if row not in self._diagnosed]:
            with limited_to(self._limit):
                diagnoses = diagnose_many(self[row] for row in new)
            self._diagnosed.update(zip(new, diagnoses, strict=True))
        return [self._diagnosed[row] for row in rows]

    def _diagnosis(self, row: int) -> Diagnosis:
        return self._diagnoses([row])[0]

    def _objection(self, row: int) -> str:
        if row not in self._diagnosed:
            # Whoever asks of one law mostly goes on to the next, and a few cost little more.
            self._diagnoses(range(row, min(row + _TESTED_AT_ONCE, len(self))))
        return objection(self[row], self._diagnosed[row])

    @functools.cached_property
    def _expectancies(self) -> dict[int, float]:
        return {}

    def _expectancy(self, row: int) -> float:
        if row not in self._expectancies:
            self._expectancies[row] = _life_expectancy(self[row], self.expectancy_age)
        return self._expectancies[row]

    def _tested(self, row: int) -> dict[str, Any]:
        diagnosis = self._diagnosis(row)
        p_values, why_not = [found.p_value for found in diagnosis.values()], self._objection(row)
        return {
            "tests": sum(p >= 0 for p in p_values),
            "passed": sum(p >= _LEVEL for p in p_values),
            "misfit": diagnosis.misfit,
            "life_expectancy": self._expectancy(row),
            "usable": not why_not,
            "ending_checked": self._ending_was_checked(diagnosis),
            "objection": why_not or None,
        }

    @functools.cached_property
    def _checks_of_ending(self) -> list[str]:
        """The names of the diagnostics in use that judge a curve beyond the data."""
        with limited_to(self._limit):
            return [test.name for test in registry.diagnostics() if test.checks_ending]

    def _ending_was_checked(self, diagnosis: Diagnosis) -> bool:
        """A check that is absent, or that raised, is not a pass."""
        if diagnosis.evidence is None or not self._checks_of_ending:
            return False
        return not any("error" in diagnosis[name].details for name in self._checks_of_ending)

    @functools.cached_property
    def _curves(self) -> list[list[int]]:
        """The rows of each distinct curve."""
        if self.error:
            return []
        sample = sample_of(self[0].data, self[0]._settings)
        rates = np.array([rates_of(fit.curve, sample) for fit in self if not fit.error])
        rates = rates[:, sample.weight[0] > 0]
        same = (np.abs(rates[:, None] / rates - 1) < _SAME_RATE).all(axis=2)
        curves: list[list[int]] = []
        for row in range(len(rates)):
            # Laws that agree within the data may still part beyond them.
            alike = (
                rows for rows in curves if same[rows[0], row] and self._end_alike(rows[0], row)
            )
            if (own := next(alike, None)) is None:
                curves.append([row])
            else:
                own.append(row)
        return curves

    def _evidence(self, row: int) -> Evidence:
        known = self._diagnosed[row].evidence if row in self._diagnosed else None
        return known or evidence_of_fit(self[row])

    def _end_alike(self, *rows: int) -> bool:
        try:
            first, second = (self._evidence(row).tail for row in rows)
        except MortkitError:
            return False
        if first.fault != second.fault or first.rate.size != second.rate.size:
            return False
        return bool(np.allclose(first.rate, second.rate, rtol=0.02, equal_nan=True))


def _life_expectancy(fit: Fit, age: float) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MortkitWarning)  # `usable` says what they would
        try:
            return float(fit.curve.life_expectancy(age))
        except Exception:  # a losing law, even one whose formula crashes, stops nothing
            return math.nan
