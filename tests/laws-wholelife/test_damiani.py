from math import exp, log

import numpy as np
import pytest

import mortkit
from mortkit import MortkitError, Observations
from mortkit_laws_wholelife import Sinusoids, WeightTable, entropy, proper_quotients
from mortkit_workbench import dataset

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
GAMMA = {"male": 1.0, "female": 1.07}
C, LAMBDA = 12.8942, 1.130


def weight_table(sex):
    after, before = dataset("damiani-weights"), dataset("damiani-weights-prenatal")
    return WeightTable(after["years_since_conception"], after[f"{sex}_kg"], before[f"{sex}_kg"])


def annual_q(clock, t0):
    """His law at a proper time, with the weights at both ends of the year that begins there."""
    t = clock.time_at(t0)
    return exp(-C * t * exp(-LAMBDA * t0)) / proper_quotients(t - 0.75, 1.0, clock)


@pytest.mark.parametrize(
    ("sex", "printed"), [("male", [0.7380, 3.6442, 6.4238]), ("female", [0.7386, 3.5551, 6.5946])]
)
def test_proper_time_from_his_weights(sex, printed):
    assert weight_table(sex).proper_time([0.75, 20.75, 75.75]) == pytest.approx(printed, abs=5e-4)


@pytest.mark.parametrize("sex", GAMMA)
def test_table_1(sex):
    clock, table = Sinusoids(gamma=GAMMA[sex]), dataset("damiani-table-1", sex=sex)
    columns = ("proper_time", "years_since_conception", "relative_weight", "q_per_100000")
    for t0, t, weight, q in zip(*(table[name] for name in columns), strict=True):
        assert clock.time_at(t0) == pytest.approx(t, abs=0.005)
        assert clock.weight_at(t0) == pytest.approx(weight, abs=0.08 if t0 == 4.5 else 0.01)
        if t0 <= 6:
            assert 1e5 * annual_q(clock, t0) == pytest.approx(q, rel=0.02, abs=1)


@pytest.mark.parametrize(("sex", "computed"), [("male", 8400), ("female", 7324)])
def test_the_last_row_of_table_1_is_not_as_printed(sex, computed):
    assert 1e5 * annual_q(Sinusoids(gamma=GAMMA[sex]), 6.5) == pytest.approx(computed, abs=1)


@pytest.mark.parametrize(
    ("sex", "printed", "true"), [("male", 72.44, 72.55), ("female", 77.51, 77.63)]
)
def test_the_limit(sex, printed, true):
    clock = Sinusoids(gamma=GAMMA[sex])
    assert clock.time_at(6.71) == pytest.approx(printed, abs=0.005)
    assert clock.end == pytest.approx(6.786, abs=5e-4)
    assert clock.limit_age == pytest.approx(true - 0.75, abs=0.005)


@pytest.mark.parametrize("sex", GAMMA)
def test_the_ready_curve_follows_the_law_and_says_nothing_past_its_limit(sex):
    curve, clock = mortkit.curve(f"damiani-{sex}"), Sinusoids(gamma=GAMMA[sex])
    assert curve.q(40) == pytest.approx(annual_q(clock, float(clock.proper_time(40.75))))
    with pytest.raises(MortkitError, match="holds until age 7"):
        curve.q(80)


def test_the_hazard_form():
    clock, curve = Sinusoids(), mortkit.law("damiani", form="hazard")(c=C, lam=LAMBDA)
    t = float(clock.time_at(5))
    assert curve.hazard(t - 0.75) == pytest.approx(
        exp(-C * t * exp(-LAMBDA * 5)) / clock.weight_at(5)
    )


def test_c_and_lambda_are_fitted_on_the_users_own_weights():
    # With a constant weight proper time is plain time.
    clock, t = WeightTable([0.75, 30], [3, 3]), np.arange(20) + 0.75
    data = Observations(t - 0.75, qx=np.exp(-3 * t * np.exp(-0.1 * t)))
    fit = mortkit.fit(mortkit.law("damiani", weights=clock), data)
    assert fit.parameters == pytest.approx({"c": 3, "lam": 0.1})
    assert mortkit.Fit.from_json(fit.to_json()).curve.q(5) == fit.curve.q(5)


def test_fitted_sinusoids_follow_the_weights_at_least_as_well_as_his():
    table = weight_table("male")
    t0, weight = table.proper_time(table.years), table.relative_weight(table.years)
    clocks = Sinusoids(), Sinusoids.fit(table), Sinusoids.fit(table, free_omega=True)
    his, fitted, freer = (np.sum((clock.weight_at(t0) - weight) ** 2) for clock in clocks)
    assert freer < fitted < his
    assert clocks[1].r == pytest.approx(0.676, abs=0.05)


def test_entropy():
    # l₀ ln l₀ − Σ d ln(d/p), with p = 1, 1/2 and 1/5.
    by_hand = 100 * log(100) - 50 * log(50) - 30 * log(60) - 20 * log(100)
    assert entropy([50, 30, 20]) == pytest.approx(by_hand)


def test_weights_that_do_not_cover_an_age_are_refused():
    with pytest.raises(MortkitError, match="age 80"):
        proper_quotients([60, 80], [0.01, 0.1], weight_table("male"))
