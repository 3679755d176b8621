import math

import numpy as np
import pytest

from mortkit import MortkitError, Observations, life_tables
from mortkit_workbench import hmd_life_tables, read
from support import OUTSIDE, needs_outside

pytestmark = pytest.mark.filterwarnings("error")
AGE = np.arange(111)


def rates(level, age=AGE):
    return 1 / (1 + np.exp(-0.11 * (age + 0.5 - 80)) / level)


def population(sex, level=0.06, size=30_000, last=110, open_end=True, **changes):
    """Deaths that follow Kannisto's law exactly. A change is {age: value} for a column."""
    age = np.arange(last + 1)
    exposure = size * np.exp(-np.cumsum(rates(level, age)))
    columns = {"deaths": exposure * rates(level, age), "exposure": exposure}
    for name, values in changes.items():
        columns[name][list(values)] = list(values.values())
    width = [1] * last + [math.inf if open_end else 1]
    return Observations(age, **columns, width=width, group={"year": 2000, "sex": sex})


def takeover(table):
    return table.age[np.isnan(table.at_risk)][0]


def country(code):
    return read(*(OUTSIDE / f"hmd/{code}/{kind}_1x1.txt" for kind in ("Deaths", "Exposures")))


@needs_outside
def test_all_174_us_tables():
    populations = country("USA")
    for sex in ("female", "male"):
        path = OUTSIDE / f"hmd/USA/{sex[0]}ltper_1x1.txt"
        printed = np.loadtxt(path, skiprows=3, usecols=-1).reshape(87, 111)
        tables = hmd_life_tables(populations.where(sex=sex), among=populations)
        assert np.array([table.ex for table in tables]) == pytest.approx(printed, abs=0.006)
        assert not any(table.warnings for table in tables)


@needs_outside
@pytest.mark.parametrize(
    ("code", "first", "empty"), [("SWE", 1751, set()), ("BEL", 1841, set(range(1914, 1919)))]
)
def test_long_series(code, first, empty):
    populations = country(code)
    tables = hmd_life_tables(populations)
    assert tables[0].group["year"] == first
    assert {table.group["year"] for table in tables if table.error} == empty
    ex = np.array([table.ex for table in tables if not table.error])
    assert ex.shape[1] == 111
    assert ((ex > 1) & (ex < 90)).all()
    # Smoothing the oldest ages barely moves life expectancy at birth.
    unsmoothed = [table.ex[0] for table in life_tables(populations) if not table.error]
    assert ex[:, 0] == pytest.approx(unsmoothed, abs=0.05)


def test_the_rate_is_the_hazard_at_mid_year():
    female, _ = hmd_life_tables([population("female"), population("male")])
    m = rates(0.06)
    assert female.mx == pytest.approx(m, rel=1e-6)
    assert female.qx[1:-1] == pytest.approx((m / (1 + m / 2))[1:-1], rel=1e-6)
    assert (female.qx[-1], female.ax[-1]) == (1, pytest.approx(1 / m[-1]))
    assert female.ax[0] == pytest.approx(0.14903 - 2.05527 * m[0])


def test_the_sex_with_fewer_deaths_decides_for_both():
    female, male = population("female", size=1e6), population("male", deaths={87: 100})
    (together,) = hmd_life_tables(female, among=[male])
    assert (takeover(together), together.warnings) == (87, ())
    (alone,) = hmd_life_tables(female)
    assert takeover(alone) == 95
    assert "do not have both" in alone.warnings[0]


def test_the_total_is_a_blend_of_the_sexes():
    female, male = population("female", 0.05), population("male", 0.09)
    # With exposures in a fixed ratio, the weights are 3 to 1 at every age.
    exposure = female.exposure / 3
    male = Observations(
        AGE, deaths=exposure * rates(0.09), exposure=exposure, width=male.width, group=male.group
    )
    total = Observations(
        AGE,
        deaths=female.deaths + male.deaths,
        exposure=female.exposure + exposure,
        width=male.width,
        group={"year": 2000, "sex": "total"},
    )
    women, men, both = hmd_life_tables([female, male, total])
    assert both.mx == pytest.approx(0.75 * rates(0.05) + 0.25 * rates(0.09), rel=1e-6)
    shares = [female.deaths[0], male.deaths[0]]
    assert both.ax[0] == pytest.approx(np.average([women.ax[0], men.ax[0]], weights=shares))
    assert takeover(both) == takeover(men)


def test_a_total_alone_counts_for_two():
    (table,) = hmd_life_tables(population("total", deaths={84: 200}))
    assert takeover(table) == 84
    assert "fall to 200" in table.warnings[0]


@pytest.mark.parametrize(
    "changes",
    [
        {"size": 50},
        {"last": 99, "open_end": False},
        {"last": 90, "deaths": {90: 5000}},
        {
            "deaths": dict.fromkeys(range(103, 111), 0),
            "exposure": dict.fromkeys(range(103, 111), 0),
        },
        {"deaths": {83: math.nan}},
    ],
)
def test_thin_and_short_data_reach_110(changes):
    (table,) = hmd_life_tables(population("female", **changes))
    assert table.mx == pytest.approx(rates(0.06), rel=1e-5)


def test_ages_past_110_are_pooled():
    (table,) = hmd_life_tables(population("female", last=119))
    assert table.mx == pytest.approx(rates(0.06), rel=1e-3)


def test_a_doubtful_fit_is_named():
    level = population("female", level=0.06, size=20)
    assert "rest on only" in hmd_life_tables(level)[0].warnings[-1]
    falling = Observations(AGE, deaths=np.linspace(900, 300, 111), exposure=np.full(111, 5000))
    assert "in doubt" in hmd_life_tables(falling)[0].warnings[-1]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (population("male", deaths=dict.fromkeys(range(80, 111), 0)), "could not be fitted"),
        (population("male", deaths={57: 0}, exposure={57: 0}), "zero exposure at age 57"),
        (population("male", last=70), "80 and over"),
        (Observations(AGE, mx=rates(0.06)), "needs deaths with exposure"),
        (Observations([75, 80, 85], deaths=[9] * 3, exposure=[90] * 3), "single years"),
    ],
)
def test_a_failure_stops_no_other(data, message):
    failed, made = hmd_life_tables([data, population("female")])
    assert message in failed.error
    assert made.mx == pytest.approx(rates(0.06), rel=1e-6)


def test_cutting_and_abridging():
    data = population("female", deaths={3: math.nan})
    (table,) = hmd_life_tables(data, ages=(65, None), radix=1, abridge=True)
    assert table.age.tolist() == list(range(65, 111, 5))
    assert table.lx[0] == 1
    assert table.ex == pytest.approx(hmd_life_tables(population("female"))[0].ex[65::5])
    with pytest.raises(MortkitError, match="radix"):
        hmd_life_tables(data, radix=-1)


@needs_outside
def test_the_table_for_both_sexes_is_the_published_one():
    folder = OUTSIDE / "hmd" / "USA"
    counts = read(folder / "Deaths_1x1.txt", folder / "Exposures_1x1.txt")
    published = np.array(
        [line.split()[-1] for line in (folder / "bltper_1x1.txt").read_text().splitlines()[3:]],
        float,
    )
    tables = hmd_life_tables(counts.where(sex="total"), among=counts)
    assert np.concatenate([table.ex for table in tables]) == pytest.approx(published, abs=0.0051)
