"""Advice is a keyword in Python, and in the command a flag that can be pasted."""

import argparse
import json
import re
import shlex
import warnings
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortkit
from mortkit import Advice, ConvergenceWarning, MortkitError, Note
from mortkit_workbench import commands
from mortkit_workbench._presenting.flags import as_flags, offering, renamed
from support import ROOT, command

THIN = Note("thin", "Only {n} died. Try {advice}.", n=3, advice=Advice(ages=(60, 90)))


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({"ax": "midpoint"}, "--ax midpoint"),
        ({"ax": {0: 0.8, 1: 1.5}}, "--ax 0=0.8,1=1.5"),
        ({"ages": (0, 49.0)}, "--ages 0-49"),
        ({"ages": (60, None)}, "--ages 60+"),
        ({"law": mortkit.law("gm", r=1, s=3), "law_from": 85}, "--law gm:r=1:s=3 --law-from 85"),
        ({"laws": ["siler", "thiele"]}, "--laws siler,thiele"),
        ({"scale_errors": True}, "--scale-errors"),
        ({"include_open": False}, "--exclude-open"),
        ({"bounds": {"m": (10, None)}}, "--bounds m=10:"),
        (
            {"where": {"sex": "male", "year": range(1950, 2001)}},
            "--where sex=male --where year=1950-2000",
        ),
        ({"columns": {"qx": ["a b", 3]}}, "--column 'qx=a b' --column qx=3"),
        ({"records": {"study_end": 2020, "register": True}}, "--study-end 2020 --register"),
        ({"first_age": -0.75}, "--first-age=-0.75"),
    ],
)
def test_keywords_become_flags(keywords, flags):
    assert as_flags(Advice(**keywords)) == flags


@given(st.text(min_size=1).filter(lambda text: text != "--"))
def test_whatever_a_value_holds_the_shell_and_the_parser_give_it_back(text):
    parser = argparse.ArgumentParser()
    parser.add_argument("--sheet")
    assert parser.parse_args(shlex.split(as_flags(Advice(sheet=text)))).sheet == text


def test_a_keyword_with_no_flag_goes_by_option():
    with offering({"--ages", "--option"}):
        assert as_flags(Advice(ages=(1, 2), smoothing=10)) == "--ages 1-2 --option smoothing=10"


def test_advice_about_a_second_file_names_its_options():
    inner = Note("which", "Add {advice}.", advice=Advice(where={"sex": "male"}, ages=(1, 2)))
    note = renamed(
        MortkitError(Note.together("both", ["Two.", inner])), {"where": "standard_where"}
    )
    assert commands.in_flags(note) == "Two. Add --standard-where sex=male --ages 1-2."


def test_text_that_quotes_a_note_is_respelt_even_across_lines():
    text = "pages=(60, 90) stays.\nnote: Only 3 died. Try ages=(60,\n  90)."
    assert commands.in_flags(text, [THIN]).endswith("stays.\nnote: Only 3 died. Try --ages 60-90.")


@pytest.mark.parametrize("odd", [{}, {"key": {1: 2}}], ids=["orjson", "json"])
def test_a_record_gains_notes_and_versions(odd, capsys):
    args = argparse.Namespace(format="json", output=None, made_by="mortkit-workbench")
    commands.emit(args, text=str, records=lambda: [{"warnings": [THIN], "error": THIN, **odd}])
    (record,) = json.loads(capsys.readouterr().out)
    text = "Only 3 died. Try --ages 60-90."
    assert (record["warnings"], record["error"]) == ([text], text)
    fields = {"n": 3, "advice": {"advice": {"ages": [60, 90]}, "text": "--ages 60-90"}}
    assert [(n["code"], n["text"], n["fields"]) for n in record["notes"]] == [
        ("thin", text, fields)
    ]
    assert record["made_with"]["mortkit-core"] == mortkit.__version__


def test_the_advice_of_a_warning_can_be_pasted(tmp_path):
    path = tmp_path / "gap.csv"
    deaths = [10, 12, 15, 17, 20, 24, 27, 33, 38, 0]
    rows = [f"{age},{d},1000" for age, d in zip([*range(60, 69), "69+"], deaths, strict=True)]
    path.write_text("\n".join(["age,deaths,exposure", *rows]))
    told = command("table", path).err
    advice = re.search(r"--law \S+ --law-from \d+", told)[0]
    (table,) = command("table", path, *advice.split(), "--format", "json").json
    assert 69 in [row["age"] for row in table["rows"]]


def test_a_comparisons_advice_is_a_flag():
    laws = ",".join(f"frechet:degree={degree}" for degree in range(1, 9))
    laws += ",gompertz,makeham,weibull,beard,perks,exponential,siler,thiele,kannisto,oppermann"
    assert "--all." in command("compare", "--laws", laws).out


def test_each_kind_of_warning_is_told_once_and_the_gravest_first():
    def thin(n):
        return Note("thin", "Only {n} died.", n=n)

    stuck = Note("stuck", "It stopped.", ConvergenceWarning)
    results = [SimpleNamespace(group={"year": year}, warnings=[thin(year)]) for year in (1, 2, 3)]
    results[2].warnings.append(stuck)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        commands.tell_results(results)
    assert [str(one.message) for one in caught] == [
        "year=3: It stopped.",
        "year=1 (and, with other figures, 2 more): Only 1 died.",
    ]


def test_many_fits_take_a_line_each_and_share_their_notes():
    nation = ROOT / "examples" / "data" / "simulated-nation.csv"
    text = command(
        "fit", "whittaker-henderson", nation, "--where", "sex=female", "--ages", "80+"
    ).out
    assert "effective parameters" in text
    assert max(map(len, text.splitlines())) <= 100
    assert text.count("--include-open") == 1
