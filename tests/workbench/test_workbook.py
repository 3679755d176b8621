"""Workbooks, opened with another library than the one that wrote them."""

import hashlib
import io
import math
import sys
import zipfile

import openpyxl
import pytest

import mortkit
from mortkit import MortkitError, Observations
from mortkit_workbench import dataset, read, report, save, workbook
from mortkit_workbench._cli import main
from mortkit_workbench._presenting.workbooks import writer
from support import command

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")

AWKWARD = ["01", "=1+1", "1e5", "<r>&</r>", "'t Hooft", "Sheet!A1", "https://example.org", "東京"]
ROWS = "year,sex,age,deaths,exposure\n" + "".join(
    f"{year},{sex},{age},{deaths + 2005 - year + extra},{1000 - 9 * deaths}\n"
    for year in (2000, 2001, 2002)
    for sex, extra in (("female", 0), ("male", 7))
    for age, deaths in (("60", 9), ("65", 17), ("70", 30), ("75", 48), ("80+", 80))
)


@pytest.fixture(autouse=True)
def in_a_folder_with_data(tmp_path, monkeypatch):
    (tmp_path / "data.csv").write_text(ROWS, newline="")
    monkeypatch.chdir(tmp_path)


def rows_of(sheet):
    header, *rows = sheet.iter_rows(values_only=True)
    return [dict(zip(header, row, strict=True)) for row in rows]


def table_of(area, unit="years"):
    columns = {"deaths": [5, 9, 30], "exposure": [90, 70, 60], "width": [10, 10, math.inf]}
    data = Observations([0, 10, 20], **columns, group={"area": area}, age_unit=unit)
    return mortkit.life_table(data)


def test_a_workbook_holds_the_numbers_of_the_json_and_says_where_they_came_from():
    assert command("table", "data.csv", "--radix", 1000, "-o", "t.xlsx")[:2] == (0, "")
    book = openpyxl.load_workbook("t.xlsx")
    records = command("table", "data.csv", "--radix", 1000, "--format", "json").json
    expected = [record["group"] | row for record in records for row in record["rows"]]
    for row, wanted in zip(rows_of(book["Life tables"]), expected, strict=True):
        wanted |= {"width": wanted["width"] or "inf", "age_unit": "years"}
        assert row == pytest.approx(wanted)
    assert book.sheetnames[0] == "Summary"
    assert rows_of(book["Summary"])[1]["e65"] == pytest.approx(records[2]["rows"][1]["ex"])
    assert book["Life tables"].freeze_panes == "D2"
    assert book["Life tables"]["F2"].number_format == "0.000000"
    notes = list(book["Sources and notes"].iter_rows(values_only=True))
    assert ("Data", "data.csv", f"SHA-256 {hashlib.sha256(ROWS.encode()).hexdigest()}") in notes
    assert ("Option", "--radix", "1000") in notes
    assert ("Version", "mortkit-core", mortkit.made_with()["mortkit-core"]) in notes


def test_each_line_of_a_chart_refers_to_its_own_rows():
    command("table", "data.csv", "-o", "t.xlsx")
    book = openpyxl.load_workbook("t.xlsx")
    through_time = book["Summary"]._charts[0]
    for series, sex, colour in zip(
        through_time.series, ("female", "male"), ("D55E00", "0072B2"), strict=True
    ):
        sheet, cells = series.xVal.numRef.f.split("!")
        years = [cell for (cell,) in book[sheet][cells.replace("$", "")]]
        assert [cell.value for cell in years] == [2000, 2001, 2002]
        assert {book[sheet].cell(cell.row, 2).value for cell in years} == {sex} == {series.tx.v}
        assert series.spPr.ln.solidFill.srgbClr == colour


@pytest.mark.parametrize(
    ("words", "sheet", "column"),
    [
        ("fit gompertz data.csv", "Observed and fitted", "fitted_m"),
        ("graduate data.csv --where year=2000", "Life tables", "ex_upper"),
        ("compare data.csv --laws gompertz,makeham", "Parameters", "standard_error"),
        ("annuity data.csv --age 60,65 --interest 3%,4%", "Summary", "annuity"),
        ("experience data.csv --standard woolhouse", "Age bands", "ratio"),
        ("effects gompertz data.csv --hazard sex", "Summary", "ratio"),
        ("exposure simulated-scheme", "By age", "exposure"),
        ("oldest simulated-scheme --above 95", "Parameters", "estimate"),
        ("read data.csv", "By age", "deaths"),
        ("laws", "Summary", "constants"),
    ],
)
def test_every_command_that_gives_tables_gives_a_workbook(words, sheet, column):
    assert command(*words.split(), "-o", "r.xlsx").code == 0
    book = openpyxl.load_workbook("r.xlsx")
    assert isinstance(rows_of(book[sheet])[0][column], int | float)
    assert all(one.freeze_panes for one in book if one.title != "Charts")
    assert any(one._charts for one in book) == (words.split()[0] not in ("laws", "oldest"))


def test_it_accounts_for_every_row_and_death_of_a_file_of_records(tmp_path):
    lives = "entry_age,exit_age,status\n60,70,died\n61,65,alive\n62,62,died\n63,80,died\n"
    (tmp_path / "lives.csv").write_text(lives + "60,75,alive\n" * 20)
    assert command("exposure", "lives.csv", "-o", "r.xlsx").code == 0
    notes = openpyxl.load_workbook("r.xlsx")["Sources and notes"].iter_rows(values_only=True)
    assert [(kind, detail) for kind, _, detail in notes if str(detail).startswith("Rows")] == [
        ("In the file", "Rows: 24; deaths: 3"),
        ("Left out", "Rows: 1; deaths: 1"),
        ("Used", "Rows: 23; deaths: 2"),
    ]


def test_deaths_of_unknown_age_come_back(tmp_path):
    (tmp_path / "a.csv").write_text("age,deaths,exposure\n60,5,100\n61+,30,100\nunknown,4,\n")
    command("read", "a.csv", "-o", "a.xlsx")
    (back,) = read("a.xlsx")
    assert (back.deaths.tolist(), back.deaths_left_out) == ([5, 30], {"of unknown age": 4})


def test_text_stays_text_and_comes_back():
    tables = [table_of(area, "days") for area in AWKWARD]
    workbook(tables, "t.xlsx")
    cells = [row[0] for row in openpyxl.load_workbook("t.xlsx")["Summary"].iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in cells] == [(area, "s") for area in AWKWARD]
    with zipfile.ZipFile("t.xlsx") as parts:
        sheets = b"".join(parts.read(name) for name in parts.namelist() if "sheets/sheet" in name)
    assert b"<f>" not in sheets
    assert b"hyperlink" not in sheets
    back = read("t.xlsx")
    assert [(one.group, one.age_unit) for one in back] == [({"area": a}, "days") for a in AWKWARD]
    assert not back.left_out
    for table, again in zip(tables, mortkit.life_tables(back), strict=True):
        assert again.ex == pytest.approx(table.ex, rel=1e-12)


def test_a_graduation_is_read_back_by_its_group_whatever_its_law():
    fits = [
        mortkit.graduate(one, [law])
        for one, law in zip(read("data.csv"), ["gompertz", "weibull"], strict=False)
    ]
    workbook(fits, "g.xlsx")
    result = command("table", "g.xlsx", "--format", "json")
    assert "warning" not in result.err
    assert [record["group"] for record in result.json] == [fit.group for fit in fits]
    assert result.json[1]["rows"][0]["ex"] == pytest.approx(fits[1].curve.life_expectancy(60))


def test_rows_beyond_excels_limit_go_on_in_further_sheets(monkeypatch):
    monkeypatch.setattr(writer, "MAX_ROWS", 8)
    workbook([table_of(f"a{number}") for number in range(5)], "t.xlsx")
    book = openpyxl.load_workbook("t.xlsx")
    assert [book[f"Life tables{n}"].max_row for n in ("", " 2", " 3")] == [7, 7, 4]
    assert [one.group["area"] for one in read("t.xlsx")] == ["a0", "a1", "a2", "a3", "a4"]


def test_values_that_excel_cannot_hold():
    values = [math.nan, math.inf, -math.inf, None, 10**18, "x" * 40_000, "\udc80", True]
    workbook(
        [{"name": "a", "odd[1]/rows": [{"value": value, "n": 1} for value in values]}], "t.xlsx"
    )
    held = [row["value"] for row in rows_of(openpyxl.load_workbook("t.xlsx")["Odd 1  rows"])]
    assert held[:5] + held[6:] == [None, "inf", "-inf", None, str(10**18), r"\udc80", True]
    assert len(held[5]) == 32_767


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_workbook_goes_down_a_pipe_but_not_to_a_terminal(monkeypatch, capsys, is_terminal):
    out = io.TextIOWrapper(io.BytesIO())
    monkeypatch.setattr(out, "isatty", lambda: is_terminal)
    monkeypatch.setattr(sys, "stdout", out)
    assert main(["table", "data.csv", "--format", "xlsx"]) == 2 * is_terminal
    assert out.buffer.getvalue()[:2] == (b"" if is_terminal else b"PK")
    assert ("Add -o results.xlsx" in capsys.readouterr().err) == is_terminal


@pytest.mark.parametrize(
    "words",
    [
        *(f"table absent.csv -o r.{end}" for end in ("pdf", "XLS", "docx", "parquet", "csv.gz")),
        "table absent.csv --format csv -o r.xlsx",
        "table absent.csv --format xlsx -o r.txt",
        "table absent.csv --format xlsx -o r.csv",
        "table absent.csv --format csv -o r.pdf",
        "graduate absent.csv --save r.xlsx",
        "report absent.csv -o r.pdf",
        "report absent.csv -o r.xlsx",
        "laws -o r.html",
    ],
)
def test_a_name_that_promises_another_format_is_refused_before_any_work(tmp_path, words):
    result = command(*words.split())
    assert (result.code, result.out) == (2, "")
    assert "the name promises" in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]


@pytest.mark.parametrize(
    ("words", "start"),
    [
        *((f"-o {name}", "Life") for name in ("r", "r.dat")),
        *((f"--format csv -o {name}", "year,") for name in ("r.txt", "r.tsv")),
        ("--format json -o r.csv", "["),
        ("--format text -o r.json", "Life"),
        ("-o r.JSON", "["),
    ],
)
def test_text_of_the_kind_asked_for_or_under_a_name_that_promises_nothing_is_written(
    tmp_path, words, start
):
    assert command("table", "data.csv", *words.split()).code == 0
    assert (tmp_path / words.split()[-1]).read_text("utf-8").startswith(start)


def test_python_refuses_such_names_too(tmp_path):
    fit = mortkit.fit("gompertz", dataset("swiss-1921-counts"), ages=(40, 80))
    for write, name in (
        (workbook, "r.xls"),
        (workbook, "r.csv"),
        (save, "r.pkl"),
        (report, "r.pdf"),
    ):
        with pytest.raises(MortkitError, match="the name promises"):
            write(fit, name)
    with pytest.raises(MortkitError, match="workbook takes results"):
        workbook("r.xlsx", "r.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]
