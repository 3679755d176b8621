"""Checks of a fitter. Each returns nothing, or raises a Fault that says what to mend.

The fitter must give back a known curve from deaths without noise, stand awkward data and repeat
itself. A likelihood is summed over the possible numbers of deaths, to check its total, mean and
variance.
"""

import attrs
import numpy as np

from mortkit._conformance.fault import Fault
from mortkit._conformance.populations import AGE, CURVE, LAW, RATE, awkward, drawn, sent
from mortkit._fitting.count_objective import Counts
from mortkit._fitting.sample import Sample
from mortkit._model.arrays import Array
from mortkit._model.fitter import Fitter
from mortkit._model.observations import Observations
from mortkit._results.fitting import fit, fit_many

# Few enough to add up every possible number of deaths.
_LIVES = 60.0
# Their q or m, whichever the likelihood takes.
_RATE = 0.1


def curve_is_recovered(fitter: Fitter) -> None:
    lives = np.full(AGE.size, 1e5)
    exact = Observations(AGE, deaths=lives * RATE, exposure=lives)
    if fitter.likelihood and fitter.likelihood.exposure == "initial":
        exact = Observations(AGE, deaths=lives * -np.expm1(-RATE), initial_exposure=lives)
    found = fit(LAW, exact, fitter=fitter)
    miss = np.abs(found.curve.hazard(AGE) / CURVE.hazard(AGE) - 1).max()
    if not (found.converged and miss < 0.01):
        raise Fault(
            f"On deaths without noise it misses the rates by {miss:.1%}, or does not converge. "
            "Its loss must be least where the fitted rates are the observed ones."
        )


def awkward_data_do_not_crash_it(fitter: Fitter) -> None:
    for name, data in awkward().items():
        (found,) = fit_many(LAW, [data], fitter=fitter)
        if getattr(found.error, "cause", None):
            raise Fault(f"With {name}: {found.error} To refuse data, raise MortkitError.")


def results_repeat(fitter: Fitter) -> None:
    together = fit_many(LAW, [drawn(1), drawn(2)], fitter=fitter)[1]
    if together.parameters != fit(LAW, drawn(2), fitter=fitter).parameters:
        raise Fault(
            "One population gives two results. Seed any randomness, keep no state, and work "
            "element by element: each row of an array is another population."
        )


def likelihood_is_coherent(fitter: Fitter) -> None:
    if (likelihood := fitter.likelihood) is None:
        return
    initial = likelihood.exposure == "initial"
    deaths = np.arange(_LIVES + 1 if initial else 100 * _LIVES)[None]
    lives, rate = np.full(deaths.shape, _LIVES), np.full(deaths.shape, _RATE)
    nuisance = {name: p.typical for name, p in likelihood.nuisance.items()}
    chance = np.exp(likelihood.log_probability(deaths, lives, rate, **nuisance))
    moments: dict[str, tuple[float, float]] = {
        "the total probability": (chance.sum(), 1.0),
        "the mean of the deaths": ((chance * deaths).sum(), _LIVES * _RATE),
        "their variance": (
            (chance * (deaths - _LIVES * _RATE) ** 2).sum(),
            float(np.mean(likelihood.variance(lives, rate, **nuisance))),
        ),
    }
    for name, (implied, stated) in moments.items():
        if not np.isclose(implied, stated, rtol=1e-3):
            raise Fault(
                f"By log_probability {name} is {implied:.5g}, and should be {stated:.5g}. "
                "Include its constants, and check variance."
            )
    few = slice(0, 20)
    cells: Array = deaths[0, few]
    sample = Sample(cells, cells, initial, deaths[:, few] / _LIVES, lives[:, few], rate[:, few])
    plain = Fitter(name=fitter.name, likelihood=attrs.evolve(likelihood, scoring=None))
    quick, slow = (Counts(each).evaluate(sample, rate[:, few]) for each in (fitter, plain))
    if not np.allclose(quick[:2], slow[:2], rtol=1e-4, atol=1e-5):
        raise Fault("scoring disagrees with log_probability. Correct it, or leave it out.")


def fitter_pickles(fitter: Fitter) -> None:
    sent(fitter)


CHECKS = {
    "a curve is recovered from its own deaths": curve_is_recovered,
    "awkward data do not crash it": awkward_data_do_not_crash_it,
    "results repeat, alone and in a batch": results_repeat,
    "a likelihood agrees with its variance and scoring": likelihood_is_coherent,
    "the fitter pickles": fitter_pickles,
}
