"""Files whose first reading is wrong or leads nowhere, filled with Gompertz's law."""

import io
import math

import openpyxl
import pytest

from in_flags import refused, warned
from mortkit_workbench import read

AGES = range(30, 96)


def m(age):
    return 2.5e-5 * math.exp(0.098 * age)


def text(header, row, ages=AGES):
    return io.StringIO("\n".join([header, *map(row, ages)]))


def counts(units):
    return text("age,deaths,population", lambda x: f"{x},{round(2e5 * m(x))},{2e5 / units}")


def test_a_population_in_thousands_that_does_not_say_so():
    with warned("It is read with --exposure-scale 1000, the only credible"):
        (data,) = read(counts(1000))
    assert data.exposure == pytest.approx([2e5] * len(AGES))


def test_a_population_in_millions_can_be_stated():
    (data,) = read(counts(1e6), exposure_scale=1e6)
    assert data.exposure == pytest.approx([2e5] * len(AGES))


def test_the_scale_of_exposures_needs_exposures():
    with refused("--exposure-scale 1000 is for exposures"):
        read(text("age,mx", lambda x: f"{x},{m(x)}"), exposure_scale=1000)


def test_patients_who_die_fast_are_not_rescaled():
    with warned("far above"):
        (data,) = read(text("age,deaths,exposure", lambda x: f"{x},{5 * x},1000"))
    assert data.exposure[0] == 1000


def test_counts_that_no_unit_makes_credible_are_refused():
    with refused("far above any people's. Check the columns"):
        read(text("age,deaths,exposure", lambda x: f"{x},{9e8 if x < 40 else 4000},1000"))


def test_rates_per_thousand_that_stop_young():
    young = range(15, 36)
    with warned("It is read with --scale 1000. To settle it.*\n  --scale 100  "):
        (data,) = read(text("age,qx", lambda x: f"{x},{1000 * m(x) + 0.1}", young))
    assert data.qx == pytest.approx([m(x) + 1e-4 for x in young])


def test_adult_animals_keep_their_rates():
    with warned("far above"):
        (data,) = read(text("age,qx", lambda x: f"{x},{0.1 + x / 200}", range(5, 28)))
    assert data.qx[0] == 0.125


def test_annual_rates_of_age_groups_that_are_headed_q():
    with refused("far below any people's. Add:\n  --measure mx  "):
        read(text("age,q", lambda x: f"{x}-{x + 4},{m(x + 2) / 2}", range(30, 95, 5)))


@pytest.mark.parametrize(("scale", "log"), [("log", math.log), ("log10", math.log10)])
@pytest.mark.parametrize("header", ["mx", "log mx"])
def test_logarithms(header, scale, log):
    def table():
        return text(f"age,{header}", lambda x: f"{x},{log(m(x))}")

    with refused(f"Add[^\n]*\n  [^\n]*--scale {scale}  ") as caught:
        read(table())
    (data,) = read(table(), **caught.value.note.fields["choices"][0].keywords)
    assert data.mx == pytest.approx(list(map(m, AGES)))


def test_other_causes_are_no_total_though_they_equal_the_rest():
    shares = {"heart": 1, "cancer": 1, "other": 2}
    rows = [
        f"{x},{cause},{n * (x - 50)},{9000 - 70 * x}"
        for cause, n in shares.items()
        for x in (60, 61)
    ]
    with warned("added up"):
        (data,) = read(text("age,cause,deaths,population", str, rows))
    assert data.deaths.tolist() == [40, 44]


def test_a_sound_column_is_offered_before_a_gap():
    rows = "age,qx,lx\n60,0.01,1000\n61,oops,990\n62,0.02,975\n63,0.02,955.5"
    with refused(
        "\n  --measure lx  ages 60 to 63; [^\n]*\n  --skip-row 3  [^\n]*only a fitted law"
    ):
        read(io.StringIO(rows))


def test_rival_columns_are_offered_as_populations():
    with refused("--column qx=prob_1 --column qx=prob_2  2 populations"):
        read(text("age,prob_1,prob_2", lambda x: f"{x},{m(x)},{m(x) / 2}"))


def test_rates_under_the_word_population():
    with refused("--column qx=population_rates  ages 30 to 95"):
        read(text("age,population_rates", lambda x: f"{x},{m(x)}"))


def test_named_tables_with_no_ages():
    def row(x):
        return f"{m(x) + 0.005 * (x == 0):.7f},{m(x) / 2 + 0.004 * (x == 0):.7f}"

    with refused("--first-age 0 --measure qx  2 populations, the first with ages 0 to 99"):
        read(text("Table A,Table B", row, range(100)))


def test_one_sheet_is_offered_where_the_whole_leads_nowhere(tmp_path):
    book = openpyxl.Workbook()
    for sheet, value in ((book.active, m), (book.create_sheet("population"), lambda x: 9000 - x)):
        for row in [["age", "2020"], *([x, value(x)] for x in AGES)]:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    with refused("--sheet Sheet --measure qx  ages 30 to 95"):
        read(tmp_path / "book.xlsx")


def test_survival_that_counts_from_birth():
    def row(x):
        return f"{x},{math.exp(-m(x) / 0.098):.6f}"

    with refused("--column lx=survival  ages 30 to 95; 1.52% die at 65"):
        read(text("age,survival", row))


def test_a_list_of_rates_on_one_line():
    rates = [round(m(x) + 0.005 * (x == 0), 7) for x in range(100)]
    with refused("--first-age 0 --measure qx  ages 0 to 99"):
        read(io.StringIO(str(rates)))
    (data,) = read(io.StringIO(str(rates)), first_age=0, measure="qx")
    assert data.qx.tolist() == rates


def test_a_life_tables_deaths_under_the_name_of_its_rates():
    def alive(x):
        return 1e5 * math.exp(-(m(x) - m(0)) / 0.098)

    with refused("Add:\n  --measure dx  ages 0 to 110"):
        read(text("age,qx", lambda x: f"{x},{alive(x) - alive(x + 1):.4f}", range(111)))


def test_an_open_group_that_ends_at_200():
    (data,) = read(io.StringIO("age,mx\n75-79,0.04\n80-84,0.07\n85-200,0.2"))
    assert data.width.tolist() == [5, 5, math.inf]


def test_a_population_that_once_falls_by_the_rise_in_deaths_is_no_cohort():
    (data,) = read(io.StringIO("age,deaths,population\n60,10,8940\n61,11,8939"))
    assert (data.deaths.tolist(), data.exposure.tolist()) == ([10, 11], [8940, 8939])
