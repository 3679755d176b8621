"""An ending for people whose data lead no formula to a credible one.

The best formula is closed with a small law that is held at its rough values, which are those of
people at large. The data's own ending stays as a rival, so that the intervals reach towards it.
"""

import attrs

from mortkit._comparison.graduation.candidates import closed_law, closing_laws
from mortkit._comparison.graduation.requests import Asking, Request
from mortkit._diagnosis.evidence import evidence_of_fit
from mortkit._diagnosis.usability import objection
from mortkit._fitting.populations import Population
from mortkit._model.errors import MortkitError
from mortkit._model.tail import YOUNGEST_END
from mortkit._results.fit import Fit

# The age, in years, at which the usual ending begins.
_FROM_AGE = 90.0
# The weight, among the rivals, of the ending that the data themselves point to.
_DOUBT = 0.5


def with_usual_ending(fit: Fit, records: Population | None) -> Asking[Fit | None]:
    try:
        evidence = evidence_of_fit(fit)
    except MortkitError:
        return None
    if not (evidence.is_human and YOUNGEST_END <= evidence.age[-1] <= _FROM_AGE):
        return None
    for closer in sorted(closing_laws(), key=lambda law: (law.constants, law.stage is None)):
        law = closed_law(fit.law, closer, _FROM_AGE)
        held = list(law.parameters.items())[len(fit.law.parameters) :]
        settings = attrs.evolve(fit._settings, fixed={name: p.typical for name, p in held})
        (ended,) = yield Request(
            [law], records or fit.data, None if records else fit._fitter, settings
        )
        if not objection(ended):
            return attrs.evolve(ended, rivals=((_DOUBT, fit.curve),))
    return None
