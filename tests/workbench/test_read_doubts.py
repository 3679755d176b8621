"""Nothing is misread silently: a doubt or a fault names its cause and what settles it."""

import io
import math

import numpy as np
import pytest

from in_flags import refused, warned
from invented_tables import body, save_workbook
from mortkit_workbench._reading import read

pytestmark = pytest.mark.filterwarnings("error")

INF = math.inf


def read_text(*texts, **options):
    return read(*map(io.StringIO, texts), **options)


@pytest.mark.parametrize(
    ("written", "ages", "widths"),
    [
        ("0|1|2", [0, 1, 2], [1, 1, 1]),
        ("<1|1-4|5-9|10+", [0, 1, 5, 10], [1, 4, 5, INF]),
        ("Under 1|1 to 4 years|5 and over", [0, 1, 5], [1, 4, INF]),
        ("0–1|1–5|5–10", [0, 1, 5], [1, 4, 5]),
        ("0-1|1-4|5-9|10-14", [0, 1, 5, 10], [1, 4, 5, 5]),
        ("00-04|05-09|10-14", [0, 5, 10], [5, 5, 5]),
        ("65 ans|66 ans|67 ans et plus", [65, 66, 67], [1, 1, INF]),
        ("0 Jahre|1 Jahr|2 Jahre und älter", [0, 1, 2], [1, 1, INF]),
        ("unter 1 Jahr|1 bis unter 5 Jahre|5 bis unter 10 Jahre", [0, 1, 5], [1, 4, 5]),
        ("Menos de 1 año|De 1 a 4 años|5 años y más", [0, 1, 5], [1, 4, INF]),
        ("75-79|80-84|>84", [75, 80, 85], [5, 5, INF]),
        ("75-79|80-84|Over 85", [75, 80, 85], [5, 5, INF]),
        ("75-79|80-84|≥85¹", [75, 80, 85], [5, 5, INF]),
        ("0|1|5|10|15", [0, 1, 5, 10, 15], [1, 4, 5, 5, 5]),
        ("60|61|63|64", [60, 61, 63, 64], [1, 1, 1, 1]),
        ("50-54|55-59|65-69", [50, 55, 65], [5, 5, 5]),
        ("0-4|0|1-4|5-9|Total", [0, 1, 5], [1, 4, 5]),
    ],
)
def test_age_labels(written, ages, widths):
    (data,) = read_text("age,mx\n" + "".join(f"{label},0.01\n" for label in written.split("|")))
    assert (data.age.tolist(), data.width.tolist()) == (ages, widths)


REFUSED = [
    ("age,qx\n60,8.5\n61,9.3\n", "--scale 1000", {"scale": 1000}, "qx", [0.0085, 0.0093]),
    (
        "age;mx per 1000\n60;8,512\n61;9,325\n",
        "--decimal",
        {"decimal": ","},
        "mx",
        [0.008512, 0.009325],
    ),
    ("age,A\n60,0.1\n61,0.2\n", "--measure qx", {"measure": "qx"}, "qx", [0.1, 0.2]),
    (
        "age,crude qx,smooth qx\n60,0.1,0.3\n61,0.2,0.4\n",
        "--column 'qx=crude qx'  .*\n  --column 'qx=smooth",
        {"columns": {"qx": "Smooth qx"}},
        "qx",
        [0.3, 0.4],
    ),
    ("years,qx\n60,0.1\n61,0.2\n", "--column age=", {"columns": {"age": 1}}, "qx", [0.1, 0.2]),
    ("age,Lx\n60,900\n61,850\n", "--column lx=Lx", {"columns": {"lx": "Lx"}}, "lx", [900, 850]),
    (
        "x,dx,ex\n90,3,20\n91,2,11\n",
        "exposures or life expectancies",
        {"columns": {"deaths": "dx", "exposure": "ex"}},
        "exposure",
        [20, 11],
    ),
    (
        "x,lx,deaths\n60,1000,10\n61,2000,30\n62,1500,20\n",
        "--column initial_exposure",
        {"columns": {"initial_exposure": "lx"}},
        "initial_exposure",
        [1000, 2000, 1500],
    ),
    (
        "Death rates per 100,000\nage;Male\n60;0.01\n61;0.02\n",
        "Add:\n  --scale 1  ",
        {"scale": 1},
        "mx",
        [0.01, 0.02],
    ),
]


@pytest.mark.parametrize(("text", "message", "options", "measure", "values"), REFUSED)
def test_ambiguity_is_refused_until_settled(text, message, options, measure, values):
    with refused(message):
        read_text(text)
    (data,) = read_text(text, **options)
    assert data.measure == measure
    assert getattr(data, measure) == pytest.approx(values)


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        ("age,mortality rate\n60,0.1\n61,0.2\n", "--measure qx", {"measure": "qx"}),
        ("age,hazard\n60,0.1\n61,0.2\n", "--measure mx", {"measure": "mx"}),
        ("age,qx\n60,0.1\n65,0.2\n70,0.3\n", "--width 1", {"width": 1}),
        ("age,deaths,pop\n5,-,900\n6,2,800\n", "--dash zero", {"dash": "zero"}),
        ("age,dx,size\n5,1,900\n6,2,800\n", "exposure=size", {"columns": {"exposure": "size"}}),
        (",qx\n0,.1\n1,.1\n2,.1\n3,.1\n4,.1\n", "row numbers", {"columns": {"age": 1}}),
        ("issue age,qx\n60,0.1\n61,0.2\n", "attained age", {"columns": {"age": "issue age"}}),
        (
            "age,deaths,Population on 1 January\n0,1,9\n1,1,8\n",
            "one date",
            {"columns": {"exposure": 3}},
        ),
    ],
)
def test_a_likely_reading_warns_until_settled(text, message, options):
    with warned(message):
        read_text(text)
    assert len(read_text(text, **options)) == 1


def test_dashes():
    text = "age,deaths,pop\n5,-,900\n6,2,800\n"
    assert read_text(text, dash="zero")[0].deaths.tolist() == [0, 2]
    np.testing.assert_array_equal(read_text(text, dash="missing")[0].deaths, [np.nan, 2])


@pytest.mark.parametrize("mark", ["", ".", "..", "NA", ":", "n/a", "#N/A", "…", "Suppressed"])
def test_missing_cells_stay_missing(mark):
    (data,) = read_text(f"age,qx\n60,0.1\n61,{mark}\n62,0.3\n")
    np.testing.assert_array_equal(data.qx, [0.1, np.nan, 0.3])


def test_measure_chooses_among_the_columns_of_a_life_table():
    text = "age,mx,qx,lx\n" + body("{a},{r.mx},{r.qx},{r.lx}")
    assert [read_text(text, measure=m)[0].measure for m in (None, "qx", "lx")] == ["mx", "qx", "lx"]


def test_the_scale_of_rates_follows_from_the_survivors():
    (data,) = read_text("age,qx,lx\n60,100,1000\n61,200,900\n62,300,720\n")
    assert data.qx == pytest.approx([0.1, 0.2, 0.3])


def test_unnamed_columns_that_can_be_only_one_thing():
    assert read_text("x,TH\n" + body("{a},{r.lx:.0f}"))[0].measure == "lx"
    assert read_text("x,TH\n" + body("{a},{r.qx:.6f}"))[0].measure == "qx"
    with warned("does not say what.*read with --measure qx.*\n  --measure mx  "):
        read_text("x,TH\n" + body("{a},{r.mx:.6f}"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,qx\n60,0.1\n61,O.2\n62,0.3\n", r"row 3, column 2 \(qx\): 'O.2' is not a number"),
        ("age,qx\n60,0.1\n6l,0.2\n62,0.3\n", "row 3, column 1: '6l' is not an age"),
        ("age,qx\n60,0.1\n,0.2\n62,0.3\n", "row 3, column 1: the row has values but no age"),
        ("age,qx\n60,0.1\n60,0.2\n61,0.3\n", "row 3, column 1: age 60 is duplicated"),
        ("age,mx\n0,0.1\n01-Apr,0.2\n15-19,0.1\n20-24,0.1\n", "'01-Apr' is a date"),
        ("age,mx\n60-69,0.1\n65-74,0.2\n", "overlaps"),
        ("age,deaths,pop\n60,-1,10\n61,2,10\n", "deaths is -1 at age 60"),
        ("age,deaths,pop\n60,1,12,345\n61,2,11,234\n", "row 2, column 4 holds a number but"),
        ("age,qx\n60,0,012\n61,0,013\n", "If numbers contain commas"),
        ('age,qx\n60,"0.1\n61,0.2\n62,0.3\n', "line 2 .* quotation mark"),
        ("age deaths pop\n60 1 10\n61 20\n62 2 10\n", "line 3 has 2 cells"),
        ("year,age,qx\n2000,60,0.1\n,61,0.2\n2000,62,0.2\n", "row 3, column 1: the year is empty"),
        ("age,deaths\n60,1\n61,2\n", "deaths but no exposures"),
        ("age,population\n60,100\n61,200\n", "no deaths"),
        ("age,ex\n60,21.2\n61,20.4\n", "life expectancies only"),
        ("Policy year,Lapse rate\n1,0.1\n2,0.08\n", "lapse rates"),
        ("Mortality improvement\nAge,2020,2021\n60,0.01,0.02\n61,0.01,0.01\n", "improvement scale"),
        ("Age,Fertility rate\n20,0.1\n21,0.11\n", "fertility"),
        ("x,Dx,Nx\n60,400,1000\n61,300,600\n62,200,300\n63,100,100\n", "no mortality"),
        ("<!DOCTYPE html><html><form><input type=password></form></html>", "login page"),
        ("<html><body>404</body></html>", "web page"),
        ('{"age": [1, 2]}', "JSON"),
        ("%PDF-1.7", "PDF"),
        ("", "empty"),
        ("age,qx\n", "no rows of data"),
    ],
)
def test_faults_and_other_subjects_are_named(text, message):
    with refused(message):
        read_text(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": 0}, "--scale 0 must be a positive"),
        ({"decimal": ";"}, "--decimal ';' must be one of"),
        ({"encoding": "klingon"}, "--encoding klingon"),
        ({"sheet": 1}, "is for workbooks"),
        ({"columns": {"qx": "rate"}}, "no such column. The headers are age, qx"),
        ({"columns": "qx"}, "columns must be a dict"),
        ({"measure": "ex"}, "--measure ex must be one of"),
        ({"measure": "qx,mx"}, "2 measures for 1"),
        ({"where": {"year": 2000}}, "no such group"),
    ],
)
def test_bad_options(options, message):
    with refused(message):
        read_text("age,qx\n60,0.1\n61,0.2\n", **options)


def test_bad_sources(tmp_path):
    for source, message in (
        (tmp_path / "no.csv", "no such file"),
        (tmp_path, "folder"),
        (3, "int"),
    ):
        with refused(message):
            read(source)


@pytest.mark.parametrize(("cell", "message"), [("oops", "row 5, column 3"), ("-0.1", "at age 61")])
def test_one_bad_population_stops_no_other(cell, message):
    rows = [f"{year},{age},0.1" for year in (2000, 2001, 2002) for age in (60, 61)]
    rows[3] = f"2001,61,{cell}"
    with warned(f"{message}.*Left out: year 2001"):
        data = read_text("\n".join(["year,age,qx", *rows]))
    assert [one.group["year"] for one in data] == [2000, 2002]


def test_one_bad_sheet_stops_no_other(tmp_path):
    sheets = {"2000": "age|qx\n60|0.1\n61|0.2", "2001": "age|qx\n60|0.1\n6l|0.2\n62|0.2"}
    path = save_workbook(tmp_path / "book.xlsx", sheets)
    with warned("sheet 2001, row 3"):
        assert [one.group for one in read(path)] == [{"year": 2000}]
    assert read(path, where={"year": 2000}) == read(path, sheet=1) == read(path, sheet="2000")
    with refused("sheet 2001, row 3"):
        read(path, sheet="2001")
    with refused("sheets are 2000, 2001"):
        read(path, sheet="2002")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,deaths,population\n" + body("{a},{r.D},{r.E}e-3"), "in thousands"),
        ("age,mx (%)\n" + body("{a},{r.mx}"), "far below.*\n  --scale 1  "),
        ("age,qx\n" + body("{a},{r.q3}", ages=tuple(range(5, 30)), open_end=False), "--scale"),
    ],
    ids=["thousands", "scaled twice", "not scaled"],
)
def test_impossible_rates_suggest_a_wrong_unit(text, message):
    with warned(message):
        read_text(text)


def test_labels_in_an_unknown_code_page():
    data = "region,age,qx\nМосква,60,0.1\nМосква,61,0.2\n".encode("cp1251")
    with warned("--encoding"):
        read(io.BytesIO(data))
    assert read(io.BytesIO(data), encoding="cp1251")[0].group == {"region": "Москва"}


def test_numbered_sexes_are_not_guessed():
    data = read_text("sex,age,qx\n1,60,0.1\n1,61,0.2\n2,60,0.1\n2,61,0.2\n")
    assert [one.group for one in data] == [{"sex_code": 1}, {"sex_code": 2}]
