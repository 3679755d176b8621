"""Pairing deaths with exposures, choosing populations, and saying what was read."""

import io
import pickle

import pytest

from invented_tables import ABRIDGED, SINGLE, assert_reads, body
from layouts import FOUR, TWO_YEARS
from mortkit import MortkitError, MortkitWarning
from mortkit_workbench._reading import read

pytestmark = pytest.mark.filterwarnings("error")


def database(what, country="Nowhere", years=TWO_YEARS, ages=SINGLE):
    title, field = {"D": ("Deaths", "D"), "E": ("Exposure to risk", "E")}[what]
    rows = body(f"{{year}}  {{a}}  {{f.{field}}}.00  {{m.{field}}}.00", years=years, ages=ages)
    return io.StringIO(f"{country}, {title} (period 1x1)\n\nYear  Age  Female  Male\n{rows}")


@pytest.mark.parametrize("order", ["DE", "ED"])
def test_files_are_paired_in_either_order(order):
    assert_reads(read(*map(database, order)), "exposure", FOUR)


def test_several_countries_are_paired_each_with_its_own():
    data = read(database("D", "A"), database("E", "B"), database("D", "B"), database("E", "A"))
    assert [one.group["location"] for one in data] == ["A"] * 4 + ["B"] * 4


def test_mismatches_are_named():
    with pytest.raises(MortkitError, match=r"location A.*location B.*do not match"):
        read(database("D", "A"), database("E", "B"))
    with pytest.raises(MortkitError, match="groups that add up"):
        read(database("D", ages=(0, 7, 22, 43)), database("E", ages=ABRIDGED))
    with pytest.warns(MortkitWarning, match="deaths without exposures are left out.*year 2019"):
        assert len(read(database("D"), database("E", years=[2020]))) == 2


def test_files_that_do_not_say_what_they_hold():
    files = [io.StringIO("age,OBS_VALUE\n" + body(line)) for line in ("{a},{r.E}", "{a},{r.D}")]
    assert_reads(read(*files, measure="exposure,deaths"), "exposure", [(None, None)])


def test_years_on_either_side_of_a_change_of_territory():
    head = "Nowhere, {} (period 1x1)\n\nYear Age Total\n"
    deaths = io.StringIO(head.format("Deaths") + "1959 0 5\n1959 1 2\n")
    people = head.format("Exposure") + "1959- 0 90\n1959- 1 80\n1959+ 0 100\n1959+ 1 95\n"
    with pytest.warns(MortkitWarning, match="year 1959-"):
        (data,) = read(deaths, io.StringIO(people))
    assert (data.group["year"], data.exposure.tolist()) == (1959, [100, 95])
    rates = read(io.StringIO(people.replace("Exposure", "Death rates per 1000")))
    assert [one.group["year"] for one in rates.where(year=1959)] == ["1959-", "1959+"]


@pytest.fixture
def decade():
    rows = [
        f"{country},{year},{sex},{age},0.1"
        for country in ("Côte d'Ivoire", "Peru")
        for year in range(2000, 2010)
        for sex in ("Femmes", "Hommes")
        for age in (60, 61)
    ]
    return read(io.StringIO("\n".join(["Pays,Année,Sexe,Âge,qx", *rows])))


@pytest.mark.parametrize(
    ("wanted", "years"),
    [
        (2003, [2003]),
        ("2003", [2003]),
        ("2003-2005", [2003, 2004, 2005]),
        ((2003, 2005), [2003, 2004, 2005]),
        ([2003, 2005], [2003, 2005]),
        ("2003,2005", [2003, 2005]),
        ("2008-", [2008, 2009]),
    ],
)
def test_where(decade, wanted, years):
    chosen = decade.where(year=wanted, sex="F", country="cote d'ivoire")
    expected = [{"location": "Côte d'Ivoire", "year": year, "sex": "female"} for year in years]
    assert [one.group for one in chosen] == expected


def test_a_failed_selection_lists_what_there_is(decade):
    with pytest.raises(MortkitError, match="year 2000 to 2009"):
        decade.where(year=1999)
    with pytest.raises(MortkitError, match="sex female, male"):
        decade.where(cause="all")


def test_other_columns_become_keys_where_they_tell_rows_apart():
    text = "smoker,source,age,qx\nyes,A,60,0.2\nyes,A,61,0.3\nno,A,60,0.1\nno,A,61,0.15\n"
    assert [one.group for one in read(io.StringIO(text))] == [{"smoker": "yes"}, {"smoker": "no"}]


def test_understood_is_one_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = 'sex,age,"Death rate\nper 1,000"\nM,0-4,2\nM,5+,9\nF,0-4,1\nF,5+,8\n'
    (tmp_path / "rates.csv").write_text(text)
    assert read("rates.csv").understood == (
        "rates.csv: mx from 'Death rate per 1,000' per 1,000; ages 0-5+ in groups of 5 years; "
        "2 populations (sex male, female)"
    )


def test_populations_are_a_sequence_that_pickles(decade):
    assert pickle.loads(pickle.dumps(decade)) == decade
    assert list(decade[1:3]) == [decade[1], decade[2]]
    assert repr(decade).startswith("40 populations (location Côte d'Ivoire, Peru; year 2000 to")
