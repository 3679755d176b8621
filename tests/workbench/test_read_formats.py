"""JSON, workbooks' formats, code pages, units of age, select tables and improvement scales."""

import bz2
import io
import json
import lzma
import sys
import tracemalloc
import zipfile

import pytest

from mortkit import MortkitError
from mortkit_workbench._reading import read, read_improvement
from support import CASES
from xtbml_files import table, xtbml

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [{"age": 60, "qx": 0.1}, {"age": 61, "qx": 0.2}]
JSON_STAT = {
    "id": ["a", "c"],
    "dimension": {
        "a": {"label": "age", "category": {"index": {"Y61": 1, "Y60": 0}}},
        "c": {"category": {"index": ["e", "q"], "label": {"e": "Births", "q": "qx"}}},
    },
    "value": {"1": 0.1, "3": 0.2},
}


@pytest.mark.parametrize(
    "data",
    [
        json.dumps(ROWS).encode(),
        json.dumps({"about": {"v": 1}, "data": ROWS}).encode(),
        json.dumps([{"group": {"year": 2000}, "rows": ROWS}]).encode(),
        json.dumps({"age": [60, 61], "qx": [0.1, 0.2]}).encode(),
        json.dumps({"columns": ["age", "qx"], "data": [[60, 0.1], [61, 0.2]]}).encode(),
        json.dumps(JSON_STAT).encode(),
        "\n".join(map(json.dumps, ROWS)).encode(),
        bz2.compress(b"age,qx\n60,0.1\n61,0.2\n"),
        lzma.compress(b"age,qx\n60,0.1\n61,0.2\n"),
        "연령,사망확률\n60세,0.1\n61세,0.2\n".encode("cp949"),
        "年龄,死亡概率\n60,0.1\n61,0.2\n".encode("gb18030"),
        "Возраст;Вероятность смерти\n60;0,1\n61;0,2\n".encode("cp1251"),
    ],
    ids=range(12),
)
def test_forms_of_one_table(data):
    (found,) = read(io.BytesIO(data))
    assert (found.age.tolist(), found.qx.tolist()) == ([60, 61], [0.1, 0.2])


@pytest.mark.parametrize("text", ['[{"age": 60', '{"a": {"b": []}}', "[[" * 5000])
def test_json_without_a_table(text):
    with pytest.raises(MortkitError, match="JSON"):
        read(io.StringIO(text))


@pytest.mark.parametrize(
    ("ending", "library", "name"),
    [("dta", "pandas", "Stata"), ("rds", "rdata", "R data"), ("parquet", "polars", "Parquet")],
)
def test_without_the_extra_its_name_is_given(ending, library, name, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(MortkitError, match=f"{name} file.*extra 'formats'"):
        read(CASES / "reading" / f"table.{ending}")


def test_a_damaged_frame_file():
    with pytest.raises(MortkitError, match="cannot be opened as a Parquet file"):
        read(io.BytesIO((CASES / "reading" / "table.parquet").read_bytes()[:200]))


def test_percentages_in_an_opendocument_sheet_hold_fractions():
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="{}" office:value="{}"></table:table-cell>'
    rows = row(text.format("age"), text.format("qx (%)"))
    for age, q in ((60, 0.1), (61, 0.2)):
        rows += row(number.format("float", age), number.format("percentage", q))
    with zipfile.ZipFile(book := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="A">{rows}</table:table>')
    assert read(io.BytesIO(book.getvalue()))[0].qx.tolist() == [0.1, 0.2]


def test_a_stray_cell_is_named_and_takes_no_memory():
    tracemalloc.start()
    data = read(CASES / "reading" / "stray_48m.xlsx")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [item.what for item in data.left_out] == ["cell AT1048576"]
    assert peak < 30e6


@pytest.mark.parametrize(
    ("text", "options", "unit", "ages", "widths"),
    [
        ("Age (days),qx\n0,.1\n200,.2\n400,.3", {}, "days", [0, 200, 400], [200] * 3),
        ("age_weeks,mx\n0,.1\n1,.2\n2,.3", {}, "weeks", [0, 1, 2], [1] * 3),
        ("age,mx\n0-9 days,.1\n10-19 days,.2\n20-29 days,.3", {}, "days", [0, 10, 20], [10] * 3),
        ("age,mx\n0,.1\n1000,.2\n2000,.3", {"age_unit": "day"}, "days", [0, 1e3, 2e3], [1e3] * 3),
        ("Age in months,mx\n0,.1\n3,.2\n6,.3", {}, "months", [0, 3, 6], [3] * 3),
        ("Age in months,mx\n0,.3\n3,.02\n6,.01", {}, "years", [0, 0.25, 0.5], [0.25] * 3),
        ("age,mx\n0,.3\n0.0833,.2\n0.1667,.1", {}, "years", [0, 1 / 12, 1 / 6], [1 / 12] * 3),
        (
            "age,mx\n0-27 days,.1\n1-11 months,.01\n1-4,.001",
            {},
            "years",
            [0, 1 / 12, 1],
            [1 / 12, 11 / 12, 4],
        ),
    ],
)
def test_units_of_age(text, options, unit, ages, widths):
    (data,) = read(io.StringIO(text), **options)
    assert data.age_unit == unit
    assert (data.age, data.width) == (pytest.approx(ages), pytest.approx(widths))


def test_person_years_follow_ages_in_days():
    (data,) = read(io.StringIO("age (days),deaths,person-years\n0,1,2\n30,2,4\n"))
    assert data.exposure.tolist() == [730.5, 1461]


@pytest.mark.parametrize(
    "text",
    [
        "Age,Duration 0,Duration 1,Durations 2+\n60,1,9,9\n61,9,2,9\n62,9,9,3\n63,9,9,4",
        "Issue age,1,2,Ultimate\n60,1,2,3\n61,9,9,4",
        "x,q[x],q[x]+1,qx+2,x+2\n60,1,2,3,62\n61,9,9,4,63",
        "issue_age,duration,qx\n60,1,1\n60,2,2\n60,3,3\n60,4,4\n61,1,9\n61,2,9",
        "attained age,duration,qx\n60,0,1\n61,0,9\n61,1,2\n62,ult,3\n63,ult,4",
    ],
)
def test_select_tables_follow_the_diagonal(text):
    (data,) = read(io.StringIO(text), scale=100, where={"issue_age": 60})
    assert (data.age.tolist(), data.qx.tolist()) == ([60, 61, 62, 63], [0.01, 0.02, 0.03, 0.04])


BY_YEAR = {60: {2020: 0.01, 2021: -0.005}, 61: {2020: 0.02, 2021: 0.015}}


@pytest.mark.parametrize(
    "text",
    [
        xtbml(table(["Age", "Year"], BY_YEAR), content="Projection Scale"),
        "Mortality improvement, males\nAge,2020,2021+\n60,0.01,-0.005\n61,0.02,0.015",
        "sex,age,year,improvement (%)\nM,60,2020,1\nM,60,2021,-.5\nM,61,2020,2\nM,61,2021,1.5",
    ],
)
def test_an_improvement_scale_is_read_but_not_as_mortality(text):
    (scale,) = read_improvement(io.StringIO(text))
    assert (scale.group, scale.year.tolist()) == ({"sex": "male"}, [2020, 2021])
    assert scale.rates.tolist() == [[0.01, -0.005], [0.02, 0.015]]
    with pytest.raises(MortkitError, match="improvement scale"):
        read(io.StringIO(text))


def test_an_improvement_scale_with_a_first_row_for_all_the_young():
    rows = "".join(f"{age},0.01,0.02\n" for age in ["≤ 20", 21, 22, 23, 24])
    (scale,) = read_improvement(io.StringIO(f"Scale MP-2016, Males\n,2000,2001\n{rows}"))
    assert scale.rates.tolist() == [[0.01, 0.02]] * 25


def test_an_improvement_scale_by_age_group_and_sex():
    men, women = read_improvement(io.StringIO("age,male,female\n60-61,0.01,0.02\n62-63,0.03,0"))
    assert (men.year, men.age.tolist()) == (None, [60, 61, 62, 63])
    assert women.rates.ravel().tolist() == [0.02, 0.02, 0, 0]


@pytest.mark.parametrize(
    "text", ["age,qx\n60,0.01\n61,0.02", xtbml(table(["Age"], {60: 0.01})), "age,v\n60,1.5\n61,2"]
)
def test_other_tables_are_no_improvement_scale(text):
    with pytest.raises(MortkitError, match=r"not an improvement scale|percentages"):
        read_improvement(io.StringIO(text))
