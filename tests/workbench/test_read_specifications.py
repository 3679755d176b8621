"""Eurostat, R, Stata and Parquet as their specifications have them, and formats from plugins."""

import io
import json

import numpy as np
import pytest

import mortkit
from in_flags import refused, warned
from mortkit_workbench import Format, load, read
from mortkit_workbench._reading.formats import cells
from mortkit_workbench._reading.saved import is_saved
from support import CASES

FOLDER = CASES / "tables"


@pytest.mark.parametrize(
    ("file", "groups", "last"),
    [
        ("matrices.RData", [{"year": year} for year in (2018, 2019, 2020)], 69),
        ("workspace.RData", [{}], 69),
        ("list.RData", [{"sex": "female"}, {"sex": "male"}], 69),
        ("ascii.rds", [{}], 69),
        ("age_index.parquet", [{}], 63),
    ],
)
def test_tables_in_stored_frames(file, groups, last):
    data = read(FOLDER / file)
    assert [one.group for one in data] == groups
    assert data[0].age.tolist() == list(range(60, last + 1))


def test_a_typed_decimal_has_one_meaning():
    assert read(FOLDER / "decimal.parquet")[0].exposure[0] == 100.125


@pytest.mark.parametrize("file", ["dates.rds", "dates_entry_age.rds", "repeated_label.dta"])
def test_typed_dates_give_the_lives_of_the_plain_file(file):
    (lives,) = read(FOLDER / file)
    assert (lives.entry.min(), lives.exit.max()) == pytest.approx((62.66, 91.77), abs=0.05)
    assert (lives.exit - lives.entry).sum() == pytest.approx(92.5, abs=0.05)


def test_a_difftime_keeps_its_unit():
    (lives,) = read(FOLDER / "difftime.rds")
    assert (lives.age_unit, round(lives.exit.sum())) == ("days", 422)


def test_garbled_labels_of_records_come_with_the_encoding_that_mends_them():
    with warned("--encoding cp1251 it reads 'Тверь'"):
        read(FOLDER / "cp1251.csv")
    assert {"town": "Псков"} in [
        one.group for one in read(FOLDER / "cp1251.csv", encoding="cp1251", by="town")
    ]


def test_eurostats_population_is_that_of_one_date():
    with warned("on one date"):
        read(FOLDER / "estat_demo_magec.tsv", FOLDER / "estat_demo_pjan.tsv")


def test_eurostats_flags_in_files():
    both = {"measure": "deaths,exposure"}
    (flagged,) = read(FOLDER / "estat_demo_magec.tsv", FOLDER / "flag_i_demo_pjan.tsv", **both)
    (hidden,) = read(FOLDER / "flag_conf_demo_magec.tsv", FOLDER / "estat_demo_pjan.tsv", **both)
    assert flagged.exposure[1] == 990
    assert np.isnan(hidden.deaths[1])


@pytest.mark.parametrize("flag", [*"bdefimnpu", "bep", "p@C"])
def test_every_flag_of_eurostat(flag):
    (data,) = read(io.StringIO(f"age\tdeaths\texposure\n60\t9\t990 {flag}\n61\t: {flag}\t980\n"))
    np.testing.assert_array_equal([*data.exposure, *data.deaths], [990, 980, 9, np.nan])


@pytest.mark.filterwarnings("ignore::mortkit.DataWarning")
def test_sdmx_cells_with_both_code_and_label():
    (data,) = read(FOLDER / "sdmx_both.csv", measure="dx")
    assert data.age.tolist() == [60, 61, 62, 63]
    assert data.group["sex"] == "female"


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("expands.parquet", "limit"),
        ("expands.rds", "limit"),
        ("sparse_jsonstat.json", "deaths but no exposures"),
        ("deaths.px", "PX .* a row for each age"),
    ],
)
def test_refused_before_anything_large_is_made(file, message):
    with refused(message):
        read(FOLDER / file)


def test_sparse_json_stat_puts_each_value_in_its_cell():
    ages, sexes = [f"{age} years" for age in (60, 61, 62)], ["Males", "Females"]
    dimensions = {k: {"category": {"index": v}} for k, v in {"sex": sexes, "age": ages}.items()}
    values = {"5": 0.006, "0": 0.011, "1": 0.012, "4": 0.005}
    dataset = {"label": "qx", "id": ["sex", "age"], "dimension": dimensions, "value": values}
    men, women = read(io.StringIO(json.dumps(dataset)))
    assert (men.age.tolist(), men.qx.tolist()) == ([60, 61], [0.011, 0.012])
    assert (women.age.tolist(), women.qx.tolist()) == ([61, 62], [0.005, 0.006])


@pytest.fixture
def caret_file(tmp_path, monkeypatch):
    """Gives a file that only a plugin's format, made of the given functions, can read."""

    def offer(recognises=lambda file: file.name.endswith(".caret"), **functions):
        formats = {"carets": Format("carets", recognises, **functions)}
        offers = mortkit.Offers(formats, {"carets": "carets"}, {"carets": "1.0"}, {}, "format")
        monkeypatch.setattr(cells, "load_plugins", lambda *hook: offers)
        (path := tmp_path / "table.caret").write_text("age^qx\n60^0.01\n61^0.02\n")
        return path

    return offer


def rows(file):
    return [line.split("^") for line in file.text.splitlines()]


@pytest.mark.parametrize(
    "reader",
    [
        rows,
        lambda file: {"Notes": [["nothing"]], "Rates": rows(file)},
        lambda file: [mortkit.Observations([60, 61], qx=[0.01, 0.02])],
    ],
)
def test_a_plugins_format_gives_rows_sheets_or_populations(caret_file, reader):
    (data,) = read(caret_file(read=reader))
    assert data.qx.tolist() == [0.01, 0.02]


def test_a_plugins_saved_result_is_loaded(caret_file):
    path = caret_file(load=lambda file: len(file.data))
    assert is_saved(path)
    assert load(path) == path.stat().st_size


def test_a_format_that_fails_is_named(caret_file):
    with refused("The format carets .* failed to read .*division by zero"):
        read(caret_file(read=lambda file: 1 / 0))
    caret_file(recognises=lambda file: 1 / 0)
    with pytest.warns(mortkit.PluginWarning, match="carets"):
        assert len(read(FOLDER / "q_just_over_one.csv")) == 1
