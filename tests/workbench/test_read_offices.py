"""Layouts in the manner of national offices. The figures are invented."""

import pytest

from invented_tables import ABRIDGED, BARE, across, body, continental, labels
from layouts import BOTH, FOUR, SEXES, THREE, TWO_YEARS, check_layout, layout

SPANISH = labels("{x} años", "De {x} a {last} años", "{x} y más años")
CANADIAN = labels("{x} years", top="{x} years and over", _1="1 year")
CLOSED = {"label": BARE, "open_end": False}
ELEMENTS = [
    ("Number of survivors at age x (lx)", "lx:.0f"),
    ("Number of deaths between age x and x+1 (dx)", "dx:.0f"),
    ("Death probability between age x and x+1 (qx)", "qx:.5f"),
    ("Margin of error of the death probability (m.e.(qx))", "ax:.5f"),
    ("Probability of survival between age x and x+1 (px)", "px:.5f"),
    ("Number of life years lived between age x and x+1 (Lx)", "Lx:.0f"),
    ("Cumulative number of life years lived beyond age x (Tx)", "Tx:.0f"),
    ("Life expectancy (in years) at age x (ex)", "ex:.2f"),
]
FUNCIONES = [
    ("Tasa de mortalidad", "m3"),
    ("Promedio de años vividos el último año de vida", "ax"),
    ("Riesgo de muerte", "q3"),
    ("Supervivientes", "lx"),
    ("Defunciones teóricas", "dx"),
    ("Población estacionaria", "Lx"),
    ("Tiempo por vivir", "Tx"),
    ("Esperanza de vida", "ex"),
]

LAYOUTS = [
    layout(
        "australia.xlsx",
        {
            "Contents": "Bureau of Statistics\nLife expectancy, 2018-2020\n|1|Life Tables",
            "Table 1": "Bureau of Statistics\n3302055001DO001_20182020 Life tables, 2018-2020\n"
            "Released at 11:30 am 4 November 2021\nTable 1.9 Life Tables, Nowhere, 2018-2020\n"
            "|Males||||Females\nAge|lx|qx|Lx|ex|lx|qx|Lx|"
            "ex\n|no.|rate|no.|years|no.|rate|no.|years\n"
            + body(
                "{a}|{m.lx:.0f}|{m.qx:.5f}|{m.Lx:.0f}|{m.ex:.1f}|{f.lx:.0f}|{f.qx:.5f}|{f.Lx:.0f}|"
                "{f.ex:.1f}",
                **CLOSED,
            )
            + "\n© Commonwealth 2021",
        },
        "qx",
        [("2018-2020", "male"), ("2018-2020", "female")],
        open_end=False,
    ),
    layout(
        "actuary.xlsx",
        {
            written: "Age|lx|dx|px|qx|μx|e°x|Lx|Tx\n"
            + body(
                "{a}|{r.lx:.0f}|{r.dx:.0f}|{r.px}|{r.qx}|{r.mx}|{r.ex}|{r.Lx}|{r.Tx}",
                sexes={sex: ""},
                **CLOSED,
            )
            for sex, written in (("male", "Males"), ("female", "Females"))
        },
        "qx",
        SEXES,
        open_end=False,
    ),
    layout(
        "britain_old.xlsx",
        {
            "2018-2020": "National Life Tables, Nowhere||||||||||Back to contents\n\nPeriod "
            "expectation of life|||||||||Office for Statistics\nBased on data for the years "
            "2018-2020\n\nAge|Males||||||Females\nx|mx|qx|lx|dx|ex||mx|qx|lx|dx|ex\n"
            + body(
                "{a}|{m.mx}|{m.qx}|{m.lx}|{m.dx}|{m.ex}||{f.mx}|{f.qx}|{f.lx}|{f.dx}|{f.ex}",
                **CLOSED,
            )
        },
        "mx",
        [("2018-2020", "male"), ("2018-2020", "female")],
        open_end=False,
    ),
    layout(
        "projections.xlsx",
        {
            f"{sex}s period qx": f"Period mortality rates (qx) per 100,000, {sex}s, 2018-based\n"
            "Principal projection\n\nExact age (years)|Year\n|2019|2020\n"
            + body("{a}|{y[2019].q5:.2f}|{y[2020].q5:.2f}", sexes={sex: ""}, **CLOSED)
            for sex in ("male", "female")
        },
        "qx",
        FOUR,
        open_end=False,
    ),
    layout(
        "two_sheets.xlsx",
        {
            name: f"{name} by single year of age\nSex|Age|2019|2020\n"
            + body(
                f"{{sex}}|{{a}}|{{y[2019].{c}}}|{{y[2020].{c}}}",
                sexes={"male": "Males", "female": "Females"},
            )
            for name, c in (("Deaths", "D"), ("Mid-year population", "E"))
        },
        "exposure",
        FOUR,
    ),
    layout(
        "13100114.csv",
        '"REF_DATE","GEO","DGUID","Age group","Sex","Element","UOM","UOM_ID","SCALAR_FACTOR",'
        '"SCALAR_ID","VECTOR","COORDINATE","VALUE","STATUS","SYMBOL","TERMINATED","DECIMALS"\n'
        + "".join(
            body(
                f'"2018/2020","Nowhere","2016A0","{{a}}",'
                f'"{{sex}}","{name}","Number","223","units ",'
                f'"0","v{n}{{r.x}}","1.{{r.x}}.1.{n}","{{r.{value}}}","","","","5"',
                label=CANADIAN,
                sexes={"total": "Both sexes", "female": "Females"},
            )
            for n, (name, value) in enumerate(ELEMENTS)
        ),
        "qx",
        [("2018-2020", "total"), ("2018-2020", "female")],
    ),
    layout(
        "as_displayed.csv",
        '"Life expectancy and other elements of the complete life table 1 2"\n"Frequency: Annual"\n'
        '"Table: 13-10-0837-01"\n"Release date: 2023-11-27"\n"Geography: Nowhere"\n\n\n'
        '"Geography","Nowhere",,,\n"Sex","Males",,"Females",\n"Element","Death probability between '
        'age x and x+1 (qx) 4",,"Death probability between age x and x+1 (qx) 4",\n'
        '"Age group","2019","2020","2019","2020"\n,"Number",,,\n'
        + "".join(
            f"{men},{women.split(',', 1)[1]}\n"
            for men, women in zip(
                *(
                    body(
                        '"{a}","{y[2019].qx:.5f}","{y[2020].qx:.5f}"', label=CANADIAN, sexes={s: 0}
                    ).splitlines()
                    for s in ("male", "female")
                ),
                strict=True,
            )
        )
        + '\nFootnotes:\n1,"Life tables are based on single years."\n2,"See the methods."\n',
        "qx",
        FOUR,
    ),
    layout(
        "canada_print.xlsx",
        {
            "Nowhere - Males": "Complete life tables, Nowhere, males, 2020\n\n"
            "Age|lx|dx|qx|m.e.(qx)|px|Lx|Tx|ex|m.e.(ex)\n|number||probability|||number||year\n"
            + body(
                "{a}|{m.lx:.0f}|{m.dx:.0f}|{m.qx:.5f}|0.001|{m.px}|{m.Lx:.0f}|{m.Tx}|{m.ex}|0.1",
                label=CANADIAN,
            )
        },
        "qx",
        [(2020, "male")],
    ),
    layout(
        "27153.csv",
        "Sexo;Edad;Funciones;Periodo;Total\n"
        + continental(
            "".join(
                body(
                    f"{{sex}};{{a}};{name};{{year}};{{r.{c}:,.6f}}",
                    label=SPANISH,
                    sexes={"male": "Hombres", "female": "Mujeres"},
                )
                for name, c in FUNCIONES
            )
        ),
        "mx",
        BOTH,
    ),
    layout(
        "spain.xlsx",
        {
            "tabla-27153": "Tablas de mortalidad\nResultados "
            "nacionales\n\nTablas de mortalidad por "
            "año, sexo, edad y funciones\nUnidades: Tanto "
            "por mil\n\n|Tasa de mortalidad||Riesgo de "
            "muerte|\n|2020|2019|2020|2019\n"
            + "".join(
                f"{written}\n"
                + body(
                    "    {a}|{y[2020].m3}|{y[2019].m3}|{y[2020].q3}|{y[2019].q3}",
                    label=SPANISH,
                    sexes={sex: ""},
                )
                for sex, written in (("male", "Hombres"), ("female", "Mujeres"))
            )
            + "\nFuente:\nInstituto de Estadística"
        },
        "mx",
        FOUR,
    ),
    layout(
        "genesis_flat.csv",
        "statistics_code;statistics_label;time_code;time_label;time;1_variable_code;"
        "1_variable_label;1_variable_attribute_code;1_variable_attribute_label;2_variable_code;"
        "2_variable_label;2_variable_attribute_code;2_variable_attribute_label;value;value_unit;"
        "value_variable_code;value_variable_label\n"
        + continental(
            body(
                "12621;Sterbetafeln;JAHR;Jahr;{year};GES;Geschlecht;{sex};ALT577;Vollendetes Alter;"
                "ALTVOLL{r.x:03};{a};{r.qx:.8f};Ziffer;STW001;Sterbewahrscheinlichkeit [q(x)]\n"
                "12621;Sterbetafeln;JAHR;Jahr;{year};GES;Geschlecht;{sex};ALT577;Vollendetes Alter;"
                "ALTVOLL{r.x:03};{a};{r.ex:.2f};Jahre;LEB001;Lebenserwartung [e(x)]",
                label=labels("{x} Jahre"),
                open_end=False,
                sexes={"male": "GESM;männlich", "female": "GESW;weiblich"},
            )
        ),
        "qx",
        BOTH,
        open_end=False,
    ),
    layout(
        "gestorbene.csv",
        "Gestorbene und Bevölkerung: Deutschland, Altersjahre\n;2020;2020\n;Gestorbene;"
        "Durchschnittliche Bevölkerung\n"
        + body(
            "{a};{r.D};{r.E}",
            label=labels("{x}-Jährige", top="{x} Jahre und mehr", _0="unter 1 Jahr"),
        )
        + "Alter unbekannt;3;-\nInsgesamt;300000;24000000\n__________\nStand: 01.01.2024",
        "exposure",
        [(2020, None)],
    ),
    layout(
        "germany_print.xlsx",
        {
            "12613-b01": "Sterbetafel 2018/2020\nDeutschland\nMännlich\nVollendetes Alter|Sterbe-|"
            "Überlebens-|Überlebende im Alter x|Gestorbene im Alter x bis unter x+1|Von den "
            "Überlebenden im Alter x||Durchschnittliche Lebenserwartung im Alter x in Jahren\n"
            "|wahrscheinlichkeit vom Alter x bis x+1||||"
            "bis zum Alter x+1 durchlebte|insgesamt noch "
            "zu durchlebende\n|||||Jahre\nx|qx|px|lx|dx|Lx|Tx|ex\n\n"
            + body("{a}|{m.qx}|{m.px}|{m.lx}|{m.dx}|{m.Lx}|{m.Tx}|{m.ex}", **CLOSED)
        },
        "qx",
        [("2018-2020", "male")],
        open_end=False,
    ),
    layout(
        "austria.xlsx",
        {
            "2020": "Jährliche Sterbetafel 2020\nGenaues Alter (am x-ten Geburtstag) in Jahren|"
            "Männliches Geschlecht||Weibliches Geschlecht\n|Sterbewahrscheinlichkeit im "
            "Altersintervall x bis x+1|Überlebende im Alter x|Sterbewahrscheinlichkeit im "
            "Altersintervall x bis x+1|Überlebende im Alter x\nx|q(x)|l(x)|q(x)|l(x)\n"
            + body("{a}|{m.qx}|{m.lx}|{f.qx}|{f.lx}", **CLOSED)
        },
        "qx",
        BOTH,
        open_end=False,
    ),
    layout(
        "belgium.xlsx",
        {
            "2020": "Tables de mortalité 2020 - Hommes\nAge exact (x)|Population moyenne observée "
            "(px)|Décès observés (dx)|Probabilité de décès (Qx)|Survivants (Lx)|Décès de la table "
            "(Dx)|Espérance de vie (Ex)\n" + body("{a}|{m.E}|{m.D}|{m.qx}|{m.lx}|{m.dx}|{m.ex}")
        },
        "exposure",
        [(2020, "male")],
    ),
    layout(
        "france.csv",
        "Taux de mortalité par sexe et âge en 2020\nPour 1 000 habitants\nGroupe d'âges;Hommes;"
        "Femmes;Ensemble\n"
        + continental(
            body(
                "{a};{m.m3:.2f};{f.m3:.2f};{t.m3:.2f}",
                ages=ABRIDGED,
                label=labels(group="{x} à {last} ans", top="{x} ans ou plus", _0="Moins de 1 an"),
            )
        )
        + "Tous âges;10,1;9,5;9,8\nChamp : France.\n",
        "mx",
        THREE,
        ages=ABRIDGED,
    ),
    layout(
        "italy.csv",
        "Età;Sopravviventi;Decessi;Probabilità di morte (per mille);Anni vissuti;Probabilità "
        "prospettive di sopravvivenza;Speranza di vita\n"
        + body("{a};{r.lx:.0f};{r.dx:.0f};{r.q3:.5f};{r.Lx:.0f};{r.px:.7f};{r.ex:.3f}", **CLOSED),
        "qx",
        open_end=False,
    ),
    layout(
        "netherlands.csv",
        '"Geslacht";"Leeftijd (op 31 december)";"Perioden";"Sterftekans (kans)";"Levenden '
        '(tafelbevolking) (aantal)";"Levensverwachting (jaar)"\n'
        + continental(
            body(
                '"{sex}";"{a}";"{year}";"{r.qx:.5f}";"{r.lx:.0f}";"{r.ex:.2f}"',
                label=labels("{x} jaar", top="{x} jaar of ouder"),
                sexes={"male": "Mannen", "female": "Vrouwen"},
            )
        )
        + '"Bron: het bureau"\n',
        "qx",
        BOTH,
    ),
    layout(
        "brazil.xlsx",
        {
            "Tábua": "BRASIL: Tábua Completa de Mortalidade - Homens - 2020\n||||||(Continua)\n"
            "Idades|Probabilidades de Morte|Óbitos||||"
            "Expectativa de Vida\nExatas|entre Duas Idades "
            "Exatas|D (X, N)|l ( X )|L (X, N)|T(X)|à Idade X\n(X)|Q (X, N) (Por Mil)|||||E(X)\n"
            + body(
                "{a}|{m.q3}|{m.dx}|{m.lx}|{m.Lx}|{m.Tx}|{m.ex}", label=labels(top="{x} ou mais")
            ).replace(
                "\n40|",
                "\nNotas:\nN = 1\nBRASIL: Tábua Completa de Mortalidade - Homens - 2020\n"
                "||||||(Conclusão)\nIdades|Probabilidades de Morte|Óbitos||||Expectativa de Vida\n"
                "Exatas|entre Duas Idades Exatas|D (X, N)|l ( X )|L (X, N)|T(X)|à Idade X\n"
                "(X)|Q (X, N) (Por Mil)|||||E(X)\n40|",
            )
        },
        "qx",
        [(2020, "male")],
    ),
    layout(
        "nordic.csv",
        '"Life table by sex, age, table contents and year"\n\n"sex","age","Probability of death '
        '(per mille) 2019","Probability of death (per '
        'mille) 2020","Survivors of 100 000 born alive '
        '2019","Survivors of 100 000 born alive 2020"\n'
        + body(
            '"{sex}","{a}",{y[2019].q3:.2f},{y[2020].q3:.2f},{y[2019].lx:.0f},{y[2020].lx:.0f}',
            label=labels("{x} years", top="{x}+ years"),
            sexes={"male": "men", "female": "women"},
        ),
        "qx",
        FOUR,
    ),
    layout(
        "ireland.csv",
        "Statistic Label,Year,Sex,Age x,UNIT,VALUE\n"
        + "".join(
            body(
                f"{c},{{year}},{{sex}},{{a}},Number,{{r.{c}}}",
                label=labels("{x} years", _0="Birth"),
                sexes={"male": "Male", "female": "Female"},
                open_end=False,
            )
            for c in ("lx", "dx", "px", "qx", "Lx", "Tx", "ex")
        ),
        "qx",
        BOTH,
        open_end=False,
    ),
    layout(
        "new_zealand.csv",
        "yearofbirth,sex,age,percentile,qx,lx\n"
        + body("1950,{sex},{a},median,{r.qx},{r.lx}", sexes={"male": "male", "female": "female"}),
        "qx",
        SEXES,
    ),
    layout(
        "social_security.txt",
        "Period Life Table, 2020\nExact "
        "age\tMale\t\t\tFemale\n\tDeath probability a\tNumber of lives "
        "b\tLife expectancy\tDeath probability a\tNumber of lives b\tLife expectancy\n"
        + body(
            "{a}\t{m.qx:.6f}\t{m.lx:,.0f}\t{m.ex:.2f}\t{f.qx:.6f}\t{f.lx:,.0f}\t{f.ex:.2f}",
            **CLOSED,
        )
        + "a Probability of dying within one year.\nb "
        "Number of survivors out of 100,000 born alive.",
        "qx",
        BOTH,
        open_end=False,
    ),
    layout(
        "DeathProbsE_M_Hist_TR2023.csv",
        "Probability of death, historical, males\nYear,"
        + across("{a}", ",")
        + "".join(f"\n{y},{across('{r.qx:.6f}', ',', sex='male', year=y)}" for y in TWO_YEARS),
        "qx",
        [(2019, "male"), (2020, "male")],
    ),
]


@pytest.mark.parametrize("case", LAYOUTS, ids=lambda case: case.name)
def test_layout(case, tmp_path, recwarn):
    check_layout(case, tmp_path, recwarn)
