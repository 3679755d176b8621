import csv
import io
import math

import numpy as np
import pytest

from support import OUTSIDE, command, needs_outside

MAKEHAM = ["makeham", "--parameters", f"a=2.7e-6,b={math.log(1.124)},c=0.00022"]


def records(*arguments):
    return command("annuity", *arguments, "--format", "json").json


@pytest.fixture
def sexes(tmp_path):
    """The same q at every age: 0.1 for women and 0.2 for men. Men have a gap in 2002."""
    lines = ["year,sex,age,qx"] + [
        f"{year},{sex},{age},{'' if (year, sex, age) == (2002, 'male', 70) else q}"
        for year in (2001, 2002)
        for sex, q in (("female", 0.1), ("male", 0.2))
        for age in range(60, 150)
    ]
    (tmp_path / "rates.csv").write_text("\n".join(lines))
    return tmp_path / "rates.csv"


def test_one_life():
    (record,) = records(*MAKEHAM, "--age", 65, "--interest", 0.05)
    assert record["annuity"] == pytest.approx(13.54979, abs=5e-6)
    assert record["death_benefit"] == pytest.approx(1 - 13.54979 / 21, abs=1e-6)


def test_two_lives_as_text():
    text = command("annuity", *MAKEHAM, "--age", 65, "--age", 65, "--interest", "5%").out
    lines = text.splitlines()
    assert lines[0] == "Ages 65 and 65, interest 5%, for life"
    assert lines[2].split()[1:3] == ["joint", "11.68309"]
    assert lines[3].split()[1:3] == ["last-survivor", f"{2 * 13.54979 - 11.68309:.5f}"]
    assert max(map(len, lines)) <= 100


def test_huygens_urn():
    options = ["--age", 16, "--age", 16, "--interest", 0, "--fractional", "midpoint"]
    (record,) = records("graunt-1662", *options, "--status", "last-survivor")
    assert record["life_expectancy"] == pytest.approx(29.08125)


def test_each_population_has_a_line_and_a_bad_one_stops_no_other(sexes):
    outcome = command("annuity", sexes, "--age", 65, "--interest", 0.05, "--format", "csv")
    values = [float(row["annuity"]) for row in csv.DictReader(io.StringIO(outcome.out))]
    assert values == pytest.approx([1.05 / 0.15, 1.05 / 0.25, 1.05 / 0.15])
    assert "year=2002, sex=male" in outcome.err
    assert "gap at age 70" in outcome.err
    assert records(sexes, "--age", 75, "--interest", 0.05, "--ages", "71+")[-1][
        "annuity"
    ] == pytest.approx(4.2)


def test_a_couple_from_two_populations(sexes):
    lives = ["--age", 65, "--life", "sex=male", "--age", 62, "--life", "sex=female"]
    good, bad = records(sexes, *lives, "--interest", 0.05, "--status", "joint")
    assert good["group"] == {"year": 2001, "sex": "male, female"}
    assert good["annuity"] == pytest.approx(1 / (1 - 0.72 / 1.05))
    assert (bad["annuity"], "gap at age 70" in bad["error"]) == (None, True)


def test_terms(sexes):
    terms = ["--timing", "immediate", "--frequency", 4, "--deferred", 2, "--term", 3]
    record = records(
        sexes, "--age", 60, "--interest", 0.05, *terms, "--fractional", "constant-hazard"
    )[0]
    assert record["annuity"] == pytest.approx(((0.9 / 1.05) ** (np.arange(9, 21) / 4)).sum() / 4)
    assert record["survival"] == pytest.approx(0.9**5)


def test_a_fitted_law_and_its_saved_fit_agree(tmp_path):
    data, contract = ["swiss-1921-counts", "--ages", "30-80"], ["--age", 65, "--interest", 0.03]
    command("fit", "makeham", *data, "--save", tmp_path / "fit.json")
    (saved,) = records(tmp_path / "fit.json", *contract, "--intervals")
    (fitted,) = records(*data, "--law", "makeham", *contract, "--intervals")
    assert saved == fitted
    assert fitted["annuity_lower"] < fitted["annuity"] < fitted["annuity_upper"]
    assert any("extrapolation" in warning for warning in fitted["warnings"])


@needs_outside
def test_social_security():
    path = OUTSIDE / "offices/ssa_PerLifeTables_M_Hist_TR2020.csv"
    (record,) = records(path, "--where", "year=2017", "--age", 65, "--interest", 0.023)
    assert (record["annuity"], record["death_benefit"]) == pytest.approx(
        (14.6344, 0.6710), abs=5e-5
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--age", 16], "--interest"),
        (["--age", 16, "--interest", 3], "0.03 for 3%"),
        (["--age", 95, "--interest", 0], "nobody is alive at age 95"),
        (["--age", 1, "--age", 2, "--age", 3, "--interest", 0], "twice for two"),
        (["--age", 16, "--interest", 0, "--status", "joint"], "--status is for two lives"),
        (["--age", 16, "--age", 9, "--interest", 0, "--life", "sex=male"], "--life twice"),
        (["--age", 16, "--interest", 0, "--intervals"], "needs one fitted law"),
    ],
)
def test_bad_input(arguments, message):
    outcome = command("annuity", "graunt-1662", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
