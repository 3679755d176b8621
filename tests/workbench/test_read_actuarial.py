import io
import math

import pytest

from mortkit import MortkitError
from mortkit_workbench._reading import read
from xtbml_files import SELECT, SELECT_AS_CSV, table, xtbml

pytestmark = pytest.mark.filterwarnings("error")

RATES = table(["Age"], {60: 0.1, 61: 0.2})


@pytest.mark.parametrize("text", [SELECT, SELECT_AS_CSV], ids=["xml", "csv"])
def test_select_rates_run_on_into_the_ultimate(text):
    found = {
        one.group["issue_age"]: dict(zip(one.age, one.qx, strict=True))
        for one in read(io.StringIO(text), where={"sex": "male"})
    }
    assert found == {
        "ultimate": {42: 0.003, 43: 0.004, 44: 0.005},
        40: {40: 0.001, 41: 0.002, 42: 0.003, 43: 0.004, 44: 0.005},
        41: {41: 0.0015, 42: 0.0025, 43: 0.004, 44: 0.005},
    }


def test_the_ultimate_rates_of_a_table_by_attained_age_stay_at_their_ages():
    select = table(["Age", "Duration"], {x: {1: 0.01, 2: 0.02} for x in (40, 41)}, "q[x-t]+t")
    ultimate = table(["Age"], {40: 0.022, 41: 0.024, 42: 0.05, 43: 0.06})
    (data,) = read(io.StringIO(xtbml(select, ultimate)), where={"issue_age": "ultimate"})
    assert data.age.tolist() == [40, 41, 42, 43]


def test_by_year():
    values = {60: {2000: 0.1, 2001: 0.09}, 61: {2000: 0.2, 2001: 0.19}}
    data = read(io.StringIO(xtbml(table(["Age", "Year"], values))))
    assert {one.group["year"]: one.qx.tolist() for one in data} == {
        2000: [0.1, 0.2],
        2001: [0.09, 0.19],
    }


def test_abridged_table_in_pieces():
    pieces = table(["Age"], {0: 0.1, 1: 0.05}), table(["Age"], {5: 0.01, 10: 0.02, 15: 1})
    (data,) = read(io.StringIO(xtbml(*pieces)))
    assert data.width.tolist() == [1, 4, 5, 5, math.inf]


def test_scaling_factor():
    (data,) = read(io.StringIO(xtbml(table(["Age"], {60: 8, 61: 9}, scaling=3))))
    assert data.qx.tolist() == [0.008, 0.009]


def test_survivors():
    (data,) = read(io.StringIO(xtbml(table(["Age"], {1: 1000, 2: 850}), content="Life Table")))
    assert data.lx.tolist() == [1000, 850]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (xtbml(RATES, content="Termination Voluntary"), "lapse table"),
        (xtbml(RATES, content="Projection Scale"), "improvement scale"),
        (xtbml(RATES, content="Claim Incidence"), "claim incidence"),
        (xtbml(table(["Duration"], {1: 0.1})), "by duration, not by age"),
        (xtbml(table(["Age"], {60: "high"})), "at 60: 'high' is not a number"),
        (xtbml(RATES)[:-20], "not well-formed"),
        ("<rss><item/></rss>", "not XTbML"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(MortkitError, match=message):
        read(io.StringIO(text))
