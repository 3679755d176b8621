"""A large cohort with a plateau, under a law whose q would round to 1 at the oldest ages."""

import mortkit
from mortkit_workbench import read
from support import OUTSIDE, needs_outside


@needs_outside
def test_a_search_that_rounding_stops_has_not_converged():
    # The greatest likelihood is at a = 0.018, where the last flies' chance of a day is e^(−160).
    options = {"age_unit": "days", "column": {"deaths": "num"}, "inspected_every": 1}
    flies = read(OUTSIDE / "records" / "medflies.csv", where={"sex": "male"}, **options)
    (fit,) = mortkit.fit_many("gompertz", flies)
    assert not fit.converged or abs(fit.parameters["a"] - 0.018) < 0.001
    assert mortkit.fit("gompertz", flies, ages=(0, 40)).converged
