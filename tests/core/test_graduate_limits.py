"""graduate where the data say little, or say something odd: the cases in cases/limits."""

import attrs
import numpy as np
import pytest

import mortkit
from mortkit import DataWarning, Observations
from mortkit_records import Records
from mortkit_workbench import read
from national import schedules
from support import CASES, OUTSIDE, command, needs_outside

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.ExtrapolationWarning")
LIMITS = CASES / "limits"
ADULT_LAWS = ["gompertz", "makeham", "kannisto"]
EITHER_WAY = pytest.mark.parametrize("laws", [None, ADULT_LAWS], ids=["pattern", "formula"])


def e65(fit):
    return fit.band("life_expectancy", 65)


@EITHER_WAY
def test_a_register_is_graduated_by_its_exact_likelihood(laws):
    fit = mortkit.graduate(read(LIMITS / "register_fallback.csv"), laws)
    band = e65(fit)
    assert fit.exact
    # The exact likelihood of a formula gives 18.55-22.70, and the table by age 19.87-20.61.
    assert band.lower < 19
    assert band.upper > 21.5


@EITHER_WAY
def test_the_open_group_of_a_growing_population_is_young(laws):
    band = e65(mortkit.graduate(read(LIMITS / "growing_open70.csv"), laws))
    assert band.estimate == pytest.approx(17.62, abs=0.25)
    assert band.lower < 17.62 < band.upper


@pytest.mark.parametrize("growth", [0, 0.01, 0.02])
@pytest.mark.parametrize("open_age", [60, 70, 85])
def test_the_open_group_of_a_stable_population(growth, open_age):
    fine = np.arange(40.025, 130, 0.05)
    hazard = 1e-3 + 3e-5 * np.exp(0.095 * fine)
    alive = np.exp(0.025 * hazard - 0.05 * np.cumsum(hazard))
    living, age = alive * np.exp(-growth * fine), np.arange(40, open_age + 1, 5)
    starts = 20 * (age - 40)
    deaths, exposure = np.add.reduceat(living * hazard, starts), np.add.reduceat(living, starts)
    data = Observations(age, width=np.diff(age, append=np.inf), deaths=deaths, exposure=exposure)
    stationary = np.average(hazard[starts[-1] :], weights=alive[starts[-1] :])
    true = np.log(deaths[-1] / exposure[-1] / stationary)
    assert mortkit.open_group_correction(data)[0] == pytest.approx(true, rel=0.15, abs=1e-3)


def test_a_life_table_is_stationary():
    table = Observations([80, 85], width=[5, np.inf], mx=[0.08, 0.2], ex=[7.5, 5])
    assert mortkit.open_group_correction(table) == (0, 0)


@needs_outside
def test_american_men_open_at_70():
    full, age = schedules()["USA", 2015, "male"], np.array([0, 1, *range(5, 71, 5)])
    deaths, exposure = (np.add.reduceat(column, age) for column in (full.deaths, full.exposure))
    width = np.diff(age, append=np.inf)
    fit = mortkit.graduate(Observations(age, width=width, deaths=deaths, exposure=exposure))
    assert e65(fit).lower < 18.17 < e65(fit).upper < e65(fit).lower + 2
    assert fit.by_age()["deaths"] == pytest.approx(deaths)
    assert fit.by_age()["expected"] == pytest.approx(deaths, rel=0.02)


@pytest.mark.parametrize(
    "given",
    [
        [LIMITS / "smooth_table.csv"],
        pytest.param([OUTSIDE / "soa" / "t2585.xml", "--ages", "50-120"], marks=needs_outside),
    ],
)
def test_a_smooth_table_is_kept_and_has_no_interval(given):
    (record,) = command("graduate", *given, "--format", "json").json
    assert [note["code"] for note in record["notes"]] == ["already-smooth"]
    assert all(row.get("ex_upper") is None for row in record["rows"])
    data = read(given[0])[0].select((50, 100))
    rows = [row["qx"] for row in record["rows"] if 50 <= row["age"] <= 100]
    assert rows == pytest.approx(data.qx, rel=0.02)


def test_a_last_row_that_holds_all_older_deaths_is_left_out():
    with pytest.warns(DataWarning, match="from age 99 on"):
        fit = mortkit.graduate(read(LIMITS / "last_age_holds_all_older.csv"))
    assert fit.ages == (0, 98)
    # The rate at 98 is 0.141.
    assert 0.14 < fit.curve.hazard(100) < 0.2


def test_a_last_row_that_holds_all_older_lives_is_open():
    age = np.arange(60.0, 111)
    rates = 1 / (1 + np.exp(-0.11 * (age - 101)))
    lived = 1e4 * np.exp(rates / 2 - np.cumsum(rates))
    deaths, exposure = (np.add.reduceat(column, range(26)) for column in (lived * rates, lived))
    with pytest.warns(DataWarning, match=r"open group 85\+"):
        fit = mortkit.graduate(Observations(age[:26], deaths=deaths, exposure=exposure))
    assert fit.curve.hazard([85, 95]) == pytest.approx(rates[[25, 35]], rel=0.07)


@needs_outside
@EITHER_WAY
def test_eight_groups_get_fewer_parameters_and_a_rising_curve(laws):
    files = [OUTSIDE / "hmd" / "USA" / f"{name}_5x1.txt" for name in ("Deaths", "Exposures")]
    fit = mortkit.graduate(read(*files).where(year=2015, sex="male"), laws, ages=(40, 75))
    assert fit.effective_constants < fit.cells
    assert (np.diff(fit.curve.q(np.arange(40, 80))) > 0).all()
    assert ("times as much as chance" in fit.reason) <= fit.errors_scaled


@needs_outside
def test_q_at_100_from_ages_40_to_64():
    band = mortkit.graduate(schedules()["USA", 2014, "male"], ages=(40, 64)).band("q", 100)
    assert band.lower < 0.355 < band.upper


@needs_outside
def test_one_more_age_moves_e65_little():
    women, men = (schedules()["SWE", 2014, sex] for sex in ("female", "male"))
    bands = [e65(mortkit.graduate(women, ages=(40, last))) for last in (64, 65, 69, 70, 71)]
    assert np.ptp([band.estimate for band in bands]) < 0.7
    assert all(band.lower < 21.48 < band.upper for band in bands)
    assert e65(mortkit.graduate(men, ages=(40, 64))).estimate == pytest.approx(18.85, abs=1)


@needs_outside
def test_belgian_women_to_64():
    band = e65(mortkit.graduate(schedules()["BEL", 2014, "female"], ages=(40, 64)))
    assert 18.5 < band.lower < 21.5 < band.upper < 23.5


@needs_outside
def test_the_mortality_of_flies_may_fall():
    rows = np.genfromtxt(
        OUTSIDE / "records" / "medflies.csv", delimiter=",", names=True, dtype=None
    )
    rows = rows[np.char.strip(rows["sex"].astype(str), '"') == "female"]
    flies = Records(exit=rows["age"], count=rows["num"], age_unit="days").observations()
    fit = mortkit.graduate(flies, ["gompertz", "exponential", "whittaker-henderson"])
    assert fit.curve.life_expectancy(80) == pytest.approx(19.1, abs=1.8)


def test_birds_keep_their_constant_hazard(tmp_path):
    saved = tmp_path / "birds.json"
    laws = "gamma-gompertz,siler,gompertz"
    assert command("graduate", LIMITS / "bird.csv", "--laws", laws, "--save", saved).code == 0
    options = "--age", 5, "--interest", 0, "--intervals", "--format", "json"
    (record,) = command("annuity", saved, *options).json
    assert record["life_expectancy"] == pytest.approx(1.98, abs=0.12)


def test_a_law_that_spends_a_term_on_the_last_bird_is_no_rival():
    band = mortkit.graduate(read(LIMITS / "bird.csv"), ["gm", "martinelle"]).band("q", 14)
    assert 0.25 < band.lower < -np.expm1(-0.506) < band.upper < 0.65


def test_rivals_far_above_do_not_pull_a_band_to_nothing():
    age = np.arange(60.0, 90)
    data = Observations(age, deaths=np.round(0.01 * np.exp(0.1 * age)), exposure=[500] * 30)
    fit = mortkit.fit("gompertz", data)
    rival = mortkit.law("gompertz")(a=20 * fit.parameters["a"], b=fit.parameters["b"])
    band = attrs.evolve(fit, rivals=((0.3, rival),)).band("hazard", 80)
    assert band.estimate / 2 < band.lower < band.estimate < band.upper / 10


def test_a_law_is_not_closed_before_its_first_deaths():
    age, deaths = np.arange(55.0, 90), np.zeros(35)
    deaths[[7, 15, 16, 17, 21, 22, 24]], deaths[26:] = 1, [3, 3, 1, 1, 0, 2, 2, 2, 3]
    data = Observations(age, deaths=deaths, exposure=[12] * 35)
    (fit,) = mortkit.graduate_many([data], ["gompertz"])
    assert fit.curve.hazard(57) > 1e-3


def test_flies_with_no_unit_are_not_people_and_every_death_counts():
    generator = np.random.default_rng(0)
    died = np.ceil(12 + generator.exponential(9, 3000))
    fit = mortkit.graduate(Records(exit=died), ["gompertz", "beard"])
    assert not mortkit.diagnose(fit).evidence.is_human
    assert "3,000 deaths" in fit.reason
    assert not fit.deaths_left_out


def test_one_early_death_leaves_pensioners_people():
    age = np.arange(60.0, 95)
    exposure = np.where(age < 65, 0.5, 200)
    deaths = np.round(exposure * 2e-5 * np.exp(0.1 * age)) + (age == 62)
    assert mortkit.graduate(Observations(age, deaths=deaths, exposure=exposure)).from_estimator
