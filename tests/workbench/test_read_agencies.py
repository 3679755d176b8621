"""Layouts in the manner of databases and international agencies. The figures are invented."""

import pytest

from invented_tables import ABRIDGED, BARE, FIVES, across, body, labels
from layouts import BOTH, FOUR, MALE_FEMALE, SEXES, THREE, TWO_YEARS, YEARS, check_layout, layout

LIFE = "{r.mx:.5f} {r.qx:.5f} {r.ax:.2f} {r.lx:.0f} {r.dx:.0f} {r.Lx:.0f} {r.Tx:.0f} {r.ex:.2f}"
EUROSTAT = labels("Y{x}", "Y{x}-{last}", "Y_GE{x}", _0="Y_LT1")
EUROSTAT_WORDS = labels("{x} years", top="{x} years or over", _0="Less than 1 year", _1="1 year")
WONDER = labels("{x} years", "{x}-{last} years", "{x}+ years", _0="< 1 year")
MF = {"male": "M", "female": "F"}
WHO = [
    ("LIFE_0000000029", "nMx - age-specific death rate between ages x and x+n", "{r.mx:.6f}"),
    ("LIFE_0000000030", "nqx - probability of dying between ages x and x+n", "{r.qx:.6f}"),
    ("LIFE_0000000031", "lx - number of people left alive at age x", "{r.lx:.2f}"),
    ("LIFE_0000000032", "ndx - number of people dying between ages x and x+n", "{r.dx:.2f}"),
    ("LIFE_0000000033", "nLx - person-years lived between ages x and x+n", "{r.Lx:.2f}"),
    ("LIFE_0000000034", "Tx - person-years lived above age x", "{r.Tx:.2f}"),
    ("LIFE_0000000035", "ex - expectation of life at age x", "{r.ex:.2f}"),
]
WHO_AGES = labels(group="{x}-{last} years", top="{x}+ years", _0="&lt;1 year")
INDICATORS = {"DEATHRATE": "mx", "LIFEXP": "ex", "PROBDEATH": "qx", "PROBSURV": "px"}
INDICATORS |= {"PYLIVED": "Lx", "SURVIVORS": "lx", "TOTPYLIVED": "Tx"}

LAYOUTS = [
    layout(
        "Mx_1x1.txt",
        "Isle of Man, Death rates (period 1x1), \tLast modified: 03 May 2023;  Methods Protocol: "
        "v6 (2017)\n\n  Year          Age         Female        Male         Total\n"
        + body("  {year}  {a:>8}     {f.mx:.6f}     {m.mx:.6f}     {t.mx:.6f}"),
        "mx",
        THREE,
    ),
    layout(
        "mltper_5x1.txt",
        "Nowhere, Life tables (period 5x1), Males\tLast modified: 01-Feb-2012, MPv5 (May07)\n\n"
        "  Year  Age  mx  qx  ax  lx  dx  Lx  Tx  ex\n"
        + body("  {year}  {a}  " + LIFE, ages=ABRIDGED, sexes={"male": ""}),
        "mx",
        [(2020, "male")],
        ages=ABRIDGED,
    ),
    layout(
        "bltper_1x10.txt",
        "Nowhere, Life tables (period 1x10), Total\tLast modified: 01 Feb 2022\n\n"
        "  Year  Age  mx  qx  ax  lx  dx  Lx  Tx  ex\n" + body("2010-2019  {a}  " + LIFE),
        "mx",
        [("2010-2019", "total")],
    ),
    layout(
        "prefecture.txt",
        "00.Japan, Death rates (period 1x1)  Last modified: 12 Dec 2022\n\n"
        "Year Age Female Male Total\n" + body("{year} {a} {f.mx:.6f} {m.mx:.6f} {t.mx:.6f}"),
        "mx",
        THREE,
    ),
    layout(
        "province.txt",
        "Canada - Québec, Taux de mortalité / Death rates (period 1x1)\tDernière modification : "
        "12 juin 2019\n\nYear Age Female Male Total\n"
        + body("{year} {a} {f.mx:.6f} {m.mx:.6f} {t.mx:.6f}"),
        "mx",
        THREE,
    ),
    layout(
        "states.csv",
        "PopName,Sex,Year,Age,mx,qx,ax,lx,dx,Lx,Tx,ex\n"
        + body("XX,{sex},{year},{a}," + LIFE.replace(" ", ","), sexes={"female": "f"}),
        "mx",
        [(2020, "female")],
    ),
    layout(
        "from_r.csv",
        '"","Year","Age","mx","qx","ax","lx","dx","Lx","Tx","ex","OpenInterval"\n'
        + body('"{r.x}1",{year},{a},' + LIFE.replace(" ", ",") + ",FALSE", label=BARE)[:-6]
        + "TRUE\n",
        "mx",
        [(2020, None)],
    ),
    layout(
        "life_table_database.csv",
        "Country,Region,Residence,Ethnicity,SocDem,Version,Ref-ID,Year1,Year2,TypeLT,Sex,Age,"
        "AgeInt,m(x),q(x),l(x),d(x),L(x),T(x),e(x),e(x)Orig\n"
        + body(
            "XXX,0,0,0,0,1,1234.01,{year},{year},1,{sex},{a},{r.n},{r.mx:.5f},{r.qx:.5f},"
            "{r.lx:.0f},{r.dx:.0f},{r.Lx:.0f},{r.Tx:.0f},{r.ex:.2f},{r.ex:.2f}",
            label=BARE,
            ages=ABRIDGED,
            years=TWO_YEARS,
        ).replace("inf", "99"),
        "mx",
        YEARS,
        ages=ABRIDGED,
    ),
    layout(
        "demo_mlifetable.tsv",
        "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2019 \t2020 \n"
        + "".join(
            body(
                f"A,{code},{{sex}},{{a}},XX\t{{y[2019].{c}:.5f}} \t{{y[2020].{c}:.5f}} ep",
                label=EUROSTAT,
                sexes=MF,
            )
            for code, c in INDICATORS.items()
        ),
        "mx",
        FOUR,
    ),
    layout(
        "demo_mlifetable_linear.csv",
        "DATAFLOW,LAST UPDATE,freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        + "".join(
            body(
                f"ESTAT:DEMO_MLIFETABLE(1.0),14/03/24 23:00:00,A,{code},{{sex}},{{a}},XX,{{year}},"
                f"{{r.{c}:.5f}},",
                label=EUROSTAT,
                sexes=MF,
            )
            for code, c in INDICATORS.items()
        ),
        "mx",
        BOTH,
    ),
    layout(
        "codes_and_labels.csv",
        "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,freq,Time frequency,indic_de,Demographic indicator,"
        "sex,Sex,age,Age class,geo,Geopolitical entity (reporting),TIME_PERIOD,Time,OBS_VALUE,"
        "Observation value,OBS_FLAG,Observation status (Flag) V2 structure\n"
        + body(
            "dataflow,ESTAT:DEMO_MLIFETABLE(1.0),Life table,A,Annual,DEATHRATE,Age specific death "
            "rate (Mx),{sex},{a},XX,Nowhere,{year},,{r.mx:.5f},,,",
            label=lambda row: f"{EUROSTAT(row)},{EUROSTAT_WORDS(row)}",
            sexes={"male": "M,Males", "female": "F,Females"},
        ),
        "mx",
        BOTH,
    ),
    layout(
        "old_browser.csv",
        '"TIME","GEO","SEX","AGE","INDIC_DE","Value","Flag and Footnotes"\n'
        + body(
            '"{year}","Nowhere","{sex}","{a}","Probability of dying between exact ages (qx)",'
            '"{r.qx:.5f}",""\n"{year}","Nowhere","{sex}","{a}","Number left alive at given exact '
            'age (lx)","{r.lx:,.0f}",""',
            label=EUROSTAT_WORDS,
            sexes={"male": "Males", "female": "Females"},
        ),
        "qx",
        BOTH,
    ),
    layout(
        "data_browser.xlsx",
        {
            "Summary": "Life table [demo_mlifetable]\nContents|"
            "Time frequency|Sex\nSheet 1|Annual|Males",
            **{
                f"Sheet {number}": "Data extracted on 12/03/2024 10:15:00 from [ESTAT]\n"
                "Dataset: |Life table [demo_mlifetable__custom_123]\nLast updated: |14/03/2024 "
                "23:00\n\nTime frequency||Annual\nDemographic indicator||Age specific death rate "
                f"(Mx)\nSex||{written}\nGeopolitical entity (reporting)||Nowhere\n\n"
                "TIME|2019||2020|\nAGE (Labels)||||\n"
                + body(
                    "{a}|{y[2019].mx:.5f}||{y[2020].mx:.5f}|p", label=EUROSTAT_WORDS, sexes={s: 0}
                )
                + "\nSpecial value\n:|not available\nAvailable flags:\np|provisional"
                for number, s, written in ((1, "male", "Males"), (2, "female", "Females"))
            },
        },
        "mx",
        FOUR,
    ),
    layout(
        "observatory_wide.csv",
        '"","","2020","2020"\n"Indicator","Age Group"," Male"," Female"\n'
        + "".join(
            body(
                f'"{name}","{{a}}","{value.replace("{r", "{m")}","{value.replace("{r", "{f")}"',
                ages=ABRIDGED,
                label=WHO_AGES,
            )
            for _, name, value in WHO
        ),
        "mx",
        BOTH,
        ages=ABRIDGED,
    ),
    layout(
        "observatory_long.csv",
        "IndicatorCode,Indicator,ValueType,ParentLocationCode,Location type,SpatialDimValueCode,"
        "Location,Period type,Period,IsLatestYear,Dim1 type,Dim1,Dim1ValueCode,Dim2 type,Dim2,"
        "Dim2ValueCode,FactValueNumeric,FactValueNumericLow,Value,Language,DateModified\n"
        + "".join(
            body(
                f"{code},{name},numeric,EUR,Country,XXX,Nowhere,Year,{{year}},true,Sex,{{sex}},"
                f"Age Group,{{a}},AGE{{r.x}},{value},,{value.replace('6f', '3f')},EN,2020-12-06",
                ages=ABRIDGED,
                label=labels(group="{x}-{last} years", top="{x}+ years", _0="<1 year"),
                sexes={"male": "Male,MLE", "female": "Female,FMLE"},
            )
            for code, name, value in WHO
        ),
        "mx",
        BOTH,
        ages=ABRIDGED,
    ),
    layout(
        "observatory_codes.csv",
        "GHO (CODE),GHO (DISPLAY),YEAR (CODE),YEAR (DISPLAY),COUNTRY (CODE),COUNTRY (DISPLAY),"
        "AGEGROUP (CODE),AGEGROUP (DISPLAY),SEX (CODE),"
        "SEX (DISPLAY),Display Value,Numeric,Low,High\n"
        + "".join(
            body(
                f"{code},{name},{{year}},{{year}},XXX,Nowhere,{{a}},{{sex}},"
                f"{value.replace('6f', '3f')},{value},,",
                ages=ABRIDGED,
                label=lambda row: (
                    labels(group="AGE{x}-{last}", top="AGE{x}PLUS", _0="AGELT1")(row)
                    + f",{WHO_AGES(row)}"
                ),
                sexes={"male": "MLE,Male", "female": "FMLE,Female"},
            )
            for code, name, value in WHO
        ),
        "mx",
        BOTH,
        ages=ABRIDGED,
    ),
    layout(
        "mortality_database.csv",
        "Global Mortality Database\nExport date: 3/4/2024 10:00\n\nRegion Code,Region Name,Country "
        "Code,Country Name,Year,Sex,Age group code,Age Group,Number,Percentage of cause-specific "
        "deaths out of total deaths,Age-standardized death rate per 100 000 standard population,"
        "Death rate per 100 000 population\nEU,Europe,"
        "XXX,Nowhere,2020,Male,Age_all,[All],9,100,5,7,\n"
        + body(
            "EU,Europe,XXX,Nowhere,{year},{sex},Age{r.x:02},[{a}],{r.D},100,,{r.m5:.2f},",
            ages=ABRIDGED,
            sexes=MALE_FEMALE,
        ),
        "mx",
        BOTH,
        ages=ABRIDGED,
    ),
    layout(
        "prospects.xlsx",
        {
            "Estimates": "\n\nUnited Nations\nPopulation "
            "Division\nWorld Population Prospects 2024\n"
            "File MORT/07-2: Male abridged life table, "
            "by region, annually for 1950-2100\nEstimates,"
            " 1950 - 2023\n\nIndex|Variant|Region, subregion, country or area *|Notes|Location code"
            "|ISO3 Alpha-code|Type|Parent code|Year|Age (x)|Age interval (n)|Central death rate "
            "m(x,n)|Probability of dying q(x,n)|Probability "
            "of surviving p(x,n)|Number of survivors "
            "l(x)|Number of deaths d(x,n)|Number of person-years lived L(x,n)|Survival ratio S(x,n)"
            "|Person-years lived T(x)|Expectation of life "
            "e(x)|Average number of years lived a(x,n)\n"
            + body(
                "{year}{r.x}|Estimates|Nowhere||999|XXX|Country/Area|900|{year}|{a}|{r.n}|{r.mx}|"
                "{r.qx}|{r.px}|{r.lx}|{r.dx}|{r.Lx}|0.9|{r.Tx}|{r.ex}|{r.ax}",
                ages=ABRIDGED,
                label=BARE,
                years=TWO_YEARS,
                sexes={"male": ""},
            ).replace("inf", "-1"),
            "NOTES": "Notes\n(1) Including the islands.",
        },
        "mx",
        [(2019, "male"), (2020, "male")],
        ages=ABRIDGED,
    ),
    layout(
        "mxM.txt",
        "country_code\tname\tage\t2019\t2020\n"
        + body("999\tNowhere\t{a}\t{y[2019].mx}\t{y[2020].mx}", ages=ABRIDGED),
        "mx",
        YEARS,
        ages=ABRIDGED,
        options={"measure": "mx"},
    ),
    layout(
        "burden_of_disease.csv",
        "location_id,location_name,sex_id,sex_name,age_group_id,age_group_name,year_id,measure_id,"
        "measure_name,metric_name,val,upper,lower\n"
        + body(
            "9,Nowhere,{sex},{r.x},{a},{year},27,Probability of death,Probability of death,{r.qx},"
            "1,0\n9,Nowhere,{sex},{r.x},{a},{year},26,Life expectancy,Years,{r.ex},99,0",
            ages=ABRIDGED,
            label=labels(group="{x} to {last}", top="{x} plus", _0="<1 year"),
            sexes={"male": "1,male", "female": "2,female"},
        ),
        "qx",
        BOTH,
        ages=ABRIDGED,
    ),
    layout(
        "burden_results.csv",
        "measure,location,sex,age,cause,metric,year,val,upper,lower\n"
        + body(
            "Deaths,Nowhere,{sex},{a},All causes,Number,{year},{r.D},99999,0\n"
            "Deaths,Nowhere,{sex},{a},All causes,Rate,{year},{r.m5},99999,0",
            ages=ABRIDGED,
            label=WONDER,
            sexes=MALE_FEMALE,
        ),
        "mx",
        BOTH,
        ages=ABRIDGED,
        options={"where": {"metric": "Rate"}, "measure": "mx", "scale": 1e5},
    ),
    layout(
        "un_data.csv",
        '"Country or Area","Year","Area","Sex","Age","Record Type","Source Year","Value",'
        '"Value Footnotes"\n'
        + body(
            '"Nowhere","{year}","Total","{sex}","{a}","Data tabulated by year","2022","{r.mx}",""',
            ages=ABRIDGED,
            label=labels(group="{x} - {last}", top="{x} +"),
            sexes=MALE_FEMALE,
        )
        + '\n"footnoteSeqID","Footnote"\n"1","Provisional figures."\n',
        "mx",
        BOTH,
        ages=ABRIDGED,
        options={"measure": "mx"},
    ),
    layout(
        "Underlying Cause of Death, 1999-2020.txt",
        '"Notes"\t"Gender"\t"Gender Code"\t"Five-Year Age Groups"\t"Five-Year Age Groups Code"\t'
        "Deaths\tPopulation\tCrude Rate\n"
        + body(
            '\t{sex}\t"{a}"\t"{r.x}"\t{r.D}\t{r.E}\t{r.m5:.1f}',
            ages=ABRIDGED,
            label=WONDER,
            sexes={"male": '"Male"\t"M"', "female": '"Female"\t"F"'},
        )
        + '\t"Female"\t"F"\t"Not Stated"\t"NS"\t12\tNot Applicable\tNot Applicable\n'
        '"Total"\t"Female"\t"F"\t\t\t300000\t24000000\t1250.0\n"Total"\t\t\t\t\t600000\t48000000\t'
        '1250.0\n"---"\n"Dataset: Underlying Cause of Death, 1999-2020"\n"Query Parameters:"\n'
        '"1. Rates are per 100,000."\n',
        "exposure",
        SEXES,
        ages=ABRIDGED,
    ),
    layout(
        "owid.csv",
        "Entity,Code,Year,"
        + across("Death rate per 1000 - Age: {a}", ",", ages=FIVES)
        + "".join(
            f"\nNowhere,XXX,{y},{across('{r.m3}', ',', year=y, ages=FIVES)}" for y in TWO_YEARS
        ),
        "mx",
        YEARS,
        ages=FIVES,
    ),
]


@pytest.mark.parametrize("case", LAYOUTS, ids=lambda case: case.name)
def test_layout(case, tmp_path, recwarn):
    check_layout(case, tmp_path, recwarn)
