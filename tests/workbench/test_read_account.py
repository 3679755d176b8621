"""Nothing vanishes: deaths read are deaths used plus deaths named, and a tidy file reads back."""

import io
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortkit
from invented_tables import body, save_workbook
from mortkit import MortkitError, MortkitWarning
from mortkit_workbench._reading import read
from support import CASES, command

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")

COUNT = st.integers(20, 900)


def read_text(*texts, **options):
    return read(*map(io.StringIO, texts), **options)


def accounted(data):
    return np.nansum(data.deaths) + sum(data.deaths_left_out.values())


def labels(edges, *, is_open=True):
    closed = [f"{a}-{b - 1}" for a, b in pairwise(edges)]
    return closed + [f"{edges[-1]}+"] * is_open


@st.composite
def messy_tables(draw):
    """Rows of sex, age and deaths, and each sex's true number of deaths."""
    rows, truth = [], {}
    for sex in ("female", "male"):
        deaths = draw(st.lists(COUNT, min_size=8, max_size=8))
        own = list(zip(labels(range(50, 90, 5)), deaths, strict=True))
        if draw(st.booleans()):
            own.append((draw(st.sampled_from(["Unknown", "Not stated"])), draw(COUNT)))
        if draw(st.booleans()):  # of vaguer age, and no subtotal
            own.append(("60-74", draw(st.integers(1, 19))))
        truth[sex] = sum(count for _, count in own)
        if draw(st.booleans()):
            own.append(("50-59", sum(deaths[:2])))
        if draw(st.booleans()):
            own.append(("All ages", truth[sex]))
        rows += [(sex, *row) for row in own]
    return draw(st.permutations(rows)), truth


@settings(max_examples=40, deadline=None, derandomize=True)
@given(messy_tables(), st.integers(0, 2))
def test_deaths_read_are_used_or_named_in_the_life_table(table, unexposed):
    rows, truth = table
    lacking = ["50-54", "85+"][:unexposed]
    text = "sex,age,deaths,population\n" + "".join(
        f"{sex},{age},{deaths},{'' if age in lacking else 20000}\n" for sex, age, deaths in rows
    )
    for data in read_text(text):
        assert accounted(data) == truth[data.group["sex"]]
        if unexposed < 2:
            named = mortkit.life_table(data).deaths_left_out
            assert data.deaths[unexposed:].sum() + sum(named.values()) == truth[data.group["sex"]]


EDGES = st.sets(st.sampled_from(range(5, 100, 5)), max_size=12).map(
    lambda more: sorted({20, 40, 60, 80} | more)
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(EDGES, EDGES, st.booleans(), st.integers(0, 9), st.randoms())
def test_pairing_loses_no_death_and_mixes_no_ages(of_deaths, of_people, is_open, unknown, random):
    counts = [random.randint(1, 99) for _ in of_deaths]
    deaths = "".join(f"{x},{n}\n" for x, n in zip(labels(of_deaths), counts, strict=True))
    widths = [*np.diff(of_people), 120 - of_people[-1]]
    spans = labels(of_people, is_open=is_open)
    people = "".join(f"{x},{1000 * n}\n" for x, n in zip(spans, widths, strict=False))
    (data,) = read_text(f"age,deaths\n{deaths}Unknown,{unknown}\n", f"age,population\n{people}")
    assert accounted(data) == sum(counts) + unknown
    end = np.minimum(data.age + data.width, 120)
    assert data.exposure.tolist() == (1000 * (end - data.age)).tolist()
    within = (data.age[:, None] <= of_deaths) & (of_deaths < end[:, None])
    assert data.deaths.tolist() == (within @ counts).tolist()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(
        st.sampled_from(["Zeta", "SE of rate", "Births", "Crude rate", "Age code"]), unique=True
    ),
    st.lists(st.sampled_from(["Total", "Median", "Unknown", "xyz"]), unique=True),
    st.randoms(),
)
def test_every_other_row_and_column_is_named(columns, rows, random):
    header = ["Deaths", "Population", *columns]
    random.shuffle(header)
    lines = [
        ",".join([age, *(str(random.randint(10, 99) * 50 ** (h == "Population")) for h in header)])
        for age in ["60", "61", "62", "63", *rows]
    ]
    data = read_text("\n".join([",".join(["Age", *header]), *lines]))
    named = " ".join(item.what for item in data.left_out)
    assert [name for name in columns + rows if repr(name) not in named] == []
    assert data[0].age.tolist() == [60, 61, 62, 63]


def test_sheets_and_populations_without_a_partner_are_named(tmp_path):
    sheets = {
        "Cover": "Tables\nedition|3",
        "Deaths": "Deaths\nage|2019|2020\n60|5|7\n61|6|8",
        "Population": "Population\nage|2020\n60|900\n61|800",
    }
    data = read(save_workbook(tmp_path / "book.xlsx", sheets))
    assert [(item.what, item.reason) for item in data.left_out] == [
        ("sheet 'Cover'", "has no column of ages among 'edition, 3'"),
        ("11 deaths (year 2019)", "no exposures"),
    ]


def test_places_named_only_in_titles_are_not_paired():
    deaths, people = (
        "Deaths in {}\nage,Total\n60,5\n61,6\n",
        "Population, {}\nage,Total\n60,90\n61,80\n",
    )
    with pytest.raises(MortkitError, match=r"Sweden.*Norway"):
        read_text(deaths.format("Sweden"), people.format("Norway"))
    assert len(read_text(deaths.format("Norge"), people.format("Norway"))) == 1


def test_a_key_under_two_names_pairs_files():
    rows = "North,60,{0}\nNorth,61,{0}\nSouth,60,{1}\nSouth,61,{1}\n"
    data = read_text(
        "district,age,deaths\n" + rows.format(1, 2), "zone,age,population\n" + rows.format(50, 70)
    )
    assert [(d.group, d.deaths[0], d.exposure[0]) for d in data] == [
        ({"district": "North"}, 1, 50),
        ({"district": "South"}, 2, 70),
    ]


def test_a_column_of_flags_is_no_key_where_another_suffices():
    rows = ["A,x,60", "E,x,61", "A,x,62", "E,y,60", "A,y,61", "A,y,62"]
    data = read_text(
        "status,kind,age,qx\n" + "".join(f"{row},0.1\n" for row in [*rows, "A,x,63", "A,y,63"])
    )
    assert [one.group for one in data] == [{"kind": "x"}, {"kind": "y"}]


def test_lexis_triangles_are_added_up():
    title = "Nowhere, {}\tLast modified: 1 May 2020; Methods Protocol: v6\n\n"
    deaths = title.format("Deaths (Lexis triangle)") + "Year Age Cohort Total\n"
    deaths += "2000 0 2000 8\n2000 0 1999 2\n2000 1 1999 1\n2000 1 1998 3\n2000 2+ . 50\n"
    people = title.format("Exposure to risk (period 1x1)") + "Year Age Total\n"
    (data,) = read_text(deaths, people + "2000 0 900\n2000 1 800\n2000 2+ 700\n")
    assert (data.group, data.deaths.tolist()) == ({"year": 2000}, [10, 4, 50])


def test_cohort_rates_with_cohort_exposures_give_deaths():
    head = "Nowhere, {} (cohort 1x1)\n\nYear Age Female Male\n"
    rates = head.format("Death rates") + "1900 0 0.10 0.20\n1900 1 0.05 .\n"
    people = head.format("Exposure to risk") + "1900 0 1000 500\n1900 1 800 .\n"
    women, men = read_text(rates, people)
    assert (women.group["cohort"], women.deaths.tolist()) == (1900, [100, 40])
    np.testing.assert_array_equal(men.deaths, [100, np.nan])


def test_an_open_group_without_an_age_follows_the_last_value():
    text = "age,deaths,population\nY_OPEN,9,30\nY97,3,20\nY98,4,10\nY99,:,:\n"
    (data,) = read_text(text)
    assert (data.age.tolist(), data.width[-1], data.deaths[-1]) == ([97, 98, 99], np.inf, 9)


@pytest.mark.parametrize("column", ["mx", "qx", "lx", "dx", "px"])
def test_the_one_column_that_disagrees_is_dropped(column):
    qx = np.array([0.1, 0.2, 0.3, 0.4, 0.5])
    lx = 1e5 * np.cumprod([1, *(1 - qx[:-1])])
    table = {"mx": qx / (1 - qx / 2), "qx": qx, "px": 1 - qx, "lx": lx, "dx": lx * qx}
    table[column] = table[column] * [1, 1, 0.7, 1, 1]
    lines = [",".join(map(str, row)) for row in zip(range(90, 95), *table.values(), strict=True)]
    with pytest.warns(MortkitWarning, match=f"'{column}' contradicts") as told:
        (data,) = read_text("\n".join([",".join(["age", *table]), *lines]))
    assert len(told) == 1
    assert getattr(data, column, None) is None
    assert mortkit.life_table(data).qx[:4] == pytest.approx(qx[:4])


def test_columns_in_an_unknown_language_are_told_by_their_agreement():
    text = "Ηλικία;Θάνατοι;Επιζώντες;Πιθανότητα;Προσδοκώμενη\n"
    rows = body("{r.x};{r.dx:.0f};{r.lx:.0f};{r.q3:.3f};{r.ex:.2f}")
    (data,), (known,) = read_text(text + rows), read_text("age;dx;lx;qx per 1000;ex\n" + rows)
    assert (data.qx.tolist(), data.ex.tolist()) == (known.qx.tolist(), known.ex.tolist())


def test_the_other_columns_overrule_a_wrong_scale_in_the_header():
    (data,) = read_text("age,qx (%),lx\n60,0.1,1000\n61,0.2,900\n62,0.3,720\n")
    assert data.qx.tolist() == [0.1, 0.2, 0.3]


def test_the_last_tx_closes_the_table():
    text = "age,lx,qx,Tx\n98,1000,0.3,2595\n99,700,0.35,1745\n100,455,0.4,1167.5\n"
    table = mortkit.life_table(read_text(text)[0])
    assert table.ex[2] == pytest.approx(1167.5 / 455)
    assert table.qx[2] == 0.4


@pytest.mark.parametrize(
    "arguments",
    [
        "reading/finer_deaths.csv reading/coarser_population.csv",
        "reading/graves.csv",
        "reading/key_named_differently.xlsx",
        "reading/last_row_Lx_open.csv",
        "reading/no_population_over_84.txt",
        "reading/published_ex_at_end.csv",
        "reading/total_rows_empty_key.txt",
        "reading/ultimate_by_issue_age.xml",
        "reading/voles.csv reading/exposed_to_risk.csv reading/open_age_85_max.csv",
        "units/flies.csv",
        "units/infant_months.csv",
    ],
)
def test_the_tidy_table_reads_back_the_same(arguments, tmp_path):
    files, tidy = [CASES / name for name in arguments.split()], tmp_path / "tidy.csv"
    assert command("read", *files, "-o", tidy).code == 0
    assert list(read(tidy)) == list(read(*files))
    again = command("read", tidy, "--format", "csv")
    assert "warning" not in again.err
    assert again.out == tidy.read_text(encoding="utf-8")


def test_a_tidy_table_keeps_its_unit_when_edited():
    (data,) = read_text("Flies\nCage,AGE,Age unit,Width,QX,n\nA,0,days,5,0.1,3\nA,5,days,5,0.2,4\n")
    assert (data.age_unit, data.group, data.qx.tolist()) == ("days", {"Cage": "A"}, [0.1, 0.2])


def test_the_command_shows_rows_populations_and_what_is_left_out():
    path = CASES / "reading" / "no_population_over_84.txt"
    shown = " ".join(command("read", path).out.split())
    for words in ("78 2224 50000", "78 to 90+", "'Crude Rate'", "26,000 deaths in rows with no"):
        assert words in shown
    (record,) = command("read", path, "--format", "json").json
    assert record["rows"][0] == {"age": 78, "width": 1, "deaths": 2224, "exposure": 50000}
    assert any("Crude Rate" in line for line in record["left_out"])
