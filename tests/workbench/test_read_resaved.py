"""Tables that have been rearranged, or passed through another program."""

import pytest

from invented_tables import (
    ABRIDGED,
    BARE,
    FIVES,
    SINGLE,
    body,
    continental,
    labels,
    life_table,
)
from layouts import FOUR, ONE, SEXES, THREE, TWO_YEARS, YEARS, check_layout, layout

CLOSED = {"label": BARE, "open_end": False}
PLURALS = {"male": "Males", "female": "Females"}

LAYOUTS = [
    layout(
        "unit_row.csv",
        "Age,Deaths,Population,Rate\n,number,thousands,per 1000\n"
        + body("{a},{r.D},{r.E}e-3,{r.m3}"),
        "exposure",
    ),
    layout(
        "unit_rows.csv",
        "age,unit,indicator,value\n"
        + body("{a},Per thousand,Death rate,{r.m3}\n{a},Number,Deaths,{r.D}"),
        "mx",
    ),
    layout(
        "hm.csv",
        "sexo;edad;qx\n" + body("{sex};{a};{r.qx}", sexes={"male": "H", "female": "M"}),
        "qx",
        SEXES,
    ),
    layout("mw.csv", "Alter;qx m;qx w\n" + body("{a};{m.qx};{f.qx}"), "qx", SEXES),
    layout("ci.csv", "age,qx,qx_lo,qx_hi\n" + body("{a},{r.qx},0,1"), "qx"),
    layout("ci2.csv", "age,mx,mx 95% LL,mx 95% UL\n" + body("{a},{r.mx},0,1"), "mx"),
    layout(
        "tot_sex.csv",
        "age,Deaths total,Deaths men,Deaths women,Pop total,Pop men,Pop women\n"
        + body("{a},{t.D},{m.D},{f.D},{t.E},{m.E},{f.E}"),
        "exposure",
        [*SEXES, (None, "total")],
    ),
    layout(
        "persons.csv",
        "Deaths and population 2020\n,Persons,,Males,,Females,\nAge,Deaths,"
        "Population,Deaths,Population,Deaths,Population\n"
        + body("{a},{t.D},{t.E},{m.D},{m.E},{f.D},{f.E}"),
        "exposure",
        THREE,
    ),
    layout(
        "fill.csv",
        "Year,Sex,Age,qx\n"
        + "".join(
            f"{y if s == 'male' else ''},{w}" + body(",,{a},{r.qx}", sexes={s: 0}, years=[y])[1:]
            for y in TWO_YEARS
            for s, w in PLURALS.items()
        ),
        "qx",
        FOUR,
    ),
    layout(
        "agefill.csv",
        "Age,Sex,Deaths,Pop\n" + body("{a},Males,{m.D},{m.E}\n,Females,{f.D},{f.E}"),
        "exposure",
        SEXES,
    ),
    layout(
        "stack_sex.txt",
        "".join(
            f"{w}\n\nx   lx   qx\n" + body("{a}   {r.lx:.0f}   {r.qx:.5f}", sexes={s: 0}) + "\n"
            for s, w in PLURALS.items()
        ),
        "qx",
        SEXES,
    ),
    layout(
        "spaced_thousands.txt",
        "Age     Survivants     Quotient\n"
        + continental(body("{a:<5}   {r.lx:>9,.0f}    {r.qx:.5f}"), " "),
        "qx",
    ),
    layout(
        "matlab.txt",
        "% age deaths exposure\n" + body("{r.x:.7e} {r.D:.7e} {r.E:.7e}", open_end=False),
        "exposure",
        open_end=False,
    ),
    layout(
        "numpy.txt",
        "# age deaths exposure\n" + body("{r.x:.18e} {r.D:.18e} {r.E:.18e}", open_end=False),
        "exposure",
        open_end=False,
    ),
    layout(
        "xl.csv",
        "age,deaths,exposure\n" + body('="{a}",{r.D},{r.E}', ages=ABRIDGED),
        "exposure",
        ages=ABRIDGED,
    ),
    layout(
        "lo_hi.csv",
        "age_start,age_end,mx\n"
        + body("{a},{r.mx}", ages=FIVES, label=labels(group="{x},{end}", top="{x},125")).replace(
            ",125,", ",Inf,"
        ),
        "mx",
        ages=FIVES,
    ),
    layout(
        "lower_upper.csv",
        "Lower age,Upper age,Deaths,Population\n"
        + body("{a},{r.D},{r.E}", ages=FIVES, label=labels(group="{x},{last}", top="{x},+")),
        "exposure",
        ages=FIVES,
    ),
    layout(
        "x_xn.csv",
        "x,x+n,nqx\n" + body("{a},{r.qx}", ages=FIVES, label=labels(group="{x},{end}", top="{x},")),
        "qx",
        ages=FIVES,
    ),
    layout(
        "hmd_csv.csv",
        '"Nowhere, Death rates (period 1x1)",,,,\n,,,,\nYear,Age,Female,Male,Total\n'
        + body("{year},{a},{f.mx},{m.mx},{t.mx}"),
        "mx",
        THREE,
    ),
    layout(
        "hmd_xl.xlsx",
        {
            "a": "Nowhere,|Death|rates|(period|1x1),|Last|modified:|03|May|2023\n\nYear|Age|"
            "Female|Male|Total\n" + body("{year}|{a}|{f.mx}|{m.mx}|{t.mx}")
        },
        "mx",
        THREE,
    ),
    layout(
        "hmd_1col.xlsx",
        {
            "a": "Nowhere, Death rates (period 1x1)\n\n Year   Age   Female   Male   Total\n"
            + body("{year}   {a}   {f.mx}   {m.mx}   {t.mx}")
        },
        "mx",
        THREE,
    ),
    layout("csv_1col.xlsx", {"a": "age,deaths,exposure\n" + body("{a},{r.D},{r.E}")}, "exposure"),
    layout("quoted_lines.csv", '"age,deaths,exposure"\n' + body('"{a},{r.D},{r.E}"'), "exposure"),
    layout(
        "Mx_1x1.txt",
        "Year Age Female Male Total\n" + body("{year} {a} {f.mx} {m.mx} {t.mx}"),
        "mx",
        THREE,
    ),
    layout(
        "stmomo.csv",
        "Year,Age,Deaths,Exposure,Cohort\n"
        + "".join(
            f"{y},{r.x},{r.D},{r.E},{y - r.x}\n"
            for y in TWO_YEARS
            for r in life_table("total", y, SINGLE, False)
        ),
        "exposure",
        YEARS,
        open_end=False,
    ),
    layout(
        "sheetsex.xlsx",
        {
            n: "Âge|Quotient de mortalité (‰)\n" + body("{a}|{r.q3}", sexes={s: 0})
            for s, n in (("male", "H"), ("female", "F"))
        },
        "qx",
        SEXES,
    ),
    layout(
        "regions.csv", "Death rates\nAge,North,South\n" + body("{a},{r.mx},{r.mx}"), "mx", ONE * 2
    ),
    layout(
        "deaths_per.csv",
        "Age,Deaths,Deaths per 100k,Population\n" + body("{a},{r.D},{r.m5},{r.E}"),
        "exposure",
    ),
    layout(
        "millions.csv",
        "Age,Deaths,Population (millions)\n" + body("{a},{r.D},{r.E}e-6"),
        "exposure",
    ),
    layout("k2.csv", "Age,Deaths,pop_1000s\n" + body("{a},{r.D},{r.E}e-3"), "exposure"),
    layout(
        "k4.csv",
        "Population in thousands\nAge,Deaths,Population\n" + body("{a},{r.D},{r.E}e-3"),
        "exposure",
    ),
]


@pytest.mark.parametrize("case", LAYOUTS, ids=lambda case: case.name)
def test_layout(case, tmp_path, recwarn):
    check_layout(case, tmp_path, recwarn)
