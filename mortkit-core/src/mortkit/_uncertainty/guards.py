"""Checks on a confidence interval that hold whatever the law, and however it was found.

Rates that are already smooth have no sampling error, so they get no interval. An interval that
spans a vast range says only that the data do not determine the figure, so it comes with a warning.
"""

import numpy as np

from mortkit._fitting.solution import Solution
from mortkit._model.arrays import Array
from mortkit._model.errors import warn
from mortkit._model.notes import ConvergenceWarning, DataWarning, Note

# The noise in a log rate below which a table is taken as graduated. Chance alone leaves so little
# only with 100,000 deaths at each age. Published actuarial tables have 0.01-0.3%, and the crude
# rates of the United States 0.9%.
_LEAST_NOISE = 0.003
# Fewer rates than this cannot show that they are smooth.
_FEWEST_RATES = 8
# The median size of a third difference of independent normal errors, in standard deviations.
_MEDIAN_THIRD_DIFFERENCE = 0.6745 * 20**0.5

# An interval says little if its upper end is this many times the estimate.
# Rates run over several powers of ten,
_WIDE_FOR_A_RATE = 30.0
# where lengths of life and annuities do not.
_WIDE_FOR_OTHERS = 3.0
# An unbounded interval that reaches this many times its estimate is an artefact, and is withheld.
_MEANINGLESS = 1000.0


def smoothness_note(fit: Solution) -> Note | None:
    """Why there is no interval, if the fitted data are rates that somebody has smoothed."""
    if fit.data.has_counts:
        return None
    rows = fit._used_rows()
    with np.errstate(all="ignore"):
        rates = fit.data._crude(rows)
        if fit.data.measure != "mx":
            rates = -np.log1p(-rates) / fit.data.width[rows]
        logs = np.log(rates)
    if np.isfinite(logs).sum() < _FEWEST_RATES:
        return None
    # Third differences remove the trend, and their median ignores true bends such as infancy.
    noise = np.median(np.abs(np.diff(logs[np.isfinite(logs)], 3))) / _MEDIAN_THIRD_DIFFERENCE
    # Small whole numbers of deaths can repeat, but they do not rise or fall steadily.
    repeated = np.mean(np.diff(logs[np.isfinite(logs)]) == 0) > 0.25 and (rates == 0).any()
    if noise >= _LEAST_NOISE or repeated:
        return None
    return Note(
        "already-smooth",
        "There are no confidence intervals: these rates are already smooth, so they have no "
        "sampling error to show. For intervals, give the deaths and exposures behind them.",
        DataWarning,
    )


def misfit_notes(fit: Solution) -> list[Note]:
    """A warning where rates have no counts, and are too few or too coarse to show any noise."""
    width = fit.data.width[fit._used_rows()]
    is_coarse = fit.data.age_unit == "years" and np.median(width) > 1
    if fit.data.has_counts or smoothness_note(fit) or not (is_coarse or width.size < _FEWEST_RATES):
        return []
    template = (
        "These rates have no counts, so the confidence intervals come from their scatter about "
        "{law}. In a smooth published table that is misfit, and no sampling error. For true "
        "intervals, give the deaths and exposures."
    )
    return [Note("interval-from-misfit", template, DataWarning, law=fit.law.label)]


def checked_ends(
    fit: Solution, estimate: Array, ends: tuple[Array, Array], *, is_rate: bool, bounded: bool
) -> tuple[Array, Array, list[Note]]:
    """The two ends, NaN where they mean nothing, and any note, which has been warned of."""
    lower, upper = ends
    with np.errstate(all="ignore"):
        # The upper end tells, since a lower one may rightly rest on 0.
        reach = np.where(estimate > 0, upper / estimate, 1.0)
    wide = reach > (_WIDE_FOR_A_RATE if is_rate else _WIDE_FOR_OTHERS)
    if not wide.any():
        return lower, upper, []
    withheld = (reach > _MEANINGLESS) & (not bounded)
    template = (
        "The data hardly determine some figures under {law}: their confidence intervals are too "
        "wide to be of use"
    )
    if withheld.any():
        template += ", and the widest are left out"
    template += ". More data near their ages would narrow them"
    # A graduation has weighed the smaller laws already.
    template += "." if fit.reason else ", and so may a law with fewer parameters."
    places = np.flatnonzero(wide).tolist()
    note = Note("interval-too-wide", template, ConvergenceWarning, law=fit.law.label, places=places)
    warn(note)
    return np.where(withheld, np.nan, lower), np.where(withheld, np.nan, upper), [note]
