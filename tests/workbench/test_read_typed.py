"""Tables as people type them, or save them from R, pandas, Stata and a spreadsheet."""

import pytest

from invented_tables import ABRIDGED, ADULT, BARE, FIVES, across, body, continental, labels
from layouts import FOUR, MALE_FEMALE, ONE, SEXES, TWO_YEARS, YEARS, check_layout, layout

COUNTS = "{a},{r.D},{r.E}"
CLOSED = {"label": BARE, "open_end": False}
HEADERS = {
    "exposure": [
        "age,deaths,exposure",
        "AGE,DEATHS,EXPOSURES",
        "x,Dx,Ex",
        "X,DX,EX",
        "x,dx,ex",
        "x,d,E",
        "x,D,N",
        "x,nDx,nNx",
        "x,nDx,nPx",
        "age,Dxt,Ext",
        "x,D_x,E_x^c",
        "age,dx,Exc",
        "age,deaths,ETR",
        "age,deaths,expo",
        "age,dth,pop",
        "age,n_deaths,py",
        "age,events,person_years",
        "age,ndeaths,persontime",
        "agegroup,death_count,pop_count",
        "Age (years),No. of deaths,Mid-year population",
        "Age last birthday,Actual deaths,Central exposed to risk",
        "Attained Age,Number of Deaths,Policies Exposed",
        "Age at death,Total deaths,Total population",
        "Age,Deaths,Population at risk",
        "Age,Observed deaths,Years of exposure",
        "Age,Deaths,Life-years",
        "Âge,Décès,Exposition",
        "Tranche d'âge,Nombre de décès,Population moyenne",
        "Alter,Sterbefälle,Bevölkerung",
        "Altersgruppe,Todesfälle,Personenjahre",
        "Grupo de edad,Defunciones,Población",
        "Edad,Fallecidos,Expuestos al riesgo",
        "# age,deaths,exposure",
    ],
    "initial_exposure": ["age,deaths,initial_exposure", "Age,Deaths,Initial exposed to risk"],
    "qx": ["x,qx", "x,q(x)", "Age,q_x", "age,nqx", "AGE,QX", "x,q", "x,qₓ", "age,1qx", "age,$q_x$"],
    "mx": ["x,mx", "Age,nMx", "age,death_rate", "Age,ASDR", "Âge,Taux de mortalité"],
    "lx": ["x,lx", "x,l(x)", "AGE,LX", "Age,Survivors", "x,ℓx", "Edad,Sobrevivientes"],
}
LINES = {"exposure": COUNTS, "initial_exposure": "{a},{r.D},{r.N}"}
SCALED = {
    "1000qx": "q3",
    "1000 q(x)": "q3",
    "qx (‰)": "q3",
    "qx (%)": "q2",
    "qx*1000": "q3",
    "qx x 1000": "q3",
    "qx_per_1000": "q3",
    "10^5 qx": "q5",
    "qx (per mille)": "q3",
    "qx in Promille": "q3",
    "Deaths per 100000": "m5",
    "deaths_per_100k": "m5",
    "Death rate (per 1 000 population)": "m3",
    "Sterbeziffer je 100.000 Einwohner": "m5",
    "Gestorbene je 1 000 Einwohner": "m3",
    "Tasa de mortalidad por cada mil habitantes": "m3",
}

LAYOUTS = [
    *(
        layout(
            f"{measure} {number}.csv",
            f"{header}\n" + body(LINES.get(measure, f"{{a}},{{r.{measure}}}")),
            measure,
        )
        for measure, headers in HEADERS.items()
        for number, header in enumerate(headers)
    ),
    *(
        layout(f"scaled {n}.csv", f"age,{header}\n" + body(f"{{a}},{{r.{c}}}"), f"{c[0]}x")
        for n, (header, c) in enumerate(SCALED.items())
    ),
    layout(
        "abridged.csv",
        "age,deaths,pop\n" + body(COUNTS, ages=ABRIDGED, label=BARE),
        "exposure",
        ages=ABRIDGED,
    ),
    layout("age_last.csv", "deaths,exposure,age\n" + body("{r.D},{r.E},{a}"), "exposure"),
    layout(
        "index.csv",
        ",age,deaths,exposure\n"
        + body("{r.x},{r.x}.0,{r.D}.0,{r.E}.0", ages=ADULT, open_end=False),
        "exposure",
        ages=ADULT,
        open_end=False,
    ),
    layout(
        "write_table.txt",
        '"age" "deaths" "exposure"\n' + body('"1{r.x}" {a} {r.D} {r.E}', ages=ADULT, **CLOSED),
        "exposure",
        ages=ADULT,
        open_end=False,
    ),
    layout(
        "printed.txt",
        "    age  deaths  exposure\n" + body("1{r.x}  {a}  {r.D}  {r.E}", ages=ADULT, **CLOSED),
        "exposure",
        ages=ADULT,
        open_end=False,
    ),
    layout(
        "death rates.csv",
        '"","2019","2020"\n' + body('"{a}",{y[2019].mx},{y[2020].mx}', ages=ADULT, **CLOSED),
        "mx",
        YEARS,
        ages=ADULT,
        open_end=False,
    ),
    layout(
        "markdown.md",
        "# My table\n\n| Age | Deaths | Exposure |\n|---:|---:|---:|\n"
        + body("| {a} | {r.D:,} | {r.E:,} |"),
        "exposure",
    ),
    layout(
        "aligned.txt",
        "Age group     Number of deaths     Person years\n---------     ------     -----\n"
        + body(
            "{a:<14}{r.D:>10}{r.E:>15}",
            ages=ABRIDGED,
            label=labels(group="{x} to {last}", top="{x} and over", _0="Under 1"),
        ),
        "exposure",
        ages=ABRIDGED,
    ),
    layout("spaces.txt", "age deaths exposure\n" + body("{a} {r.D} {r.E}"), "exposure"),
    layout("spaced_commas.txt", "age, deaths, exposure\n" + body("{a}, {r.D}, {r.E}"), "exposure"),
    layout("space_decimal.txt", "Alter qx\n" + continental(body("{a} {r.qx:.6f}")), "qx"),
    layout("quoted.csv", "Âge,qx\n" + body('{a},"{r.qx:.6f}"').replace(".", ","), "qx"),
    layout("percent.csv", "age,qx\n" + body("{a},{r.q2:.4f}%"), "qx"),
    layout("science.csv", "age;qx\n" + continental(body("{a};{r.qx:.5E}")), "qx"),
    layout("no_zero.csv", "age,qx\n" + body("{a},{r.qx:.5f}").replace(",0.", ",."), "qx"),
    layout("thousands.csv", "age,deaths,pop\n" + body('{a},"{r.D:,}","{r.E:,}"'), "exposure"),
    layout(
        "points.csv", "Alter;Tote;Bestand\n" + continental(body("{a};{r.D:,};{r.E:,}")), "exposure"
    ),
    layout(
        "swiss.csv",
        "Alter;Tote;Bestand\n" + continental(body("{a};{r.D:,};{r.E:,}"), "'"),
        "exposure",
    ),
    layout(
        "narrow.csv",
        "Âge;Décès;Population\n" + continental(body("{a};{r.D:,};{r.E:,}"), "\u202f"),
        "exposure",
    ),
    layout("lx.csv", "Edad;lx\n" + continental(body("{a};{r.lx:,.0f}")), "lx"),
    layout("lx.tsv", "Age\tlx\n" + body("{a}\t{r.lx:,.0f}"), "lx"),
    layout(
        "in_thousands.csv",
        "Age,Deaths,Population (thousands)\n"
        + body("{a},{r.D},{r.E}e-3", ages=FIVES).replace("e-3", "E-3"),
        "exposure",
        ages=FIVES,
    ),
    layout(
        "suffixes.csv",
        "age,deaths_m,deaths_f,pop_m,pop_f\n" + body("{a},{m.D},{f.D},{m.E},{f.E}"),
        "exposure",
        SEXES,
    ),
    layout(
        "camel.csv",
        "Age,MaleDeaths,MaleExposure,FemaleDeaths,FemaleExposure\n"
        + body("{a},{m.D},{m.E},{f.D},{f.E}"),
        "exposure",
        SEXES,
    ),
    layout("qxm.csv", "x,qxM,qxF\n" + body("{a},{m.qx},{f.qx}"), "qx", SEXES),
    layout("qx_qy.csv", "x,qx,qy\n" + body("{a},{m.qx},{f.qx}"), "qx", SEXES),
    layout("qx_h.csv", "age;qx H;qx F\n" + body("{a};{m.qx};{f.qx}"), "qx", SEXES),
    layout("qx.csv", "Age,Male,Female\n" + body("{a},{m.qx},{f.qx}"), "qx", SEXES),
    layout(
        "table.csv",
        "Age,M,F\n" + body("{a},{m.qx},{f.qx}"),
        "qx",
        SEXES,
        options={"measure": "qx"},
    ),
    layout(
        "measure_over_sex.csv",
        ",Deaths,,Population,\nAge,Men,Women,Men,Women\n" + body("{a},{m.D},{f.D},{m.E},{f.E}"),
        "exposure",
        SEXES,
    ),
    layout(
        "centred.csv",
        ",,Males,,,Females,\nAge,qx,lx,ex,qx,lx,ex\n"
        + body("{a},{m.qx},{m.lx},{m.ex},{f.qx},{f.lx},{f.ex}"),
        "qx",
        SEXES,
    ),
    layout(
        "side_by_side.csv",
        "Males,,,,Females,,\nAge,Deaths,Exposure,,Age,Deaths,Exposure\n"
        + body("{a},{m.D},{m.E},,{a},{f.D},{f.E}"),
        "exposure",
        SEXES,
    ),
    layout(
        "two_halves.csv",
        "Age,qx,Age,qx\n"
        + "".join(
            f"{left},{right}\n"
            for left, right in zip(
                body("{a},{r.qx}").split()[:51],
                [*body("{a},{r.qx}").split()[51:], ","],
                strict=True,
            )
        ),
        "qx",
    ),
    layout(
        "long.csv",
        "year,gender,age,variable,value\n"
        + body(
            "{year},{sex},{a},deaths,{r.D}\n{year},{sex},{a},exposure,{r.E}",
            sexes=MALE_FEMALE,
            years=TWO_YEARS,
        ),
        "exposure",
        FOUR,
    ),
    layout(
        "years_in_names.csv",
        "age,deaths2019,deaths2020,pop2019,pop2020\n"
        + body("{a},{y[2019].D},{y[2020].D},{y[2019].E},{y[2020].E}"),
        "exposure",
        YEARS,
    ),
    layout(
        "dates.csv",
        "date,age,mx\n" + body("{year}-01-01,{a},{r.mx}", years=TWO_YEARS),
        "mx",
        YEARS,
    ),
    layout(
        "transposed.csv",
        f"Age,{across('{a}', ',')}\nDeaths,{across('{r.D}', ',')}\nExposure,{across('{r.E}', ',')}",
        "exposure",
    ),
    layout(
        "from_to.csv",
        "age_from,age_to,deaths,exposure\n"
        + body("{a},{r.D},{r.E}", ages=FIVES, label=labels(group="{x},{last}", top="{x},")),
        "exposure",
        ages=FIVES,
    ),
    layout(
        "cut.csv",
        "agegrp,deaths,pyrs\n"
        + body('"{a}",{r.D},{r.E}', ages=FIVES, label=labels(group="[{x},{end})", top="[{x},Inf)")),
        "exposure",
        ages=FIVES,
    ),
    layout(
        "textbook.csv",
        "x,n,nNx,nDx,nmx,nax,nqx,npx,lx,ndx,nLx,Tx,ex\n"
        + body(
            "{a},{r.n},{r.E},{r.D},{r.mx},{r.ax},{r.qx},{r.px},{r.lx},{r.dx},{r.Lx},{r.Tx},{r.ex}",
            ages=ABRIDGED,
            label=BARE,
        ),
        "exposure",
        ages=ABRIDGED,
    ),
    layout(
        "lower_case.csv",
        "age,mx,qx,ax,lx,dx,lx,tx,ex\n"
        + body("{a},{r.mx},{r.qx},{r.ax},{r.lx},{r.dx},{r.Lx},{r.Tx},{r.ex}", label=BARE),
        "mx",
    ),
    layout(
        "upper_case.csv",
        "AGE,QX,LX,DX,LX,TX,EX\n" + body("{a},{r.qx},{r.lx},{r.dx},{r.Lx},{r.Tx},{r.ex}"),
        "qx",
    ),
    layout(
        "experience.csv",
        "Age,Exposure,Actual deaths,Expected deaths,A/E,Standard qx\n"
        + body("{a},{r.E},{r.D},{r.dx},1.03,{m.qx}"),
        "exposure",
    ),
    layout(
        "margin.xlsx",
        {
            "Sheet1": "\n\n||My study\n\n||Age|Deaths|Exposure||Interest|0.03\n"
            + body("||{a}|{r.D}|{r.E}")
            + "||Total|300000|24000000\n||Mean|2970|237000"
        },
        "exposure",
    ),
    layout(
        "unlabelled_total.csv",
        "Age,Deaths,Exposure\n" + body(COUNTS) + ",299998,24000000\n",
        "exposure",
        warns="no age",
    ),
    layout(
        "descending.csv",
        "age,deaths,exposure\n" + "\n".join(body(COUNTS).splitlines()[::-1]),
        "exposure",
    ),
    layout(
        "sorted_as_text.csv",
        "age,deaths,exposure\n" + "\n".join(sorted(body(COUNTS, ages=ABRIDGED).splitlines())),
        "exposure",
        ages=ABRIDGED,
    ),
    layout(
        "headless.csv",
        body(COUNTS),
        "exposure",
        ONE,
        options={"columns": {"age": 1, "deaths": 2, "exposure": 3}},
    ),
    layout(
        "other_language.csv",
        "Ikä,Kuolleet,Keskiväkiluku\n" + body(COUNTS),
        "exposure",
        options={"columns": {"age": "Ikä", "deaths": "kuolleet", "exposure": "Keskiväkiluku"}},
    ),
]


@pytest.mark.parametrize("case", LAYOUTS, ids=lambda case: case.name)
def test_layout(case, tmp_path, recwarn):
    check_layout(case, tmp_path, recwarn)
