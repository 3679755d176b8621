"""Formulas fitted to the same cells, ranked with an allowance for overdispersion.

The score is Schwarz's criterion (BIC), with the deviance divided by the dispersion about the best
law. Whether a fit can be used to the end of life is asked only of those that might be chosen.
"""

import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from mortkit._comparison.graduation.candidates import most_parameters
from mortkit._comparison.ranking import EXACT, tied
from mortkit._diagnosis.usability import objection
from mortkit._model.curve import Curve
from mortkit._results.fit import Fit

# A rival that is this far behind by Akaike's criterion has no weight to speak of.
_MAX_AIC_GAP = 8.0
# Each rival is saved with the fit, and evaluated for each interval.
_MOST_RIVALS = 8
# However well a law ends, it is not taken if its BIC is behind by this and half a unit a cell.
_MAX_BIC_GAP = 15.0
# From so many cells, a smoother can tell overdispersion from a shape that it should follow.
_CELLS_TO_TELL_NOISE = 18


@attrs.define(eq=False)
class Contest:
    fits: list[Fit] = attrs.field(factory=list)
    dispersion: float = 1.0
    _score_after_closing: float = -math.inf
    # Each fit is kept beside its objection, so that its id stays its own.
    _objections: dict[int, tuple[Fit, str]] = attrs.field(factory=dict)

    def enter(self, fits: list[Fit]) -> None:
        """Those that leave cells to spare; or if none does, the smallest."""
        made = [fit for fit in fits if not fit.error]
        lean = [
            fit
            for fit in made
            if fit.effective_constants <= most_parameters(fit.cells)
            or (fit.smoothing is not None and fit.cells >= _CELLS_TO_TELL_NOISE)
        ]
        if not lean:
            lean = [fit for fit in made if fit.constants <= min(f.constants for f in made) + 1]
        self.fits += lean

    def enter_closed(self, fit: Fit) -> None:
        """Accept this fit's score as the worst allowed: closing always loses some fit."""
        self.fits.append(fit)
        self._score_after_closing = self.score(fit)

    def objections(self) -> list[tuple[Fit, str]]:
        """The fits that were looked at and found unusable, each with the objection."""
        return [(fit, why) for fit, why in self._objections.values() if why]

    def rule_out(self, fit: Fit, why: str) -> None:
        self._objections[id(fit)] = fit, self.objection(fit) or why

    def measure_dispersion(self) -> None:
        """From the best fit when each may have a dispersion of its own, as misfit inflates it."""

        def score(fit: Fit) -> float:
            own = max(fit.deviance / fit.cells, 1.0)
            size = fit.effective_constants * math.log(fit.cells)
            return fit.deviance / own + fit.cells * math.log(own) + size

        if counted := [fit for fit in self.fits if _has_known_variance(fit)]:
            self.dispersion = float(np.fmax(min(counted, key=score).dispersion, 1.0))

    def score(self, fit: Fit, penalty: float | None = None) -> float:
        """Schwarz's criterion, or another by its `penalty` for each parameter."""
        if _has_known_variance(fit):
            misfit = fit.deviance / self.dispersion
        elif fit.nuisance:
            misfit = -2 * fit.log_likelihood
        else:
            # Least squares would rank exact fits by their rounding.
            misfit = fit.cells * math.log(fit.deviance / fit.cells + EXACT**2)
        penalty = max(math.log(fit.cells), 2.0) if penalty is None else penalty
        # The smoothing is one more parameter, so a smoother does not win by mimicking a formula.
        return misfit + penalty * (fit.effective_constants + (fit.smoothing is not None))

    def ranked(self, penalty: float | None = None) -> list[Fit]:
        scores = np.array([self.score(fit, penalty) for fit in self.fits])
        # Of laws that are one curve here, the plainest comes first, and then the best known name.
        sizes = [(len(fit.law.parameters), len(fit.law.label)) for fit in self.fits]
        level = tied(scores - scores.min(initial=np.inf)).tolist()
        return [self.fits[i] for i in sorted(range(len(sizes)), key=lambda i: (level[i], sizes[i]))]

    def objection(self, fit: Fit) -> str:
        if id(fit) not in self._objections:
            self._objections[id(fit)] = fit, objection(fit)
        return self._objections[id(fit)][1]

    def best_usable(self, penalty: float | None = None) -> Fit | None:
        """The best without an objection, unless the data reject it flatly beside the leader."""
        ranked = self.ranked()
        worst = self.score(ranked[0]) + _MAX_BIC_GAP + ranked[0].cells / 2 if ranked else 0.0
        worst = max(worst, self._score_after_closing)
        ranked = ranked if penalty is None else self.ranked(penalty)
        return next((f for f in ranked if self.score(f) <= worst and not self.objection(f)), None)

    def plausible(self) -> list[tuple[float, Curve]]:
        """The distinct usable curves that the data support, with Akaike's weights."""
        found = (
            list(itertools.islice(self._supported(), _MOST_RIVALS)) if self.best_usable() else []
        )
        total = sum(weight for weight, _ in found)
        return [(weight / total, fit.curve) for weight, fit in found]

    def _supported(self) -> Iterator[tuple[float, Fit]]:
        least = math.inf
        seen: list[float] = []
        for fit in self.ranked(2.0):
            score = self.score(fit, 2.0)
            if score > least + _MAX_AIC_GAP:
                return
            repeated = any(math.isclose(fit.deviance, other, rel_tol=1e-6) for other in seen)
            if not (repeated or self.objection(fit)):
                least = min(least, score)
                seen.append(fit.deviance)
                yield math.exp((least - score) / 2), fit


def _has_known_variance(fit: Fit) -> bool:
    likelihood = fit._fitter.likelihood
    return bool(likelihood and not (likelihood.quasi or likelihood.nuisance))
