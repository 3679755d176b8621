"""An ending for people whose data lead to no credible one."""

import attrs

from mortkit._comparison.graduation.candidates import closed_law, closing_laws
from mortkit._comparison.graduation.reason import reason_for_usual_ending
from mortkit._comparison.graduation.requests import Asking, Request
from mortkit._diagnosis.evidence import evidence_of_fit
from mortkit._diagnosis.usability import objection
from mortkit._model.errors import MortkitError
from mortkit._model.tail import YOUNGEST_END
from mortkit._results.fit import Fit

# The usual ending begins here, and only after a curve that rests on so many cells.
_FROM_AGE, _LEAST_CELLS = 90.0, 5
# The weight, among the rivals, of the ending that the data themselves point to.
_DOUBT = 0.5


def with_usual_ending(fit: Fit) -> Asking[Fit]:
    """The fit closed with a law at its rough values, which are those of people at large."""
    try:
        evidence = evidence_of_fit(fit)
    except MortkitError:
        return fit
    if (
        not (evidence.is_human and YOUNGEST_END <= evidence.age[-1] <= _FROM_AGE)
        or fit.cells < _LEAST_CELLS
    ):
        return fit
    for closer in sorted(closing_laws(), key=lambda law: (law.constants, law.stage is None)):
        law = closed_law(fit.law, closer, _FROM_AGE)
        held = list(law.parameters.items())[len(fit.law.parameters) :]
        settings = attrs.evolve(fit._settings, fixed={name: p.typical for name, p in held})
        (ended,) = yield Request([law], fit.data, fit._fitter, settings)
        if not objection(ended):
            why = reason_for_usual_ending(ended, fit, objection(fit))
            return attrs.evolve(ended, reason=why, rivals=((_DOUBT, fit.curve),))
    return fit
