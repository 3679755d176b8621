"""The publishers' own files, against values taken from them independently."""

import csv
import re

import numpy as np
import pytest

from mortkit import MortkitError
from mortkit_workbench._reading import read
from support import OUTSIDE, needs_outside

pytestmark = [needs_outside, pytest.mark.filterwarnings("error")]


def expected_rows():
    path = OUTSIDE / "expected.csv"
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else [{}]


def paths_of(row):
    first, *others = row["file"].split(" with ")
    return [OUTSIDE / first, *((OUTSIDE / first).with_name(name) for name in others)]


def options_of(row):
    selection = row["selection"].replace("the ultimate table", "issue_age=ultimate")
    sheet = re.search(r"sheet ([^;]+)", selection)
    return {"sheet": sheet and sheet[1], "where": dict(re.findall(r"(\w+)=([^;]+)", selection))}


@pytest.mark.parametrize("row", expected_rows(), ids=lambda row: row.get("file"))
def test_expected_value(row):
    if row["value"].startswith("refused"):
        reason = re.search("life expectancies only|lapse table|improvement scale", row["value"])
        with pytest.raises(MortkitError, match=reason[0]):
            read(*paths_of(row))
        return
    (data,) = read(*paths_of(row), **options_of(row))
    at = data.age.tolist().index(float(row["age"]))
    if row["column"] == "deaths / exposure":
        assert f"{data.deaths[at]:g} / {data.exposure[at]:g}" == row["value"]
    else:
        value = data.lx[at] / data.lx[0] if row["column"] == "lx / l1" else data.qx[at]
        # Half a unit in the tenth place, the most that the list prints.
        assert value == pytest.approx(float(row["value"]), abs=5e-11)


@pytest.mark.parametrize(
    ("country", "grouping"), [("SWE", "1x1"), ("BEL", "1x1"), ("USA", "1x1"), ("USA", "5x1")]
)
def test_database_pair_agrees_with_numpy(country, grouping):
    paths = [OUTSIDE / "hmd" / country / f"{n}_{grouping}.txt" for n in ("Exposures", "Deaths")]
    data = read(*paths)
    for name, path in zip(("exposure", "deaths"), paths, strict=True):
        expected = np.genfromtxt(path, skip_header=3, usecols=(2, 3, 4))
        for column, sex in enumerate(("female", "male", "total")):
            found = np.concatenate([getattr(one, name) for one in data.where(sex=sex)])
            np.testing.assert_array_equal(found, expected[:, column])


def test_empty_years_stop_nothing():
    data = read(*(OUTSIDE / "hmd" / "BEL").glob("*.txt"), where={"year": "1913-1919", "sex": "m"})
    assert [bool(np.isnan(one.deaths).all()) for one in data] == [False, *[True] * 5, False]


def test_two_countries_are_not_paired():
    with pytest.raises(MortkitError, match=r"United States.*Sweden.*do not match"):
        read(OUTSIDE / "hmd/USA/Deaths_1x1.txt", OUTSIDE / "hmd/SWE/Exposures_1x1.txt")


def test_cohort_rates_are_grouped_by_cohort():
    assert read(OUTSIDE / "hmd/USA/cMx_1x1.txt")[0].group == {"cohort": 1852, "sex": "female"}


def test_a_whole_workbook_gives_each_period_and_sex():
    data = read(OUTSIDE / "offices/ons_nationallifetables3yruk.xlsx")
    expected = {(f"{y}-{y + 2}", sex) for y in range(1980, 2019) for sex in ("male", "female")}
    assert sorted((one.group["year"], one.group["sex"]) for one in data) == sorted(expected)


@pytest.mark.parametrize("table", ["t17", "t428"])
def test_actuarial_formats_agree(table):
    assert read(OUTSIDE / f"soa/{table}.xml") == read(OUTSIDE / f"soa/{table}.csv")
