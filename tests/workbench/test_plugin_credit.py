"""Results name the plugin that read their file, and repeat what the reader warned of."""

import io
import json
import math
import os
import subprocess
import sys

import pytest

import mortkit
from installed import command_with, install
from support import command

CARETS = """
from mortkit_workbench import Format

print("A greeting that is no part of any result")

def rows(file):
    if "broken" in file.name:
        raise KeyError("header")
    return [line.split("^") for line in file.text.splitlines()]

@hookimpl
def mortkit_formats():
    return [Format("carets", lambda file: file.name.endswith(".caret"), rows)]
"""
RESULTS = """
import json, warnings
import mortkit, mortkit_forecast, mortkit_records, mortkit_workbench as workbench

warnings.simplefilter("ignore")
years, lives = workbench.read("years.caret"), workbench.read("lives.caret")
data, plain = years[0], workbench.dataset("swiss-1921-counts")
fit = mortkit.fit("gompertz", data, ages=(62, 80))
results = {
    "fit": fit,
    "saved": mortkit.Fit.from_json(fit.to_json()),
    "table": mortkit.life_table(data),
    "table of a fit": mortkit.life_table(fit),
    "graduation": mortkit.graduate(data, laws=["gompertz"]),
    "comparison": mortkit.compare(data, ["gompertz"]),
    "standard": mortkit.fit(mortkit.law("ratio", standard=data), plain, ages=(60, 70)),
    "annuity": workbench.annuities(data, age=65, interest=0.03),
    "cohort": mortkit.life_table(workbench.cohort(years, 1940)),
    "forecast": mortkit_forecast.forecast(years, model="cbd", paths=2)[0],
    "lives": mortkit.fit("gompertz", lives),
    "exposure": mortkit_records.exposure(lives),
    "effects": mortkit_records.effects("gompertz", lives[0], hazard=["sex"]),
    "oldest": mortkit_records.oldest(lives[0], 70),
    "other data": mortkit.fit("gompertz", plain),
}
print(json.dumps({name: mortkit.made_with(one).get("carets") for name, one in results.items()}))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("carets")
    install(folder, "carets", CARETS, ["mortkit.formats"])
    cells = [
        f"{year}^{age}^{round(100 * math.exp(0.1 * (age - 60) - 0.02 * (year - 2000)))}^10000"
        for year in range(2000, 2020)
        for age in range(60, 90)
    ]
    (folder / "years.caret").write_text("\n".join(["year^age^deaths^exposure", *cells]))
    lives = [f"60^{61.5 + n * 7 % 33}^{int(n % 5 > 0)}^{'FM'[n % 2]}" for n in range(80)]
    (folder / "lives.caret").write_text("\n".join(["entry age^exit age^died^sex", *lives]))
    (folder / "broken.caret").write_text("age^qx")
    return folder


def test_every_result_in_python_names_the_format_that_read_its_data(folder):
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    run = subprocess.run(
        [sys.executable, "-c", RESULTS], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    versions = json.loads(run.stdout)
    assert versions.pop("other data") is None
    assert versions == dict.fromkeys(versions, "1.0")


def test_a_format_that_fails_is_blamed_and_not_the_file(folder):
    run = command_with(folder, "read", folder / "broken.caret")
    assert (run.returncode, run.stdout) == (2, "")
    assert "The format carets of carets failed" in run.stderr
    assert "KeyError('header')" in run.stderr


@pytest.mark.parametrize("arguments", [["read"], ["fit", "gompertz"], ["table", "--ages", "60-62"]])
def test_the_reader_s_warnings_reach_the_json(tmp_path, arguments):
    file = tmp_path / "dash.csv"
    file.write_text("age,deaths,exposure\n60,10,1000\n61,12,1000\n62,15,1000\n63,-,1000\n")
    run = command(*arguments, file, "--format", "json")
    (record,) = json.loads(run.out)
    assert "dash" in record["warnings"][0]
    assert run.err.count(record["warnings"][0]) == 1
    assert [note["text"] for note in record["notes"]] == record["warnings"]
    assert record["notes"][0]["category"] == "DataWarning"


@pytest.mark.parametrize("law", [["gm:r=2:r=3"], ["gm:r=2", "--option", "r=3"]])
def test_a_law_s_option_cannot_have_two_values(law):
    run = command("fit", law[0], "swiss-1921-counts", *law[1:])
    assert run.code == 2
    assert "Keep one" in run.err


def test_the_name_mortkit_stands_for_its_own_distributions():
    with mortkit.using_plugins("mortkit"):
        assert {"makeham", "siler"} <= {law.name for law in mortkit.laws()}


def test_compare_does_not_call_a_law_usable_that_nothing_checked():
    arguments = ["compare", "swiss-1921-counts", "--ages", "40-80", "--laws", "gompertz"]
    run = command(*arguments, "--plugins", "mortkit-laws-classic")
    assert "No diagnostic that is in use checks" in " ".join(run.out.split())
    assert " yes " not in run.out
    assert "No diagnostic that is in use checks" not in " ".join(command(*arguments).out.split())


def test_a_graduation_says_when_a_named_law_is_not_meant_for_the_ages():
    run = command("graduate", "swiss-1921-counts", "--laws", "makeham", "--format", "json")
    assert "not-meant-for-ages" in [note["code"] for note in json.loads(run.out)[0]["notes"]]


def test_none_is_no_objection():
    assert mortkit.Finding("All is well.", unusable=None).unusable == ""


def test_a_hook_in_the_wrong_group_is_sent_to_its_own(tmp_path):
    install(tmp_path, "astray", CARETS)
    assert "the group mortkit.formats" in command_with(tmp_path, "fitters").stderr


def test_the_lists_of_plugins_print_where_there_is_no_greek(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    assert b"chi" in str([mortkit.diagnostics(), mortkit.fitters()]).encode("cp1252")
