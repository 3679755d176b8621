import csv
import io
import math

import numpy as np
import pytest

from support import OUTSIDE, command, needs_outside

GOMPERTZ = ("gompertz", "--parameters", "a=3e-5,b=0.1")


def survival(first, age):
    return np.exp(-3e-4 * (np.exp(0.1 * np.asarray(age)) - math.exp(0.1 * first)))


@pytest.fixture
def counts(tmp_path):
    """Gompertz's deaths at ages 40-99 in five years. The third has none at age 57."""
    lines = ["year,age,deaths,exposure"]
    for year in range(2001, 2006):
        for age in range(40, 100):
            deaths = -1e4 * math.log(survival(age, age + 1))
            lines.append(f"{year},{age},{'' if (year, age) == (2003, 57) else deaths},10000")
    (tmp_path / "counts.csv").write_text("\n".join(lines))
    return tmp_path / "counts.csv"


def column(record, name):
    return [row[name] for row in record["rows"]]


def test_json():
    (record,) = command("table", "loua-1864", "--format", "json").json
    assert " ".join(record["rows"][0]) == "age width mx qx ax lx dx Lx Tx ex"
    assert record["rows"][0]["ex"] == pytest.approx(35.453115)
    assert (record["group"], record["ax_convention"]) == ({}, "midpoint")


def test_text():
    lines = command("table", "graunt-1662").out.splitlines()
    assert lines[0] == "Life table; ax: midpoint"
    assert " ".join(lines[2].split()) == (
        "0-5 0.073171 0.360000 3.00 100.000 36.000 492.000 1822.000 18.22"
    )
    assert lines[-1] == "In the data nobody reaches age 86."


@pytest.mark.parametrize(
    "options",
    [[], ["--intervals"], ["--where", "year=2001", "--intervals", "--abridge"], ["--at", "65"],
     ["--where", "year=2001", "--law", "gompertz", "--law-from", "90", "--radix", "1e7"]],
)  # fmt: skip
def test_text_fits_100_columns(counts, options):
    outcome = command("table", counts, *options)
    assert outcome.code == 0
    assert 20 < max(map(len, outcome.out.splitlines())) <= 100


def test_a_bad_population_stops_no_other_and_a_law_mends_it(counts):
    outcome = command("table", counts, "--format", "json")
    assert outcome.code == 0
    assert [bool(record["rows"]) for record in outcome.json] == [True, True, False, True, True]
    assert "year=2003: The data have a gap at age 57" in outcome.err
    alone = command("table", counts, "--where", "year=2003")
    assert (alone.code, alone.out) == (2, "")
    assert "(--law gompertz)" in alone.err
    (record,) = command(
        "table", counts, "--where", "year=2003", "--law", "gompertz", "--format", "json"
    ).json
    assert column(record, "lx") == pytest.approx(1e5 * survival(40, range(40, 111)), rel=1e-4)


def test_closing_with_a_law(counts):
    options = ["--law", "gompertz", "--law-from", "95", "--fit-ages", "80+", "--ages", "90-114"]
    record = command("table", counts, *options, "--format", "json").json[0]
    assert column(record, "age") == list(range(90, 116))
    assert record["rows"][20]["qx"] == pytest.approx(1 - survival(110, 111), rel=1e-5)
    assert record["rows"][-1]["width"] is None
    assert "fitted to ages 80-99" in record["closing"]


def test_a_law_with_parameters_abridged():
    options = ["--ages", "20+", "--abridge-at", "20,65,80", "--radix", "1", "--format", "json"]
    (record,) = command("table", *GOMPERTZ, *options).json
    assert column(record, "lx") == pytest.approx(survival(20, [20, 65, 80]))


def test_a_published_curve():
    (record,) = command("table", "woolhouse", "--ages", "40+", "--format", "json").json
    p = 0.999052 ** (1.09648**41 - 1.09648**40) / 1.006615
    assert record["rows"][0]["qx"] == pytest.approx(1 - p)


def test_saved_fits_with_intervals(counts, tmp_path):
    saved = tmp_path / "fits.json"
    assert command("fit", "gompertz", counts, "--save", saved).code == 0
    (record,) = command(
        "table", saved, "--where", "year=2002", "--intervals", "--format", "json"
    ).json
    row = record["rows"][25]
    assert (record["group"], record["law"]) == ({"year": 2002}, "gompertz")
    assert row["qx_lower"] < 1 - survival(65, 66) < row["qx_upper"] < 1.05 * row["qx"]
    assert row["ex_lower"] < row["ex"] < row["ex_upper"]


def test_ax_options(tmp_path):
    path = tmp_path / "rates.csv"
    path.write_text("age,mx\n0,0.2\n1-4,0.02\n5+,0.02\n")
    for options, expected in (
        (["--ax", "coale-demeny", "--sex", "male"], [0.33, 1.352]),
        (["--ax", "0=0.1,1=1.5"], [0.1, 1.5]),
    ):
        (record,) = command("table", path, *options, "--format", "json").json
        assert column(record, "ax")[:2] == expected


def test_remaining_life():
    outcome = command(
        "table", "graunt-1662", "--at", "0,20", "--quantile", ".75", "--format", "csv"
    )
    birth, twenty = csv.DictReader(io.StringIO(outcome.out))
    assert (float(birth["mean"]), float(birth["quantile_0.75"])) == pytest.approx((18.22, 26))
    assert (float(twenty["median"]), float(twenty["survival"])) == pytest.approx(
        (14.889, 0.34), abs=5e-4
    )


def test_csv_reads_back_as_the_same_table(counts, tmp_path):
    options = [counts, "--where", "year=2001", "--abridge"]
    assert command("table", *options, "-o", tmp_path / "table.csv").out == ""
    (first,) = command("table", *options, "--format", "json").json
    (again,) = command("table", tmp_path / "table.csv", "--format", "json").json
    assert column(again, "ex") == pytest.approx(column(first, "ex"))


def test_plot(tmp_path):
    assert command("table", "graunt-1662", "--plot", tmp_path / "table.svg").code == 0
    assert "survivors" in (tmp_path / "table.svg").read_text()


@needs_outside
def test_hmd_looks_at_both_sexes_when_one_is_chosen():
    files = [OUTSIDE / f"hmd/USA/{kind}_1x1.txt" for kind in ("Exposures", "Deaths")]
    options = ["--method", "hmd", "--where", "year=1933", "--where", "sex=female"]
    (record,) = command("table", *files, *options, "--format", "json").json
    printed = np.loadtxt(OUTSIDE / "hmd/USA/fltper_1x1.txt", skiprows=3, usecols=-1, max_rows=111)
    assert column(record, "ex") == pytest.approx(printed, abs=0.006)
    assert record["warnings"] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["makeham"], "--parameters a="),
        (["gompertz", "--parameters", "a=1e-5"], "b is None"),
        (["loua-1864", "--parameters", "a=1"], "needs a law's name"),
        (["woolhouse", "loua-1864"], "mixes loua-1864"),
        (["woolhouse", "--law", "gompertz"], "--law applies to data"),
        (["loua-1864", "--law-from", "80"], "--law names none"),
        (["loua-1864", "--law", "gompertz", "--law-from", "82"], "--law-from 82 is inside a row"),
        (["loua-1864", "--law", "gompretz"], "Did you mean gompertz"),
        (["loua-1864", "--method", "hmd"], "needs deaths with exposure"),
        (["loua-1864", "--method", "hmd", "--ax", "midpoint"], "--ax does not go with"),
        (["loua-1864", "--intervals"], "deaths and exposures"),
        (["loua-1864", "--level", "95"], "such as 0.95"),
        (["loua-1864", "--quantile", "0.5"], "goes with --at"),
        (["loua-1864", "--plot", "table.gif"], ".png"),
    ],
)
def test_bad_input(arguments, message):
    outcome = command("table", *arguments)
    assert (outcome.code, outcome.out, outcome.err.count("error:")) == (2, "", 1)
    assert message in outcome.err
