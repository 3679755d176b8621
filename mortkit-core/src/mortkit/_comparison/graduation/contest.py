"""Fits to the same cells, ranked with an allowance for overdispersion."""

import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from mortkit._comparison.ranking import EXACT, tied
from mortkit._diagnosis.usability import objection
from mortkit._fitting.fitted_cells import rates_of
from mortkit._fitting.sample import Sample
from mortkit._model.curve import Curve
from mortkit._results.fit import Fit

# A rival that is this far behind by Akaike's criterion has no weight to speak of.
_OUT_OF_REACH, _MOST_RIVALS = 8.0, 8
# However well a law ends, it is not taken if it is behind by this, and by half a unit a cell.
_REJECTED = 15.0
# From so many cells, a smoother can tell overdispersion from a shape that it should follow.
_CELLS_TO_TELL_NOISE = 18
# The lowest death rate of any age in any people, and the most that sinking below it costs a law.
_LEAST_RATE, _MOST_DOUBT = 4e-5, 12.0


def most_constants(cells: int) -> float:
    """A law with more follows the noise, and hides any overdispersion."""
    return max(2 * cells / 3, 2)


@attrs.define(eq=False)
class Contest:
    fits: list[Fit] = attrs.field(factory=list)
    dispersion: float = 1.0
    # The cells, if they are of people.
    people: Sample | None = None
    _price: float = -math.inf
    # Each fit is kept beside its objection, so that its id stays its own.
    _objections: dict[int, tuple[Fit, str]] = attrs.field(factory=dict)
    _doubts: dict[int, tuple[Fit, float]] = attrs.field(factory=dict)

    def enter(self, fits: list[Fit]) -> None:
        made = [fit for fit in fits if not fit.error]
        lean = [
            fit
            for fit in made
            if fit.effective_constants <= most_constants(fit.cells)
            or (fit.smoothing is not None and fit.cells >= _CELLS_TO_TELL_NOISE)
        ]
        if not (lean or self.fits):
            lean = [fit for fit in made if fit.constants <= min(f.constants for f in made) + 1]
        self.fits += lean

    def enter_closed(self, fit: Fit) -> None:
        """A leader, closed. Whatever closing costs within the data is the price of a table."""
        self.fits.append(fit)
        self._price = self.score(fit)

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
        """Schwarz's criterion, or another by its `penalty` for each constant."""
        if _has_known_variance(fit):
            misfit = fit.deviance / self.dispersion
        elif fit.nuisance:
            misfit = -2 * fit.log_likelihood
        else:
            # Least squares would rank exact fits by their rounding.
            misfit = fit.cells * math.log(fit.deviance / fit.cells + EXACT**2)
        penalty = max(math.log(fit.cells), 2.0) if penalty is None else penalty
        # The smoothing is one more constant, so a smoother does not win by mimicking a formula.
        return (
            misfit
            + penalty * (fit.effective_constants + (fit.smoothing is not None))
            + self._doubt(fit)
        )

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
        worst = self.score(ranked[0]) + _REJECTED + ranked[0].cells / 2 if ranked else 0.0
        worst = max(worst, self._price)
        ranked = ranked if penalty is None else self.ranked(penalty)
        return next((f for f in ranked if self.score(f) <= worst and not self.objection(f)), None)

    def plausible(self) -> list[tuple[float, Curve]]:
        """The distinct usable curves that the data support, with Akaike's weights."""
        found = (
            list(itertools.islice(self._supported(), _MOST_RIVALS)) if self.best_usable() else []
        )
        total = sum(weight for weight, _ in found)
        return [(weight / total, fit.curve) for weight, fit in found]

    def _doubt(self, fit: Fit) -> float:
        """Where nobody died, the likelihood lets a rate sink to nothing. No people's does."""
        if self.people is None:
            return 0.0
        if id(fit) not in self._doubts:
            rates = np.nan_to_num(rates_of(fit.curve, self.people, False), nan=_LEAST_RATE)
            shortfall = np.log(np.maximum(_LEAST_RATE / rates[self.people.weight[0] > 0], 1))
            self._doubts[id(fit)] = fit, min(2 * float((shortfall**2).mean()), _MOST_DOUBT)
        return self._doubts[id(fit)][1]

    def _supported(self) -> Iterator[tuple[float, Fit]]:
        least = math.inf
        seen: list[float] = []
        for fit in self.ranked(2.0):
            score = self.score(fit, 2.0)
            if score > least + _OUT_OF_REACH:
                return
            repeated = any(math.isclose(fit.deviance, other, rel_tol=1e-6) for other in seen)
            if not (repeated or self.objection(fit)):
                least = min(least, score)
                seen.append(fit.deviance)
                yield math.exp((least - score) / 2), fit


def _has_known_variance(fit: Fit) -> bool:
    likelihood = fit._fitter.likelihood
    return bool(likelihood and not (likelihood.quasi or likelihood.nuisance))
