"""Deaths that scatter about a curve more than chance allows, and what that does to intervals.

Dispersion is Pearson's χ² over its degrees of freedom. Where it is significantly above 1, the
variance of every estimate is multiplied by it, as in a quasi-likelihood.
"""

import math
from collections.abc import Iterator

from mortkit._fitting.solution import Solution
from mortkit._model.errors import warn
from mortkit._model.notes import Advice, DataWarning, Note

# A fit is overdispersed if chance would give so great a dispersion less often than this.
_SIGNIFICANCE = 0.05


def needs_widening(fit: Solution) -> bool:
    """Whether the fit is overdispersed, and its errors do not yet allow for that."""
    from scipy.special import chdtrc

    if fit.errors_scaled or fit.exact:
        return False
    spare = fit.cells - fit.effective_constants
    return bool(chdtrc(spare, spare * fit.dispersion) < _SIGNIFICANCE)


def widening_note(fit: Solution) -> Note:
    return Note(
        "overdispersion",
        "The deaths scatter about {law} more than chance allows (overdispersion), so the "
        "confidence intervals are widened {factor:.3g} times.",
        DataWarning,
        law=fit.law.label,
        factor=math.sqrt(fit.dispersion),
    )


def dispersion_notes(fit: Solution) -> Iterator[Note]:
    """Whether the errors allow for the dispersion, with a warning if they should and do not."""
    dispersion = fit.dispersion
    if fit.errors_scaled:
        yield Note(
            "dispersion-scaled",
            "Scaled for a dispersion of {dispersion:.3g}.",
            dispersion=dispersion,
        )
    elif needs_widening(fit):
        note = Note(
            "dispersion-ignored",
            "Not scaled for the dispersion, {dispersion:.3g}, so these intervals are {factor:.3g} "
            "times too narrow. Use mortkit.confidence_interval or mortkit.widened, which allow "
            "for it as the commands do, or fit with {advice}.",
            DataWarning,
            dispersion=dispersion,
            factor=math.sqrt(dispersion),
            advice=Advice(scale_errors=True),
        )
        warn(note)
        yield note
    elif not (math.isnan(dispersion) or fit.exact or fit._settings.scale_errors):
        yield Note(
            "dispersion-not-scaled",
            "Not scaled for the dispersion, {dispersion:.3g}, which is not significantly above 1.",
            dispersion=dispersion,
        )
