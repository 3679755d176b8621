"""The JSON of table, annuity and experience is what public Python calls give."""

import json

import pytest

import mortkit
from mortkit_workbench import annuities, couples, experience, load, read, tabulate
from support import CASES, command

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")

AMOUNTS, STUDIES = CASES / "answers/amounts.csv", CASES / "studies"
HIS, HERS = (CASES / "standards" / name for name in ("his.csv", "hers.csv"))
IMPROVED = {"improvement": 0.015, "base_year": 2012, "year": 2025}
IMPROVING = ["--improvement", "1.5%", "--base-year", 2012, "--year", 2025]


def plain(value):
    """Notes go by their codes, since the command spells their advice as flags."""
    if isinstance(value, dict):
        worded = ("warnings", "adjustments", "remarks")
        kept = {key: len(item) if key in worded else item for key, item in value.items()}
        kept |= {"notes": [note["code"] for note in value["notes"]]} if "notes" in value else {}
        return {key: plain(item) for key, item in kept.items()}
    return [plain(item) for item in value] if isinstance(value, list) else value


def assert_same(arguments, results):
    outcome = command(*arguments, "--format", "json")
    assert outcome.code == 0, outcome.err
    text = json.dumps(results.records(), default=lambda value: value.tolist())
    assert plain(outcome.json) == plain(json.loads(text, parse_constant=lambda _: None))
    return outcome.json


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("twins") / "fit.json"
    assert command("fit", "makeham", AMOUNTS, "--save", path).code == 0
    return path


def test_table(saved):
    options = ["--ages", "30-60", "--abridge", "--radix", 1, "--intervals"]
    keywords = {"ages": (30, 60), "abridge": True, "radix": 1, "level": 0.95}
    assert_same(
        ["table", "swiss-1921-counts", *options], tabulate(read("swiss-1921-counts"), **keywords)
    )
    options = ["--ages", "65+", "--at", "65,70.5", "--quantile", 0.25, "--level", "90%", *IMPROVING]
    keywords = {"ages": (65, None), "at": [65, 70.5], "quantiles": [0.25], "level": 0.9}
    (record,) = assert_same(
        ["table", saved, *options], tabulate(load(saved), **keywords, **IMPROVED)
    )
    assert "mortkit-laws-classic" in record["made_with"]
    closed = mortkit.life_tables(read(HIS), law="kannisto", law_from=95)
    (record,) = assert_same(["table", HIS, "--law", "kannisto", "--law-from", 95], tabulate(closed))
    assert "mortkit-laws-classic" in record["made_with"]


def test_annuity(saved):
    options = ["--age", "60,65", "--interest", "3%,4%", "--intervals", "--frequency", 12]
    found = annuities(load(saved), [60, 65], [0.03, 0.04], level=0.95, frequency=12)
    assert_same(["annuity", saved, *options], found)
    options = ["--age", 65, "--age", 62, "--interest", "3%", "--survivor", 0.5, *IMPROVING]
    couple = tuple(read(HIS, HERS))
    found = annuities(couple, 65, 0.03, second_age=62, survivor=0.5, **IMPROVED)
    assert_same(["annuity", HIS, HERS, *options], found)


def test_couples(tmp_path):
    rows = [f"{s},{x},{q}" for s, q in (("female", 0.1), ("male", 0.2)) for x in range(60, 150)]
    (tmp_path / "both.csv").write_text("\n".join(["sex,age,qx", *rows]))
    pairs = couples(read(tmp_path / "both.csv"), {"sex": "male"}, {"sex": "female"})
    lives = ["--age", 65, "--life", "sex=male", "--age", 62, "--life", "sex=female"]
    found = annuities(pairs, 65, 0.05, second_age=62)
    assert_same(["annuity", tmp_path / "both.csv", *lives, "--interest", 0.05], found)


def test_experience():
    data, standard = STUDIES / "new-policies.csv", STUDIES / "select.csv"
    found = experience(read(data, by="duration"), standard, multiple=0.9, bands=10, level=0.9)
    options = ["--by", "duration", "--multiple", 0.9, "--bands", 10, "--level", 0.9]
    records = assert_same(["experience", data, "--standard", standard, *options], found)
    assert {"mortkit-records", "mortkit-diagnostics"} <= records[0]["made_with"].keys()


def test_one_saved_fit_has_one_interval(saved):
    options = ["--age", 65, "--interest", 0.03, "--intervals", "--format", "json"]
    (record,) = command("annuity", saved, *options).json
    found = mortkit.confidence_interval(load(saved), mortkit.annuity, 65, 0.03)
    assert (record["annuity_lower"], record["annuity_upper"]) == (found.lower, found.upper)
    with pytest.warns(mortkit.DataWarning, match="confidence_interval"):
        assert load(saved).band(mortkit.annuity, 65, 0.03).lower > found.lower
