"""The listings, fit, and the commands for plugin authors."""

import csv
import io
import math

import pytest

import mortkit
from mortkit_workbench import dataset
from support import OUTSIDE, command, needs_outside

SWISS = "swiss-1921-counts"
FIT_KEYS = {"law", "group", "parameters", "standard_errors", "deviance", "log_likelihood"}
FIT_KEYS |= {"aic", "bic", "converged", "warnings", "diagnostics"}


@pytest.fixture
def regions(tmp_path):
    """Constant rates of 1%, 2% and 4%, and one region with no deaths."""
    path = tmp_path / "regions.csv"
    deaths = {"north": 10, "south": 20, "=cmd()": 40, "empty": 0}
    rows = [f"{region},{age},{d},1000" for region, d in deaths.items() for age in range(60, 70)]
    path.write_text("\n".join(["region,age,deaths,exposure", *rows]))
    return path


@pytest.mark.parametrize(
    ("listing", "name"),
    [
        ("laws", "makeham"),
        ("fitters", "through-ages"),
        ("diagnostics", "chi-square"),
        ("plugins", "mortkit-core"),
        ("datasets", "graunt-1662"),
    ],
)
def test_a_listing_comes_in_three_formats(listing, name):
    text = command(listing).out
    assert name in text
    assert max(map(len, text.splitlines())) <= 100
    names = [record["name"] for record in command(listing, "--format", "json").json]
    rows = csv.DictReader(io.StringIO(command(listing, "--format", "csv").out))
    assert name in names
    assert [row["name"] for row in rows] == names


def test_a_law_is_described():
    (record,) = command("laws", "makeham", "--format", "json").json
    assert record["parameters"] == ["a", "b", "c"]
    assert (record["plugin"], record["formula"]) == ("mortkit-laws-classic", "μ = a e^(bx) + c")
    assert "rate of ageing" in command("laws", "makeham").out


def test_fit_gives_a_record_for_each_population_and_goes_on_past_a_failure(regions):
    result = command("fit", "exponential", regions, "--format", "json")
    records = {record["group"]["region"]: record for record in result.json}
    assert all(record.keys() >= FIT_KEYS for record in records.values())
    assert records["south"]["parameters"]["a"] == pytest.approx(0.02)
    assert records["south"]["standard_errors"]["a"] == pytest.approx(math.sqrt(200) / 1e4)
    assert records["south"]["diagnostics"]["chi-square"]["p_value"] == pytest.approx(1)
    assert (records["empty"]["converged"], records["empty"]["deviance"]) == (False, None)
    assert result.code == 0
    assert "region=empty: There are no deaths" in result.err


def test_text_from_a_file_cannot_become_a_formula(regions):
    rows = list(
        csv.DictReader(io.StringIO(command("fit", "exponential", regions, "--format", "csv").out))
    )
    assert (rows[2]["region"], float(rows[2]["a"])) == ("'=cmd()", pytest.approx(0.04))


def test_constraints_reach_the_fit():
    options = "--ages 30-80 --fixed c=0.001 --bounds b=0:0.09 --start a=1e-4 --fitter poisson"
    (record,) = command("fit", "makeham", SWISS, *options.split(), "--format", "json").json
    assert (record["parameters"]["b"], record["parameters"]["c"]) == (0.09, 0.001)
    assert (record["ages"], record["fitter"]) == ([30, 80], "poisson")


@pytest.mark.parametrize("law", [["frechet:degree=3"], ["frechet", "--option", "degree=3"]])
def test_a_familys_options(law):
    (record,) = command("fit", *law, SWISS, "--format", "json").json
    assert list(record["parameters"]) == ["c0", "c1", "c2", "c3"]


def test_a_fitters_options():
    arguments = "--where table=english_companies --fitter through-ages --option through=30,60,90"
    (record,) = command(
        "fit", "gompertz", "bertrand-1889", *arguments.split(), "--format", "json"
    ).json
    assert math.log10(record["parameters"]["b"]) == pytest.approx(8.8542146 - 10, abs=1e-6)


@pytest.mark.parametrize("flag", ["--save", "-o"])
def test_a_fit_in_a_file_serves_for_a_table(flag, tmp_path):
    assert command("fit", "siler", SWISS, flag, tmp_path / "fit.json").code == 0
    (table,) = command("table", tmp_path / "fit.json", "--format", "json").json
    assert table["rows"][40]["qx"] == pytest.approx(
        mortkit.fit("siler", dataset(SWISS)).curve.q(40)
    )


def test_fit_draws(tmp_path):
    assert command("fit", "siler", SWISS, "--plot", tmp_path / "fit.png").code == 0
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fitt", "try fit"),
        (f"fit gompetz {SWISS}", "Did you mean gompertz"),
        ("fit gompertz absent.csv", "absent.csv"),
        (f"fit gompertz {SWISS} --ages old", "write ages as 30-90"),
        (f"fit gompertz {SWISS} --ages 200-300", "selects nothing"),
        (f"fit gompertz {SWISS} --fixed b", "NAME=VALUE"),
        (f"fit gompertz {SWISS} --fixed b=1 --fixed b=2", "gives b twice"),
        (f"fit gompertz {SWISS} --option degree=3", "option 'degree'"),
        (f"fit gompertz {SWISS} --jobs 0", "from 1 up"),
        (f"fit gompertz {SWISS} -o absent/out.csv", "no folder"),
        (f"fit gompertz {SWISS} --plot fit.doc", ".png, .svg or .pdf"),
        ("new-plugin 1st", "such as my-law"),
        ("new-plugin gompertz", "is taken"),
        ("check-law absent.py", "no file absent.py"),
    ],
)
def test_bad_input_gives_one_error_and_no_result(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = command(*arguments.split())
    assert (result.code, result.out, result.err.count("error:")) == (2, "", 1)
    assert message in result.err
    assert not list(tmp_path.iterdir())


def test_the_data_are_never_overwritten(regions):
    before = regions.read_bytes()
    assert command("fit", "exponential", regions, "-o", regions).code == 2
    assert regions.read_bytes() == before


def test_a_new_plugins_law_is_sound_and_its_folder_is_kept(tmp_path):
    folder = tmp_path / "my-law"
    assert command("new-plugin", folder).code == 0
    source = folder / "src" / "mortkit_my_law" / "__init__.py"
    assert command("check-law", source).out.startswith("my-law passes")
    source.write_text(source.read_text("utf-8").replace("+ c * x", "- c * x"), "utf-8")
    result = command("check-law", source)
    assert result.code == 1
    assert "negative at age 20" in result.out
    assert "exists already" in command("new-plugin", folder).err


@needs_outside
def test_every_swedish_year_and_sex_is_fitted():
    files = [OUTSIDE / "hmd" / "SWE" / f"{name}_1x1.txt" for name in ("Deaths", "Exposures")]
    result = command("fit", "heligman-pollard", *files, "--ages", "0-100", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(result.out)))
    assert len({(row["year"], row["sex"]) for row in rows}) == 264 * 3
    assert {row["converged"] for row in rows} == {"True"}
