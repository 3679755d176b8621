"""What a reviewer signs: the order, the figures, the reconciliation, and the way to repeat it."""

import hashlib
import html
import math
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import mortkit
from mortkit import MortkitError, Observations
from mortkit_workbench import dataset, read, report, save
from mortkit_workbench._presenting.report import pictures
from mortkit_workbench._studies.reconciliation import reconciled
from support import ROOT, command

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")

AGES = range(60, 90, 3)
COUNTS = "year,sex,age,deaths,exposure\n" + "".join(
    f"{year},{sex},{age},{round(level * 20 * 1.1 ** (age - 60)) + age % 4},3000\n"
    for year in (2000, 2001, 2002)
    for sex, level in (("female", 1), ("male", 1.5))
    for age in AGES
)
STANDARD = "age,sex,qx\n" + "".join(
    f"{age},{sex},{min(level * 0.006 * 1.1 ** (age - 60), 1):.6f}\n"
    for sex, level in (("female", 1), ("male", 1.4))
    for age in range(50, 116)
)


@pytest.fixture(autouse=True)
def in_a_folder_with_data(tmp_path, monkeypatch):
    (tmp_path / "my data.csv").write_text(COUNTS, newline="")
    (tmp_path / "standard.csv").write_text(STANDARD, newline="")
    monkeypatch.chdir(tmp_path)
    # The pictures take most of the time, and test_report.py has them drawn.
    monkeypatch.setattr(pictures, "_picture", lambda draw, legend=True: "")
    monkeypatch.setattr(pictures, "of_comparison", lambda comparison: {})


def page():
    return Path("report.html").read_text("utf-8")


def words(markup):
    markup = re.sub(r"(?s)<style>.*?</style>|</?(b|a|span)\b[^>]*>", "", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def recipes():
    section = page().partition('id="repeat"')[2]
    return [html.unescape(text) for text in re.findall(r"(?s)<pre[^>]*>(.*?)</pre>", section)]


def test_it_follows_the_order_of_the_work_with_the_figures_of_the_commands():
    data = ["my data.csv", "--where", "year=2000", "--standard", "standard.csv"]
    assert command("report", *data, "--laws", "ratio,gompertz", "--interest", "4%").code == 0
    text = words(page())
    assert re.findall(r'<h2 id="(\w+)"', page()) == [
        *("data", "experience", "graduation", "expectancies", "comparison", "repeat")
    ]
    assert page().index("The curve to use") < page().index("<img") < page().index("<h2")
    assert '<details class="comparison">' in page()
    command("graduate", *data, "--laws", "ratio,gompertz", "--save", "fits.json")
    valued = command(
        "annuity", "fits.json", "--age", 70, "--interest", "4%", "--intervals", "--format", "json"
    )
    for one in valued.json:
        assert (
            "70 4% {annuity:.3f} {annuity_lower:.3f} to {annuity_upper:.3f}".format(**one) in text
        )
    whole = command("experience", *data, "--format", "json").json[0]
    assert "{expected:,.1f} {ratio:.3f} {lower:.3f} to {upper:.3f}".format(**whole) in text
    for content in (COUNTS, STANDARD):
        assert hashlib.sha256(content.encode()).hexdigest() in text
    assert "mortkit-laws-classic" in text


@pytest.mark.parametrize(
    "options",
    [
        "--where year=2000 --where sex=male --standard standard.csv --standard-where sex=female"
        " --laws ratio,gompertz --ages 63+ --age 62,66 --interest 2.5%,4% --level 90% --title=-x",
        "--where year=2001 --where sex=female --laws makeham --fitter least-squares --weights equal"
        " --rank-by bic --folds 3 --exclude-open --column deaths=deaths --plugins laws-classic",
    ],
)
def test_the_command_and_the_script_each_write_the_same_page(options):
    result = command("report", "my data.csv", *options.split())
    assert result.code == 0, result.err
    first, (again, script) = page(), recipes()
    Path("report.html").unlink()
    assert command(*shlex.split(again)[1:]).code == 0
    assert page() == first
    Path("report.html").unlink()
    exec(script, {})
    assert page() == first


def test_a_report_from_python_gives_a_command_too():
    data = read("my data.csv", where={"year": (1990, 2000), "sex": "male"})
    report(data, "report.html", laws=["gompertz"])
    first, (again, _) = page(), recipes()
    assert "--where year=1990-2000" in again
    assert command(*shlex.split(again)[1:]).code == 0
    assert page().partition("So does")[0] == first.partition("So does")[0]


@pytest.mark.parametrize("kind", ["data", "fit", "comparison"])
def test_what_was_in_no_file_is_written_into_the_script(kind):
    data = read("my data.csv")[0]
    subject = {
        "data": lambda: data,
        "fit": lambda: mortkit.fit("gompertz", data),
        "comparison": lambda: mortkit.compare(data, ["gompertz", "weibull"], ages=(63, None)),
    }[kind]()
    keywords = {} if kind == "comparison" else {"laws": ["gompertz"]}
    report(subject, "report.html", standard=mortkit.curve("woolhouse"), **keywords)
    first, (script,) = page(), recipes()
    Path("report.html").unlink()
    exec(script, {})
    assert page() == first


def test_a_saved_fit_is_the_answer_as_it_stands():
    command("fit", "weibull", "my data.csv", "--where", "year=2000", "--save", "fits.json")
    assert command("report", "fits.json", "--where", "sex=male", "--laws", "gompertz").code == 0
    assert "The curve is weibull" in words(page())  # not "to use", for its tail is not credible
    assert "It cannot be used to the end of life" in words(page())
    assert "gompertz is the best" not in words(page())
    assert hashlib.sha256(Path("fits.json").read_bytes()).hexdigest() in page()
    refused = command("report", "fits.json", "--ages", "70-80", "-o", "other.html")
    assert (refused.code, Path("other.html").exists()) == (2, False)
    assert "--ages 70-80 is for data that are yet to be fitted" in refused.err


def test_records_by_amounts_are_reconciled_by_lives():
    options = "--amounts --where sex=male --ages 65-95 --standard woolhouse --laws gompertz"
    assert command("report", "simulated-scheme", *options.split()).code == 0
    men, text = dataset("simulated-scheme", sex="male"), words(page())
    fitted = (men.died & (men.exit >= 65) & (men.exit < 96)).sum()
    for part in ("In the file 3,000 1,256", "Used 1,580 708", f"Fitted 31 {fitted}", "By amounts"):
        assert part in text
    assert "not accounted for" not in text


def test_a_saved_fit_by_amounts_does_not_pass_for_a_count_of_lives():
    save(mortkit.fit("gompertz", read("simulated-scheme", amounts=True)[0]), "fit.json")
    report("fit.json", "report.html", laws=["gompertz"])
    assert "fitted to the equivalent of" in words(page())
    assert "are not counts of lives" in words(page())


def test_every_row_and_death_of_a_table_is_accounted_for():
    data = Observations(
        [55, 60, 61, 62, 63, 64],
        width=[5, 1, 1, 1, 1, math.inf],
        deaths=[7, 10, np.nan, 12, 15, 40],
        exposure=[900, 800, 790, 780, 770, 500],
        deaths_left_out={"of unknown age": 3},
    )
    found = reconciled(data, mortkit.fit("gompertz", data, ages=(60, None)))
    assert (found.total.rows, found.total.deaths) == (6, 87)
    assert (found.fitted.rows, found.fitted.deaths, found.exposure) == (3, 37, 2350)
    assert sorted(one.deaths for one in found.left_out) == [0, 3, 7, 40]
    assert np.nansum([one.rows for one in found.left_out]) == 3


def test_animals_have_life_expectancies_in_days_and_no_annuities():
    flies = ROOT / "examples" / "data" / "simulated-flies.csv"
    report(flies, "report.html", counts=True, where={"diet": "full"}, laws=["beard"])
    assert "Life expectancy at birth, in days 28.4" in words(page())
    assert "nnuit" not in words(page())
    # Three of the 1,200 die on day 1, and the last fly on day 72.
    for part in ("Crude q", "1 1,200.0 3 2.7 0.002500", "72 1.0 1 0.2 1.000000"):
        assert part in words(page())


def test_the_intervals_of_parameters_allow_for_overdispersion():
    # The rate is 0.1, from 400 deaths, and Pearson's chi-square is 36 on 3 degrees of freedom.
    data = Observations([1, 2, 3, 4], deaths=[70, 130, 70, 130], exposure=[1000] * 4)
    report(mortkit.fit("exponential", data), "report.html", laws=["exponential"])
    assert f"a 0.1 {0.1 / 20 * math.sqrt(12):.3g} " in words(page())
    assert "too narrow" not in words(page())


def test_a_smooth_table_is_promised_no_intervals():
    report("standard.csv", "report.html", where={"sex": "male"}, ages=(60, 70), laws=["gompertz"])
    assert "confidence" not in words(page().partition("<nav>")[0])


def test_what_would_be_ignored_is_refused():
    data = read("my data.csv")[0]
    for keywords, said in (
        ({"where": {"sex": "male"}}, "have been read already"),
        ({"standard_sheet": "a"}, "goes with a standard"),
        ({"laws": ["ratio"]}, "needs a standard"),
        ({"interest": "3%"}, "interest is a number"),
        ({"interest": 3, "laws": ["gompertz"]}, "means 300%"),
        ({"intrest": 0.03, "laws": ["gompertz"]}, "intrest"),
    ):
        with pytest.raises(MortkitError, match=said):
            report(data, "report.html", **keywords)
    assert not Path("report.html").exists()
