import csv
import io
import math

import numpy as np
import pytest
from scipy import stats

import mortkit
from mortkit import MortkitError, MortkitWarning, Observations
from mortkit_records import Records
from mortkit_workbench import experience, load, read, relative_laws
from support import CASES, OUTSIDE, command, needs_outside

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")

HIS = CASES / "standards/his.csv"
AGE = np.arange(60, 100)
Q = {"female": 2e-5 * np.exp(0.095 * AGE), "male": 3e-5 * np.exp(0.095 * AGE)}


@pytest.fixture
def files(tmp_path):
    """Women die at 80% of their table's hazard, and men at 120% of theirs."""
    table, counts = ["sex,age,qx"], ["sex,age,deaths,exposure"]
    for sex, ratio in (("male", 1.2), ("female", 0.8)):
        table += [f"{sex},{x},{q}" for x, q in zip([*AGE, 100], [*Q[sex], 1], strict=True)]
        deaths = -100 * ratio * np.log1p(-Q[sex])
        counts[1:1] = [f"{sex},{x},{d},100" for x, d in zip(AGE, deaths, strict=True)]
    for name, lines in (("table.csv", table), ("counts.csv", counts)):
        (tmp_path / name).write_text("\n".join(lines))
    return tmp_path / "counts.csv", "--standard", tmp_path / "table.csv"


@needs_outside
def test_the_simulated_census_against_the_2012_basic_table():
    with (OUTSIDE / "records/census_simulated.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    column = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    end, left = np.datetime64("2019-12-31"), column["term_date"].astype("datetime64[D]")
    days = (np.fmin(left, end) - column["issue_date"].astype("datetime64[D]")).astype(float)
    age = column["age"].astype(float)
    lives = Records(
        age,
        age + days / 365.25,
        (column["status"] == "Death") & (left <= end),
        amount=column["premium"].astype(float),
        covariates={"gender": column["gender"]},
    )
    found = experience(
        lives.select(lives.exit > lives.entry), OUTSIDE / "records/qx_iam2012_basic.csv"
    )
    with (OUTSIDE / "records/expected.csv").open() as stream:
        checks = [row for row in csv.DictReader(stream) if row["model"].startswith("A/E")]
    assert len(checks) == 8
    for check in checks:
        figure, _, basis = check["quantity"].rpartition("_")
        name = {"ae": "ratio", "se_ae": "standard_error"}.get(figure, figure)
        got = getattr(found if basis == "lives" else found.by_amounts, name)
        # Sums of money come back from another unit, so they are exact only to rounding.
        assert got == pytest.approx(float(check["value"]), abs=float(check["tolerance"]), rel=1e-14)


def test_sexes_are_matched_and_summed(files):
    whole, women, men = command("experience", *files, "--format", "json").json
    assert (women["ratio"], men["ratio"]) == pytest.approx((0.8, 1.2))
    assert [band["ratio"] for band in men["bands"]] == pytest.approx([1.2] * 8)
    assert whole["expected"] == pytest.approx(-100 * np.log1p(-np.array([*Q.values()])).sum())
    assert whole["diagnostics"]["total-deaths"]["p_value"] is not None
    assert "sex=male" in men["standard"]


def test_a_table_of_the_other_sex_must_be_asked_for(files, tmp_path):
    lines = files[2].read_text().splitlines()
    (tmp_path / "men.csv").write_text("\n".join(line for line in lines if "female" not in line))
    outcome = command("experience", *files[:2], tmp_path / "men.csv")
    assert (outcome.code, "has sex female" in outcome.err) == (2, True)
    asked = command("experience", *files, "--standard-where", "sex=male", "--format", "json")
    assert asked.json[1]["expected"] == pytest.approx(asked.json[2]["expected"])
    with pytest.raises(MortkitError, match="does not tell which"):
        experience(read("swiss-1921-counts"), files[2])


def test_limits_are_garwoods():
    found = experience(
        Observations([70], deaths=[7], exposure=[100], width=1), mortkit.law("exponential")(a=0.05)
    )
    assert (found.lower, found.upper) == pytest.approx(
        stats.chi2.ppf([0.025, 0.975], [14, 16]) / 10
    )
    assert found.p_value == pytest.approx(2 * stats.poisson.sf(6, 5))
    assert found.standard_error == pytest.approx(5**-0.5)


@pytest.mark.parametrize("kind", ["exposure", "initial_exposure"])
def test_ages_from_a_closing_q_on_are_left_out_and_counted(kind):
    data = Observations([98, 99, 100, 101], deaths=[4, 3, 2, 1], **{kind: [10, 10, 5, 2]})
    with pytest.warns(MortkitWarning, match="closing q of 1"):
        found = experience(data, Observations([98, 99, 100], qx=[0.3, 0.4, 1]))
    expected = 7 if kind == "initial_exposure" else -10 * math.log(0.7 * 0.6)
    assert (found.actual, found.expected) == pytest.approx((7, expected))
    assert found.deaths_left_out == {"the standard has no rate": 3}


def test_wide_and_open_groups_take_the_standards_central_rates():
    curve = mortkit.law("makeham")(a=1.2e-5, b=0.108, c=0.001)
    table = curve.life_table(ages=(60, 84), abridge=True)
    data = Observations(table.age, width=table.width, deaths=table.dx, exposure=table.Lx)
    found = experience(data, curve, bands=[60, 85])
    assert found.by_age()["ratio"] == pytest.approx([1, 1], abs=2e-3)
    assert found.actual == pytest.approx(table.lx[0])


def test_limits_by_amounts_cover():
    random, curve, covered = np.random.default_rng(1), mortkit.law("exponential")(a=0.1), 0
    for _ in range(60):
        life = random.exponential(10, 800)
        amount = random.lognormal(0, 0.8, 800)
        lives = Records(60, 60 + np.minimum(life, 3), life < 3, amount=amount)
        found = experience(lives, curve).by_amounts
        covered += found.lower < 1 < found.upper
    assert covered >= 54


def test_counts_that_are_sums_of_money_get_wide_limits():
    curve = mortkit.law("makeham")(a=1.2e-5, b=0.108, c=0.001)
    with pytest.warns(MortkitWarning, match="weighted by amounts"):
        found = experience(read(CASES / "answers/amounts.csv"), curve)
    assert found.lower < 1 < found.upper < 1.4


def test_text_csv_and_plot(files, tmp_path):
    outcome = command("experience", *files, "--bands", "60,80", "--plot", tmp_path / "ae.png")
    assert all(word in outcome.out for word in ("60-79", "80-99", "female", "chi-square"))
    assert (tmp_path / "ae.png").stat().st_size > 10_000
    text = command("experience", *files, "--multiple", 0.5, "--format", "csv").out
    rows = [row for row in csv.DictReader(io.StringIO(text)) if row["ages"] == "all"]
    assert [row["sex"] for row in rows] == ["all", "female", "male"]
    assert float(rows[1]["ratio"]) == pytest.approx(1.6, rel=0.06)
    assert "multiplied by 0.5" in rows[1]["adjustments"]


def test_each_sex_is_fitted_on_its_own_standard_and_saved_with_it(files, tmp_path):
    command("fit", "ratio", *files, "--save", tmp_path / "fits.json")
    files[2].unlink()
    women, men = load(tmp_path / "fits.json")
    assert (women.parameters["k"], men.parameters["k"]) == pytest.approx((0.8, 1.2), rel=1e-5)
    assert men.curve.q(70) == pytest.approx(1 - (1 - Q["male"][10]) ** 1.2, rel=1e-5)
    again = command(
        "experience", files[0], "--standard", tmp_path / "fits.json", "--format", "json"
    )
    assert [record["ratio"] for record in again.json] == pytest.approx([1] * 3, rel=1e-5)


@pytest.mark.parametrize("asked", [["compare", "--laws", "gompertz,brass,ratio"], ["graduate"]])
def test_the_laws_relative_to_a_standard_compete(asked, files):
    records = command(*asked, *files, "--where", "sex=male", "--format", "json").json
    assert records[0]["law"] == "ratio"
    assert records[0]["parameters"]["k"] == pytest.approx(1.2, rel=1e-5)


def test_a_crude_standard_is_graduated_so_that_laws_on_it_end_well():
    hazard = -np.log1p(-Q["male"])
    crude = Observations(AGE, mx=hazard * np.exp(0.08 * (-1) ** AGE))
    laws = (relative_laws(crude, graduated=graduated) for graduated in (False, True))
    raw, smooth = (next(law for law in some if law.name == "ratio")(k=1) for some in laws)
    assert raw.q(AGE) == pytest.approx(-np.expm1(-crude.mx))
    assert np.log(smooth.q(AGE) / Q["male"]).std() < np.log(raw.q(AGE) / Q["male"]).std() / 2
    assert (np.diff(smooth.q(np.arange(60, 120))) > 0).all()


@pytest.mark.parametrize("law", ["ratio+exponential", "ratio/gompertz@90"])
def test_a_part_of_a_combined_law_takes_the_standard(files, law, tmp_path):
    options = ["--where", "sex=male", "--ages", "60-99", "--save", tmp_path / "fit.json"]
    assert command("fit", law, *files, *options).code == 0
    fit = load(tmp_path / "fit.json")
    assert fit.law.label == law
    assert fit.parameters["k"] == pytest.approx(1.2, rel=5e-3)


def test_an_annuity_from_a_law_on_a_standard(files):
    options = ["--law", "ratio", "--age", 65, "--interest", 0, "--term", 2, "--format", "json"]
    _, men = command("annuity", *files, *options).json
    assert men["annuity"] == pytest.approx(1 + (1 - Q["male"][5]) ** 1.2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["experience", "swiss-1921-rates", "--standard", HIS], "needs deaths and exposures"),
        (["experience", "swiss-1921-counts", "--standard", HIS, "--ages", "20-40"], "no exposure"),
        (["experience", "swiss-1921-counts", "--standard", "missing.csv"], "missing.csv"),
        (["experience", "swiss-1921-counts", "--standard", HIS, "--level", 95], "such as 0.95"),
        (["fit", "ratio", "swiss-1921-counts"], "Give --standard"),
        (
            ["fit", "makeham", "swiss-1921-counts", "--standard", HIS],
            "is for the laws age-shift, brass, ratio",
        ),
        (["table", "swiss-1921-counts", "--standard", HIS], "--law names none"),
    ],
)
def test_bad_input(arguments, message):
    outcome = command(*arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
