"""Layouts in the manner of online databases and yearbooks. The figures are invented."""

import pytest

from invented_tables import ABRIDGED, BARE, FIVES, across, body, continental, labels
from layouts import BOTH, FOUR, SEXES, THREE, TWO_YEARS, YEARS, check_layout, layout

CLOSED = {"label": BARE, "open_end": False}
PLURALS = {"male": "Males", "female": "Females"}

LAYOUTS = [
    layout(
        "genesis_years.csv",
        "Sterbetafel\n;männlich;;;;weiblich;;;\n;Sterbewahrscheinlichkeit [q(x)];;"
        "Lebenserwartung [e(x)];;Sterbewahrscheinlichkeit [q(x)];;Lebenserwartung "
        "[e(x)];\n;Ziffer;Ziffer;Jahre;Jahre;Ziffer;Ziffer;Jahre;Jahre\n"
        + "".join(
            f"{y};;;;;;;;\n"
            + continental(
                body(
                    "{a};{m.qx:.8f};e;{m.ex:.2f};e;{f.qx:.8f};e;{f.ex:.2f};e",
                    years=[y],
                    label=labels("{x} Jahre"),
                    open_end=False,
                )
            )
            for y in TWO_YEARS
        ),
        "qx",
        FOUR,
        open_end=False,
    ),
    layout(
        "genesis_old.csv",
        "GENESIS-Tabelle: 12621-0001\nSterbetafel (Periodensterbetafel): Deutschland,"
        " Jahre,;;;\nGeschlecht, Vollendetes Alter;;;\n;;;Sterbewahrscheinlichkeit "
        "[q(x)];Überlebende [l(x)]\n;;;Ziffer;Anzahl\n"
        + continental(
            body(
                "{year};{sex};{a};{r.qx:.8f};{r.lx:.0f}",
                years=TWO_YEARS,
                sexes={"male": "männlich", "female": "weiblich"},
                label=labels("{x} Jahre"),
                open_end=False,
            )
        ),
        "qx",
        FOUR,
        open_end=False,
    ),
    layout(
        "japan.csv",
        "令和2年簡易生命表（男）\n"
        "年齢,死亡率,生存数,死亡数,定常人口,,平均余命\nx,nqx,lx,ndx,nLx,Tx,ex\n0 週,0.0007,"
        "100000,70,1917,8156116,81.56\n1,0.00005,99930,5,1916,8154199,81.6\n2 月,"
        "0.0001,99900,10,8000,8100000,81.5\n"
        + body(
            "{a},{m.qx},{m.lx},{m.dx},{m.Lx},{m.Tx},{m.ex}",
            label=labels("{x}", top="{x}～", _0="0 年"),
        ),
        "qx",
        [(None, "male")],
    ),
    layout(
        "decennial.csv",
        "Age,qx,lx\nDays\n0-1,0.002,100000\n1-7,0.0005,99800\n7-28,0.0005,"
        "99750\n28-365,0.001,99700\nYears\n" + body("{a},{r.qx},{r.lx}", label=labels("{x}-{end}")),
        "qx",
    ),
    layout(
        "wonder_single.csv",
        "Notes,Single-Year Ages,Single-Year Ages Code,Year,Year Code,Deaths,"
        "Population,Crude Rate\n"
        + body(
            ",{a},{r.x},{year},{year},{r.D},{r.E},Unreliable",
            label=labels("{x} years", top="{x}+ years", _0="< 1 year", _1="1 year"),
            years=TWO_YEARS,
        ),
        "exposure",
        YEARS,
    ),
    layout(
        "abs_sdmx.csv",
        "DATAFLOW,MEASURE: Measure,SEX: Sex,AGE: Age,REGION: Region,FREQ: Frequency,"
        "TIME_PERIOD: Time Period,OBS_VALUE,UNIT_MEASURE: Unit of Measure\n"
        + body(
            "ABS:DEATHS(1.0),4: Deaths,{sex},A{r.x}: {a},AUS: Nowhere,A: Annual,{year},"
            "{r.D},NUM: Number\nABS:DEATHS(1.0),3: Population,{sex},A{r.x}: {a},AUS: "
            "Nowhere,A: Annual,{year},{r.E},NUM: Number",
            sexes={"male": "1: Males", "female": "2: Females"},
            ages=FIVES,
        ),
        "exposure",
        BOTH,
        ages=FIVES,
    ),
    layout(
        "cod_labels.csv",
        "sex,age,year,Deaths,Population\n"
        + body(
            "{sex},{a},{year},{r.D},{r.E}",
            sexes={"male": "1 Males", "female": "2 Females"},
            label=labels("{x:03} {x} years", top="{x}+ {x} years or older"),
        ),
        "exposure",
        BOTH,
    ),
    layout(
        "wpp_wide.xlsx",
        {
            "Estimates": "File MORT/01: Age-specific mortality "
            "rates m(x,n), female, by region\n\n||||"
            "||Central death rate by age\nIndex|Variant|Region, subregion, country or "
            "area *|Location code|Type|Year|"
            + across("{a}", "|")
            + "".join(
                f"\n{i}|Estimates|Nowhere|999|Country|{y}|"
                + across("{r.mx}", "|", sex="female", year=y)
                for i, y in enumerate(TWO_YEARS, 1)
            )
        },
        "mx",
        [(2019, "female"), (2020, "female")],
    ),
    layout(
        "sections_measure.csv",
        "Age-specific death rates and deaths\nAge group (years),2019,2020\nNUMBER OF "
        "DEATHS\n"
        + "".join(
            f"{w}\n" + body("{a},{y[2019].D},{y[2020].D}", sexes={s: 0}, ages=ABRIDGED)
            for s, w in PLURALS.items()
        )
        + "DEATH RATES (per 1000)\n"
        + "".join(
            f"{w}\n" + body("{a},{y[2019].m3},{y[2020].m3}", sexes={s: 0}, ages=ABRIDGED)
            for s, w in PLURALS.items()
        ),
        "mx",
        FOUR,
        ages=ABRIDGED,
    ),
    layout(
        "scalar.csv",
        "age,Characteristics,UOM,SCALAR_FACTOR,VALUE\n"
        + body(
            '"Age at time of death, {a}",Number of deaths,Number,units,{r.D}\n"Age at '
            'time of death, {a}","Mortality rate per 1,000 population",Rate,units,{r.m3}',
            ages=ABRIDGED,
            label=labels(group="{x} to {last} years", top="{x} years and over", _0="under 1 year"),
        ),
        "mx",
        ages=ABRIDGED,
    ),
    layout(
        "soa_xls.xlsx",
        {
            "t": "2012 IAM Period Table\n1000 q(x)\n\nAge|Male|Female\n"
            + body("{a}|{m.q3}|{f.q3}", **CLOSED)
        },
        "qx",
        SEXES,
        open_end=False,
    ),
    layout(
        "poland.csv",
        "Płeć,Wiek,Liczba dożywających,Prawdopodobieństwo zgonu\nSex,Age,Number of "
        "survivors,Probability of dying\n,x,lx,qx\n"
        + body("{sex},{a},{r.lx},{r.qx}", sexes=PLURALS),
        "qx",
        SEXES,
    ),
    layout(
        "czech.xlsx",
        {
            "a": "2020\nÚmrtnostní tabulky|||Life tables\nMuži  Males\nvěk (x) age|Dx|Px|mx|"
            "qx|lx|dx|Lx|Tx|ex\n"
            + body("{a}|{m.D}|{m.E}|{m.mx}|{m.qx}|{m.lx}|{m.dx}|{m.Lx}|{m.Tx}|{m.ex}", label=BARE)
        },
        "exposure",
        [(2020, "male")],
    ),
    layout(
        "nor.csv",
        "age;Survivors at age x;Deaths at age x to x+1;Expectation of life at age x;"
        "Probability of death at age x, per 1 000 (ungraduated)\n"
        + body("{a};{r.lx};{r.dx};{r.ex};{r.q3}"),
        "qx",
    ),
    layout(
        "swe.csv",
        'age,sex,Population at risk,Number of deaths,"Number of deaths, after '
        'birthday",Probability of dying (per mille),Survivors of 100 000 born '
        "alive\n" + body("{a},{sex},{r.E},{r.D},5,{r.q3},{r.lx}", sexes=PLURALS),
        "exposure",
        SEXES,
        options={"columns": {"deaths": "Number of deaths"}},
    ),
    layout(
        "mirrored_ages.xlsx",
        {
            "2020": "Sterbetafel\n\nGenaues Alter|Männer||Frauen||Männer und Frauen||Genaues "
            "Alter\n|"
            + "Sterbe- wahrschein-lichkeit|Von den Überlebenden durchlebt|" * 3
            + "\n\nx|"
            + "q(x)|L(x)|" * 3
            + "x\n"
            + body("{a}|{m.qx}|{m.Lx}|{f.qx}|{f.Lx}|{t.qx}|{t.Lx}|{a}")
        },
        "qx",
        THREE,
    ),
    layout(
        "commutation.csv",
        "Life table functions and actuarial functions at 2.3 percent interest\nbased on the "
        "probabilities used in the 2023 Report.\nFemales\n,,,,,,,o,,,,,..,    ..    (12)\n"
        "Year,x,q(x),l(x),d(x),L(x),T(x),e(x),D(x),M(x),A(x),N(x),a(x),12a(x)\n"
        + body(
            "{year},{a},{f.qx},{f.lx},{f.dx},{f.Lx},{f.Tx},{f.ex},{f.N},{f.D},0.4,{f.E},0.9,294.4",
            years=TWO_YEARS,
            **CLOSED,
        ),
        "qx",
        [(2019, "female"), (2020, "female")],
        open_end=False,
    ),
    layout(
        "leaders.txt",
        "Table 1. Life table for the total population: Nowhere, 2020\n\nAge  qx  lx  dx\n"
        + body(
            "{a} . . . . . . .  {r.qx:.6f}  {r.lx:,.0f}  {r.dx:,.0f}",
            label=labels("{x}–{end}", top="{x} and over"),
        ),
        "qx",
        [(2020, "total")],
    ),
    layout(
        "india.csv",
        "Age-Interval,Total,,,Male,,,Female,,\nx to x+n,nqx,lx,ex,nqx,lx,ex,nqx,lx,ex\n"
        + body(
            "{a},{t.qx},{t.lx},{t.ex},{m.qx},{m.lx},{m.ex},{f.qx},{f.lx},{f.ex}",
            ages=ABRIDGED,
            label=labels("{x}-{end}", "{x}-{end}"),
        ),
        "qx",
        [*SEXES, (None, "total")],
        ages=ABRIDGED,
    ),
    layout(
        "ages_across.csv",
        "Age-specific death rates per 1,000 population\nYear,Sex,All ages,"
        + across("{a}", ",", ages=FIVES)
        + "".join(
            f"\n{y if s == 'male' else ''},{s},9.9,"
            + across("{r.m3:.2f}", ",", sex=s, year=y, ages=FIVES)
            for y in TWO_YEARS
            for s in ("male", "female")
        ),
        "mx",
        FOUR,
        ages=FIVES,
    ),
    layout(
        "years_stacked.csv",
        "".join(
            f"Life table {y}\nAge,qx,lx\n" + body("{a},{r.qx},{r.lx}", years=[y]) + "\n"
            for y in TWO_YEARS
        ),
        "qx",
        YEARS,
    ),
]


@pytest.mark.parametrize("case", LAYOUTS, ids=lambda case: case.name)
def test_layout(case, tmp_path, recwarn):
    check_layout(case, tmp_path, recwarn)
