"""Tables from data: the historical figures, the conventions for ax, and Chiang's intervals."""

import math
import pickle

import numpy as np
import pytest

import mortkit
from mortkit import MortkitError, MortkitWarning, Observations, life_table
from mortkit_workbench import dataset, read
from support import OUTSIDE, needs_outside

pytestmark = pytest.mark.filterwarnings("error")
inf = math.inf


def infants(m0, **columns):
    return Observations([0, 1, 5], mx=[m0, 0.001, 0.02], width=[1, 4, inf], **columns)


def test_loua_years_lived():
    data = dataset("loua-1864")
    table = life_table(data)
    assert table.ax_convention == "midpoint"
    assert table.Tx[0] == pytest.approx(3_545_311.5, abs=1e-6)
    assert table.ex[0] == pytest.approx(35.453115, abs=1e-9)
    assert table.Tx[0] == pytest.approx(data.dx @ (data.age + data.width / 2))


def test_louas_rule_for_equal_widths():
    lx = np.array([1000, 700, 650, 400, 90, 10, 0])
    table = life_table(Observations(np.arange(7) * 15, lx=lx))
    assert table.ex[0] == pytest.approx(15 * lx.sum() / 1000 - 7.5)


def test_huygens_mean_remaining_life():
    table = life_table(dataset("graunt-1662"))
    assert table.age.tolist() == [0, 6, 16, 26, 36, 46, 56, 66, 76]
    assert table.ex == pytest.approx([18.22, 20.78125, 20.25, 19.4, 17.5, 15, 35 / 3, 25 / 3, 5])
    assert table.lx[0] == 100


def test_every_column_by_hand():
    data = Observations(
        [60, 61, 62], deaths=[10, 20, 50], exposure=[95, 80, 100], width=[1, 1, inf]
    )
    table = life_table(data, radix=900)
    assert table.qx == pytest.approx([0.1, 2 / 9, 1])
    assert table.lx == pytest.approx([900, 810, 630])
    assert table.dx == pytest.approx([90, 180, 630])
    assert table.ax == pytest.approx([0.5, 0.5, 2])
    assert table.Lx == pytest.approx([855, 720, 1260])
    assert table.Tx == pytest.approx([2835, 1980, 1260])
    assert table.ex == pytest.approx([3.15, 22 / 9, 2])
    assert table.mx == pytest.approx([10 / 95, 0.25, 0.5])


@pytest.mark.parametrize(
    ("convention", "sex", "m0", "a0"),
    [
        ("andreev-kingkade", "male", 0.01, 0.14929 - 1.99545 * 0.01),
        ("andreev-kingkade", "male", 0.05, 0.02832 + 3.26021 * 0.05),
        ("andreev-kingkade", "male", 0.09, 0.29915),
        ("andreev-kingkade", "female", 0.01, 0.14903 - 2.05527 * 0.01),
        ("andreev-kingkade", "female", 0.02, 0.04667 + 3.88089 * 0.02),
        ("andreev-kingkade", "female", 0.07, 0.31411),
        ("andreev-kingkade", "total", 0.2, (0.29915 + 0.31411) / 2),
        ("coale-demeny", "male", 0.05, 0.045 + 2.684 * 0.05),
        ("coale-demeny", "female", 0.05, 0.053 + 2.8 * 0.05),
        ("coale-demeny", "male", 0.2, 0.33),
        ("coale-demeny", "female", 0.2, 0.35),
        ("midpoint", "male", 0.2, 0.5),
    ],
)
def test_infant_ax(convention, sex, m0, a0):
    table = life_table(infants(m0, group={"sex": sex}), ax=convention)
    q0 = m0 / (1 + (1 - a0) * m0)
    assert (table.ax[0], table.qx[0], table.ax_convention) == (
        pytest.approx(a0),
        pytest.approx(q0),
        convention,
    )
    from_q = Observations([0, 1, 2], qx=[q0, 0.999, 1])
    assert life_table(from_q, ax=convention, sex=sex).ax[0] == pytest.approx(a0)


@pytest.mark.parametrize(
    ("sex", "m0", "expected"),
    [("male", 0.05, 1.651 - 2.816 * 0.05), ("female", 0.05, 1.522 - 1.518 * 0.05),
     ("male", 0.2, 1.352), ("female", 0.2, 1.361)],
)  # fmt: skip
def test_coale_demeny_for_ages_one_to_four(sex, m0, expected):
    assert life_table(infants(m0), ax="coale-demeny", sex=sex).ax[1] == pytest.approx(expected)


def test_constant_hazard_gives_the_exponential():
    data = Observations([20, 21, 30, 55], mx=[0.2] * 4, width=[1, 9, 25, inf])
    table = life_table(data, ax="constant-hazard")
    assert table.lx == pytest.approx(1e5 * np.exp(-0.2 * (data.age - 20)))
    assert table.ex == pytest.approx([5] * 4)


def test_default_for_wide_groups_follows_reed_and_merrell():
    rates = np.array([0.01, 0.05, 0.1, 0.3])
    table = life_table(Observations([60, 65, 70, 75], mx=rates, width=[5, 5, 5, inf]))
    assert table.ax_convention == "greville"
    assert table.qx[:3] == pytest.approx(
        1 - np.exp(-5 * rates - 0.008 * 125 * rates**2)[:3], abs=3e-5
    )


def test_own_ax_by_row_or_by_age():
    assert life_table(infants(0.1), ax=[0.2, 1.5, 40]).ax.tolist() == [0.2, 1.5, 40]
    table = life_table(infants(0.1), ax={0: 0.2})
    assert table.qx[0] == pytest.approx(0.1 / 1.08)
    assert table.ax_convention == "own, else andreev-kingkade"


def test_published_ax_and_years_lived_are_used():
    ages = {"age": [0, 10, 20], "width": [10, 10, inf], "lx": [100, 50, 20]}
    for given in ({"ax": [2, 4, 7]}, {"Lx": [600, 320, 140]}):
        table = life_table(Observations(**ages, **given))
        assert (table.ex[0], table.ax_convention) == (pytest.approx(10.6), "published")


def test_abridging_and_cutting_change_no_expectancy():
    age = np.arange(103)
    whole = life_table(Observations(age, mx=1e-4 * np.exp(0.09 * age), width=[1] * 102 + [inf]))
    short = life_table(whole, abridge=True)
    assert short.age.tolist() == [0, 1, *range(5, 101, 5)]
    assert short.ex == pytest.approx(whole.ex[short.age.astype(int)], rel=1e-12)
    assert short.lx == pytest.approx(whole.lx[short.age.astype(int)], rel=1e-12)
    cut = life_table(whole, ages=(20, 84), radix=1)
    assert (cut.age[-1], cut.width[-1], cut.lx[0]) == (85, inf, 1)
    assert cut.ex == pytest.approx(whole.ex[20:86], rel=1e-12)


def test_chiang_intervals_by_hand():
    data = Observations(
        [0, 10, 20], deaths=[20, 40, 25], exposure=[900, 800, 100], width=[10, 10, inf]
    )
    table = life_table(data, ax="midpoint")
    # q is 0.2 and 0.4, each among 100 lives; e is 10.4 at age 10, and 4 at age 20.
    var_q = [0.2**2 * 0.8 / 20, 0.4**2 * 0.6 / 40]
    var_e = (5 + 10.4) ** 2 * var_q[0] + 0.8**2 * (5 + 4) ** 2 * var_q[1] + 0.48**2 * 4**2 / 25
    limits = table.intervals()
    assert limits["qx_upper"][:2] == pytest.approx([0.2, 0.4] + 1.959964 * np.sqrt(var_q))
    assert limits["ex_lower"][0] == pytest.approx(9 + 0.8 * 10.4 - 1.959964 * math.sqrt(var_e))
    assert table.intervals(0.9)["qx_lower"][0] == pytest.approx(0.2 - 1.644854 * 0.04)


def test_chiang_intervals_cover_the_truth():
    age = np.arange(40, 96, 5)
    rates, exposure = 5e-5 * np.exp(0.095 * (age + 2.5)), np.linspace(9000, 400, age.size)
    shape = {"age": age, "width": [5] * 11 + [inf]}
    truth = life_table(Observations(**shape, mx=rates)).ex[0]
    draws = np.random.default_rng(4).poisson(rates * exposure, (1000, age.size))
    tables = mortkit.life_tables(Observations(**shape, deaths=d, exposure=exposure) for d in draws)
    limits = [table.intervals() for table in tables]
    assert 0.93 < np.mean([i["ex_lower"][0] < truth < i["ex_upper"][0] for i in limits]) < 0.97


def test_an_age_without_deaths_has_an_upper_limit():
    data = Observations([0, 1, 2], deaths=[0, 9, 50], exposure=[100, 90, 60], width=[1, 1, inf])
    limits = life_table(data).intervals()
    assert (limits["qx_lower"][0], limits["qx_upper"][0]) == (0, pytest.approx(1 - 0.025**0.01))


def test_intervals_need_counts_and_say_where_they_stop():
    with pytest.raises(MortkitError, match="deaths and exposures"):
        life_table(infants(0.1)).intervals()
    table = life_table(Observations([0, 1], deaths=[90, 95], initial_exposure=[100, 100]))
    with pytest.warns(MortkitWarning, match="from age 2 do not come from counts"):
        assert math.isnan(table.intervals()["ex_lower"][-1])


def test_a_table_is_a_frozen_value():
    table = life_table(infants(0.1, group={"year": 2000}))
    copy = pickle.loads(pickle.dumps(table))
    assert copy == table != life_table(infants(0.2, group={"year": 2000}))
    assert not copy.lx.flags.writeable
    assert " ".join(table.to_dict()) == "age width mx qx ax lx dx Lx Tx ex"
    assert "year=2000" in repr(table)
    assert "andreev-kingkade" in table._repr_html_()


@needs_outside
def test_published_abridged_tables_come_back():
    path = OUTSIDE / "hmd/USA/fltper_5x1.txt"
    printed = np.loadtxt(path, skiprows=3, usecols=-1).reshape(-1, 24)
    tables = mortkit.life_tables(read(path))
    # The file's own ex, q and ax are all rounded.
    assert np.array([table.ex for table in tables]) == pytest.approx(printed, abs=0.015)


@needs_outside
def test_grouped_counts_agree_with_single_ages():
    def at_birth(size):
        files = (OUTSIDE / f"hmd/USA/{kind}_{size}.txt" for kind in ("Deaths", "Exposures"))
        return [t.ex[0] for t in mortkit.life_tables(read(*files, where={"year": (1980, 2019)}))]

    assert at_birth("5x1") == pytest.approx(at_birth("1x1"), abs=0.1)
