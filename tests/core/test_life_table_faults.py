"""Thin, broken and unfinished data, and closing a table with a law."""

import math

import attrs
import numpy as np
import pytest

import mortkit
from mortkit import MortkitError, MortkitWarning, Observations, life_table, life_tables

pytestmark = pytest.mark.filterwarnings("error")
inf, nan = math.inf, math.nan
A, B = 3e-5, 0.1


def integrated(first, last):
    return A / B * (np.exp(B * last) - np.exp(B * first))


def counts(first=40, last=100, size=1e5, **changes):
    """Gompertz's expected deaths. A change is {age: value} for a column."""
    age = np.arange(first, last + 1)
    exposure = size * np.exp(-integrated(first, age))
    columns = {"exposure": exposure, "deaths": exposure * integrated(age, age + 1)}
    for name, values in changes.items():
        for at, value in values.items():
            columns[name][at - first] = value
    return Observations(age, **columns)


def only(data, **keywords):
    (table,) = life_tables([data], **keywords)
    assert table.error is None
    return table


def test_a_table_may_start_at_20_and_pass_120():
    age = np.arange(20, 131)
    table = life_table(Observations(age, qx=np.full(age.size, 0.1)))
    assert table.age.tolist() == list(range(20, 132))
    assert table.ex == pytest.approx(np.full(112, 9.5))


def test_the_last_year_is_kept_and_its_survivors_live_on():
    with pytest.warns(MortkitWarning, match="stop at age 101 with 30% alive"):
        table = life_table(Observations([99, 100], qx=[0.4, 0.5]))
    assert table.qx.tolist() == [0.4, 0.5, 1]
    assert table.ex[-1] == pytest.approx(1.5)
    assert "hazard stays at 0.6667" in table.closing


def test_a_closed_end_that_kills_many_is_questioned():
    with pytest.warns(MortkitWarning, match=r"40% who reach age 85 all die before 90.*85\+"):
        assert life_table(Observations([80, 85], qx=[0.6, 1]), ax="midpoint").ex[-1] == 2.5


@pytest.mark.parametrize("convention", [None, "midpoint", "coale-demeny", "constant-hazard"])
@pytest.mark.parametrize(("width", "rate"), [(1, 2.0), (1, 6.0), (5, 0.45), (10, 0.9), (25, 0.3)])
def test_high_rates_never_put_q_above_one(convention, width, rate):
    data = Observations(90 + width * np.arange(3), mx=[rate] * 3, width=[width, width, inf])
    table = only(data, ax=convention)
    assert len(table) == 3
    assert (table.qx[:2] < 1).all()
    assert table.mx == pytest.approx([rate] * 3)


def test_a_convention_that_had_to_give_way_says_where():
    data = Observations([100, 101, 102], mx=[0.5, 3, 1], width=[1, 1, inf])
    with pytest.warns(MortkitWarning, match="At age 101 .* constant hazard"):
        assert life_table(data).qx[1] == pytest.approx(1 - math.exp(-3))


@pytest.mark.parametrize(
    ("ax", "message"),
    [({0: 1.5}, "ax is 1.5 at age 0"), ({1: 0.9}, "at age 1.*q above 1"), ({7: 0.5}, "age 7"),
     ([0.5], "1 values"), ("midpiont", "Did you mean midpoint")],
)  # fmt: skip
def test_an_impossible_ax_is_refused(ax, message):
    with pytest.raises(MortkitError, match=message):
        life_table(Observations([0, 1, 2], mx=[0.1, 1.5, 1], width=[1, 1, inf]), ax=ax)


def test_thin_oldest_ages_are_pooled():
    data = Observations(
        range(98, 105),
        deaths=[30, 6, 0, 1, 0, 0, 0],
        exposure=[40, 9, 3, 2, 0, 0, 0],
        width=[1] * 6 + [inf],
    )
    with pytest.warns(MortkitWarning, match="at age 102.*99 and over are pooled.*law"):
        table = life_table(data)
    assert table.age.tolist() == [98, 99]
    assert table.ex[-1] == pytest.approx(14 / 7)


def test_an_open_row_without_deaths_does_not_live_for_ever():
    shape = {"age": [80, 85, 90], "width": [5, 5, inf]}
    assert only(Observations(**shape, deaths=[40, 9, 0], exposure=[400, 40, 5])).ex[
        -1
    ] == pytest.approx(5)
    assert only(Observations(**shape, mx=[0.1, 0.2, 0])).ex[-1] == pytest.approx(5)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (counts(deaths={57: nan}), "a gap at age 57.*law="),
        (counts(deaths={57: 0}, exposure={57: 0}), "zero exposure at age 57.*law="),
        (Observations([0, 1, 3], qx=[0.1, 0.1, 1], width=1), "a gap at age 2.*law="),
        (Observations([0, 1, 2, 3], lx=[90, 70, 75, 0]), "70 at age 1 to 75 at age 2.*law="),
        (Observations([0, 1], deaths=[0, 0], exposure=[5, 5]), "no deaths"),
        (Observations([0, 1], mx=[nan, nan]), "no usable rate"),
    ],
)
def test_a_fault_names_its_age_and_stops_no_other_population(data, message):
    with pytest.raises(MortkitError, match=message):
        life_table(data)
    before, failed, after = life_tables([counts(), data, counts()])
    assert before == after == life_table(counts())
    assert len(failed) == 0
    with pytest.raises(MortkitError, match=message):
        failed.life_expectancy()


def test_the_ways_past_a_gap_work():
    data, truth = counts(deaths={57: nan}), life_table(counts(), ax="constant-hazard")
    assert only(data, law="gompertz").ex[0] == pytest.approx(truth.ex[0], abs=0.01)
    assert only(data, ages=(58, None), ax="constant-hazard").ex == pytest.approx(truth.ex[18:])
    assert only(data, ages=(40, 56), ax="constant-hazard").lx == pytest.approx(truth.lx[:18])


def test_survivors_may_rise_outside_the_chosen_ages():
    data = Observations(range(6), lx=[100, 80, 60, 64, 32, 0])
    assert only(data, ages=(3, None)).ex.tolist() == [1, 0.5]
    assert only(data, ages=(0, 1)).lx == pytest.approx([100, 80, 60])


def test_a_law_closes_and_extends_a_table():
    data = counts(last=89)
    table = only(data, law="gompertz", law_from=85, ages=(40, 119))
    later = np.arange(85, 120)
    assert table.qx[:45].tolist() == only(data).qx[:45].tolist()
    assert table.qx[45:-1] == pytest.approx(-np.expm1(-integrated(later, later + 1)), rel=1e-5)
    assert (table.age[-1], table.width[-1]) == (120, inf)
    assert "From age 85" in table.closing
    assert "fitted to ages 65-89" in table.closing


def test_the_rows_shown_do_not_change_the_closing_fit():
    data = counts(deaths={92: 50})
    whole, part = (only(data, law="gompertz", law_from=85, ages=a) for a in (None, (50, 60)))
    assert part.ex == pytest.approx(whole.ex[10:22])


def test_a_law_gives_single_ages_from_groups():
    age = np.arange(40, 100, 10)
    table = only(Observations(age, qx=-np.expm1(-integrated(age, age + 10))), law="gompertz")
    assert table.age.tolist() == list(range(40, 111))
    assert table.lx == pytest.approx(1e5 * np.exp(-integrated(40, table.age)), rel=1e-4)


def test_a_failed_closing_fit_is_never_silent():
    deathless = counts(deaths=dict.fromkeys(range(65, 101), 0))
    with pytest.raises(MortkitError, match=r"gompertz could not be fitted.*no deaths"):
        life_table(deathless, law="gompertz", law_from=85)
    fit = mortkit.fit("gompertz", counts())
    unsettled = attrs.evolve(fit, converged=False, warnings=("The fit did not converge.",))
    assert "did not converge" in only(counts(), law=unsettled, law_from=85).warnings[0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"law": "gompertz", "law_from": 85.5}, "inside a row.*at age 85"),
        ({"law": "gompertz", "law_from": 105}, "take over at age 101"),
        ({"law_from": 85}, "Give law too"),
        ({"fit_ages": (60, 90)}, "Name one with law"),
        ({"law": "gompertz", "ax": "midpoint"}, "own ax"),
        ({"radix": 0}, "radix must be positive"),
        ({"sex": "f"}, "sex is one of"),
        ({"abridge": 5}, "abridge is True"),
        ({"abridge": [50.5]}, "age 50.5"),
        ({"ages": (200, 210)}, "selects nothing"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(MortkitError, match=message):
        life_table(counts(), **keywords)


def test_data_of_the_wrong_kind():
    with pytest.raises(MortkitError, match="2 populations"):
        life_table([counts(), counts()])
    with pytest.raises(MortkitError, match="not str"):
        life_table("deaths.csv")
    with pytest.raises(MortkitError, match="Did you mean radix"):
        life_tables([counts()], radex=1)
