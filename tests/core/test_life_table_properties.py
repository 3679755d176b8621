"""What holds of every table, whatever its first age, widths and ending."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import mortkit
from mortkit import Observations

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning"),
]
CONVENTIONS = [None, "midpoint", "andreev-kingkade", "coale-demeny", "greville", "constant-hazard"]


@st.composite
def shapes(draw):
    widths = draw(st.lists(st.sampled_from([0.25, 1, 1, 2.5, 4, 5, 10]), min_size=2, max_size=15))
    age = draw(st.sampled_from([0, 0, 0.5, 1, 20, 65, 103])) + np.cumsum([0, *widths[:-1]])
    return age, np.array([*widths[:-1], draw(st.sampled_from([widths[-1], math.inf]))])


@st.composite
def tables(draw):
    age, width = draw(shapes())
    measure = draw(st.sampled_from(["counts", "mx", "qx", "lx", "dx"]))
    # The hazard over each row: often nil, and at times enough to put a midpoint's q above 1.
    risk = st.one_of(st.just(0.0), st.floats(1e-4, 0.5), st.floats(0.5, 3))
    total = np.array([draw(st.floats(1e-4, 0.5)), *(draw(risk) for _ in age[1:])])
    # Summed so that a row with no risk loses nobody at all, and not one rounding error.
    lx, q = 1000 * np.exp(-np.cumsum([0, *total[:-1]])), -np.expm1(-total)
    mx = total / np.where(width < math.inf, width, 5)
    columns = {
        "counts": {"deaths": 300 * mx, "exposure": np.full(age.size, 300)},
        "mx": {"mx": mx},
        "qx": {"qx": q},
        "lx": {"lx": np.minimum.accumulate(lx)},
        "dx": {"dx": np.append((lx * q)[:-1], lx[-1])},
    }[measure]
    data = Observations(age, width=width, **columns)
    radix = draw(st.sampled_from([1, 1000, 1e5]))
    table = mortkit.life_table(data, ax=draw(st.sampled_from(CONVENTIONS)), radix=radix)
    assert (table.age[0], table.lx[0]) == (age[0], radix)
    return table


def check_columns(table):
    closed, after = np.isfinite(table.width), np.append(table.lx[1:], 0)
    assert np.isfinite([table.mx, table.qx, table.ax, table.lx, table.Lx, table.ex]).all()
    assert ((table.qx >= 0) & (table.qx <= 1)).all()
    assert ((table.ax >= 0) & (table.ax <= table.width)).all()
    assert (after <= table.lx).all()
    assert table.age[1:] == pytest.approx((table.age + table.width)[:-1])
    assert table.dx.sum() == pytest.approx(table.lx[0])
    assert table.dx == pytest.approx(table.lx - after)
    assert table.dx == pytest.approx(table.lx * table.qx)
    assert table.dx == pytest.approx(table.Lx * table.mx)
    assert table.Lx == pytest.approx(np.where(closed, table.width, 0) * after + table.ax * table.dx)
    assert table.Tx == pytest.approx(np.cumsum(table.Lx[::-1])[::-1])
    assert table.Tx == pytest.approx(table.lx * table.ex)


@given(tables())
def test_the_columns_agree(table):
    check_columns(table)


@pytest.mark.parametrize("measure", ["mx", "qx", "lx", "dx"])
@given(table=tables())
def test_round_trips(measure, table):
    columns = {name: getattr(table, name) for name in ("age", "width", "ax", measure)}
    if measure == "lx" and table.width[-1] < math.inf:
        # Survivors tell that a table is closed only by a last line of none.
        last = {"age": table.age[-1] + table.width[-1], "width": 1, "ax": math.nan, "lx": 0}
        columns = {name: np.append(column, last[name]) for name, column in columns.items()}
    again = mortkit.life_table(Observations(**columns), radix=table.lx[0])
    for name, column in table.to_dict().items():
        assert getattr(again, name) == pytest.approx(column, rel=1e-8), name


@given(tables(), st.data())
def test_abridging_keeps_survivors_and_expectancies(table, data):
    rows = sorted({0, *data.draw(st.lists(st.integers(0, len(table) - 1)))})
    short = mortkit.life_table(table, abridge=table.age[rows])
    check_columns(short)
    assert short.lx == pytest.approx(table.lx[rows])
    assert short.ex == pytest.approx(table.ex[rows])


@given(tables())
def test_the_methods_join_up_with_the_columns(table):
    assert table.survival(table.age) == pytest.approx(table.lx / table.lx[0])
    assert table.life_expectancy(table.age) == pytest.approx(table.ex, rel=1e-6)
    assert table.survival(table.age[0] + table.life_quantile(None, 0.3)) == pytest.approx(0.7)


@given(
    st.floats(1e-6, 1e-2),
    st.floats(0.02, 0.15),
    st.floats(0, 0.02),
    st.floats(0, 90),
    st.booleans(),
)
@example(a=0.0007548208071639341, b=0.109375, c=0.0, first=87.0, abridge=True)
@example(a=0.01, b=0.15, c=0.0, first=52.0, abridge=False)
def test_tables_from_curves(a, b, c, first, abridge):
    curve = mortkit.law("makeham")(a=a, b=b, c=c)
    table = curve.life_table(ages=(first, None), abridge=abridge)
    check_columns(table)
    hazard = a / b * (np.exp(b * table.age) - np.exp(b * first)) + c * (table.age - first)
    assert table.lx == pytest.approx(1e5 * np.exp(-hazard))


@given(st.integers(0, 2**32), st.sampled_from([2, 10, 100]))
def test_a_small_population_gives_a_sound_table_or_names_an_age(seed, size):
    random, age = np.random.default_rng(seed), np.arange(111)
    rate = 1e-3 + 2e-5 * np.exp(0.1 * age)
    exposure = random.poisson(4 * size * np.exp(-np.cumsum(rate))) / 4
    deaths = random.poisson(rate * exposure)
    data = Observations(age, deaths=deaths, exposure=exposure, width=[1] * 110 + [math.inf])
    (table,) = mortkit.life_tables([data])
    if table.error:
        assert f"age {np.argmin(exposure > 0)}," in table.error or not deaths.any()
    else:
        check_columns(table)
