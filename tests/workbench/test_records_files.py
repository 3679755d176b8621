"""Files with a row for each life, and the commands on them."""

import csv
import io
import subprocess
import sys

import numpy as np
import pytest

from in_flags import refused
from mortkit import MortkitError, MortkitWarning, Observations
from mortkit_workbench import dataset, read
from mortkit_workbench._reading.datasets import find_dataset
from support import OUTSIDE, command, needs_outside

pytestmark = pytest.mark.filterwarnings("ignore:.*(Every row|Every age):mortkit.MortkitWarning")


def lives_in(text, **keywords):
    (lives,) = read(io.StringIO(text), **keywords)
    return lives


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%d %B %Y",
        "%d%b%Y",
        "%b %d, %Y",
        "%Y-%m-%d 00:00:00",
    ],
)
def test_spellings_of_dates(spelling):
    days = np.array(
        ["1620-03-04", "1680-03-04", "1690-03-04", "1630-01-25", "1695-01-25", "1699-01-25"],
        "M8[D]",
    )
    cells = [day.item().strftime(spelling) for day in days]
    rows = [
        "DOB;Entry date;Date of exit;Status",
        ";".join([*cells[:3], "Dead"]),
        ";".join([*cells[3:], "Alive"]),
    ]
    lives = lives_in("\n".join(rows))
    assert lives.to_dict() == {
        "entry": [60, 65],
        "exit": [70, 69],
        "died": [True, False],
        "cohort": [1620, 1630],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("born,date of death\n01/02/1900,03/04/1990\n", "--dates dmy"),
        ("born,date of death\n13/02/1900,03/14/1990\n", "Write all dates alike"),
        ("born,date of death\n13/02/05,14/03/09\n", "two digits"),
        ("born,date of death\n1900-01-01,1990-01-01\n1930-01-01,\n", "row 3.*--study-end"),
        ("entry,exit,cens\n60.5,70,1\n61,75,0\n", "which means a death.*--died"),
        ("entry,exit,status\n60.5,70,1\n61,75,2\n", "which means a death.*--died"),
        ("entry,exit,status\n60.5,70,dead\n61,75,deseased\n", "which means a death.*--died"),
        ("entry,exit,x\n60.5,70,1\n61,75,0\n", "--column status=x"),
        ("entry,exit,event\n720,840,1\n730,900,0\n", "--age-unit"),
        ("dob,exit,event\n18264,40000,1\n18300,41000,0\n", "neither dates nor years"),
    ],
)
def test_what_cannot_be_told_is_asked(text, message):
    with refused(message):
        lives_in(text)


@pytest.mark.parametrize(
    "text",
    [
        "age at death,count\n0,5\n1,3\n2,2\n",
        "age start,age end,deaths,exposure\n0,4,5,100\n5,9,3,90\n",
        "age,dead,exposure\n60,1,50\n61,0,40\n62,2,30\n",
    ],
)
def test_a_table_by_age_is_not_taken_for_records(text):
    try:
        found = lives_in(text)
    except MortkitError as error:
        found = str(error)
    assert isinstance(found, Observations) or "--died" not in found


def test_bad_rows_are_named_as_in_the_file():
    good = "1930-01-01,2000-01-01,2010-01-01,died\n" * 4
    bad = "1930-01-01,2000-01-01,2010-02-30,alive\n\n1930-01-01,2000-01-01,,died\n"
    with pytest.warns(MortkitWarning):
        lives = lives_in(f"A scheme\nbirth,entry,exit,status\n{good}{bad}")
    assert {one.reason: one.rows for one in lives.bad_rows} == {
        "exit is not a date": (7,),
        "a death with no age or date": (9,),
    }


def test_a_column_of_deaths_and_a_studys_end():
    text = "dob,joined,left,date of death\n" + "".join(
        f"1940-01-01,2000-01-01,{left},{death}\n"
        for left, death in [("", ""), ("9999-12-31", "2005-01-01"), ("2003-01-01", "2005-01-01")]
    )
    lives = lives_in(text, records={"study_end": "2010-01-01"})
    assert (lives.exit.tolist(), lives.died.tolist()) == ([70, 65, 63], [False, True, False])


def test_a_register_has_the_study_as_its_window():
    text = "born,date of death\n1900-12-31,2006-12-31\n1901-12-31,2009-12-31\n"
    rows = lives_in(
        text, records={"register": True, "study_start": 2005, "study_end": 2010}
    ).to_dict()
    assert (rows["window_from"], rows["window_to"]) == ([104, 103], [110, 109])


def test_where_keeps_one_population():
    (lives,) = read("simulated-scheme", where={"year": "2015-2019", "sex": "f"})
    study = dataset("simulated-scheme", sex="female").during(2015, 2019).observations()
    assert lives.group == {"sex": "female"}
    np.testing.assert_allclose(lives.observations().exposure, study.exposure)


def test_units():
    mice = lives_in("id,Lifespan (days)\n1,700\n1,823\n2,655\n")
    assert (mice.age_unit, mice.exit.tolist()) == ("days", [700, 823, 655])
    assert lives_in("born,date of death\n2020-01-01,2020-03-01\n").exit.tolist() == [60]
    assert lives_in("ndays,ltrunc,rtrunc\n39447,38350,41000\n").exit.tolist() == [108]
    whole = lives_in("age at death\n70\n55\n81\n", records={"completed_ages": True})
    assert whole.to_dict()["died_before"] == [71, 56, 82]


def test_exposure_reads_back_as_a_table(tmp_path):
    with find_dataset("simulated-scheme").path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    days = sum(np.datetime64(row["exit date"]) - np.datetime64(row["entry date"]) for row in rows)
    path = tmp_path / "counts.csv"
    options = ("--by", "sex,year", "--age-unit", "days", "--width", 1000, "-o", path)
    assert command("exposure", "simulated-scheme", *options).code == 0
    tables = read(path)
    assert {table.age_unit for table in tables} == {"days"}
    assert sum(np.nansum(table.exposure) for table in tables) == pytest.approx(days.astype(int))
    assert sum(np.nansum(table.deaths) for table in tables) == sum(
        row["status"] == "died" for row in rows
    )


def test_effects_recover_the_simulated_ratio():
    arguments = ("gompertz", "simulated-scheme", "--hazard", "sex", "--profile", "sex=female")
    (found,) = command("effects", *arguments, "--format", "json").json
    (effect,) = found["effects"]
    assert effect["lower"] < 0.7 < effect["upper"] < 1
    assert found["profiles"][0]["parameters"]["multiple"] == pytest.approx(effect["ratio"])


def test_a_report_holds_no_age_at_death(tmp_path):
    path = tmp_path / "report.html"
    assert command("report", "simulated-scheme", "--laws", "gompertz", "-o", path).code == 0
    lives, page = dataset("simulated-scheme"), path.read_text("utf-8")
    assert not any(
        f"{age:.7f}"[:-1] in page for age in lives.exit[lives.died & (lives.exit % 1 > 0)]
    )


@needs_outside
def test_oldest_on_a_register_in_days():
    path = OUTSIDE / "records" / "englandwales.csv"
    (found,) = command("oldest", path, "--above", 105, "--format", "json").json
    assert found["gompertz"]["likelihood_ratio"] == pytest.approx(19.235, abs=0.002)


def test_without_the_plugin_tables_work_and_records_say_how_to_get_it():
    code = (
        "import sys; sys.modules['mortkit_records'] = None;"
        "from mortkit_workbench._cli import main;"
        "print(main(['read', 'loua-1864']), main(['exposure', 'simulated-scheme']))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("0 2\n")
    assert "pip install ./mortkit-records" in done.stderr


def test_an_earlier_mortkit_records_is_named(monkeypatch):
    monkeypatch.setattr("mortkit_records.__version__", "0.1.0")
    run = command("exposure", "simulated-scheme")
    assert run.code == 2
    assert "a later mortkit-records than 0.1.0" in run.err
