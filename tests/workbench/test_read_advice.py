"""Every option that a message offers is pasted as printed, and must lead to a life table."""

import io
import re
import shlex

import pytest

from mortkit_workbench._reading import read
from support import CASES, command

_ONE = r"--[a-z-]+ (?:'[^']*'|[^\s,;')]*[^\s,;.')](?:'[^']*')?)"
# Options that stand side by side go together. HEADER only shows an option's form.
OFFERS = re.compile(rf"{_ONE}(?:(?: and)? {_ONE})*")

TEXTS = [
    "age,qx\n60,8.5\n61,9.3\n",
    "age,A (old),B's\n60,0.1,0.3\n61,0.2,0.4\n",
    "age,A,B\n60,10,900\n61,12,950\n",
    "age,crude qx,smooth qx\n60,0.1,0.3\n61,0.2,0.4\n",
    "age,qx,qx\n60,0.1,0.3\n61,0.2,0.4\n",
    "years,qx\n60,0.1\n61,0.2\n",
    "qx\n0.1\n0.2\n0.3\n0.4\n",
    "sex,q60,q65,q70\nmale,0.1,0.2,0.3\nfemale,0.05,0.1,0.2\n",
    "age,Lx\n60,900\n61,850\n",
    "age,proportion surviving\n0,1\n1,0.6\n2,0.3\n3,0\n",
    "x,dx,ex\n90,3,20\n91,2,11\n",
    "x,lx,deaths\n60,1000,10\n61,900,30\n62,700,20\n",
    "age,deaths,size of group\n60,1,90\n61,2,100\n",
    "Deaths\nage,Male,Female\n60,4,3\n61,6,5\n",
    "age,deaths,pop\n5,-,900\n6,2,800\n7,3,700\n",
    "age,mortality rate\n60,0.1\n61,0.2\n",
    "issue age,qx\n60,0.1\n61,0.2\n",
    "age,deaths,initial_exposure\n0,1,100\n200,40,99\n400,59,59\n",
    "Age,Duration 1,Duration 2,Ultimate\n60,0.1,0.2,0.3\n61,0.11,0.21,0.31\n62,0.12,0.22,0.32\n",
    "age,qx,ax\n60,0.1,0.5\n61,0.2,0.5\n62,,0.5\n63,0.3,0.5\n64,0.35,0.5\n65,0.4,0.5\n66,0.5,0.5\n",
]
FILES = [
    "ages_2_7_12.csv",
    "death_prop.csv",
    "fives_across.csv",
    "hidden_sheet.xlsx",
    "no_population_over_84.txt",
    "rates_beside_exposure_qx.csv",
    "rates_beside_population.csv",
    "several_qx_by_sex.csv",
    "stem_ages_across.csv",
    "voles.csv",
]


def offers(message):
    found = (offer.replace(" and ", " ") for offer in OFFERS.findall(message))
    return [shlex.split(offer) for offer in found if "HEADER" not in offer]


def follow(path, given, steps=2):
    """An option may bring a further question, whose every answer must then do."""
    outcome = command("table", path, *given)
    if outcome.code:
        error = outcome.err.splitlines()[-1]
        assert steps, error
        assert offers(error), error
        for options in offers(error):
            follow(path, [*given, *options], steps - 1)


@pytest.mark.parametrize("case", TEXTS + FILES)
def test_every_offer_leads_to_a_table(case, tmp_path):
    path = CASES / "reading" / case
    if "\n" in case:
        path = tmp_path / "data.csv"
        path.write_text(case, encoding="utf-8")
    told = command("table", path).err
    # The advice to close a table with a law needs more ages than these few.
    told = re.sub(r"The (?:data stop|[\d.]+% who).*", "", told)
    assert offers(told), told
    for options in offers(told):
        follow(path, options)


def test_among_several_gaps_the_longest_run_is_offered(tmp_path):
    rates = {x: round(0.01 * 1.1 ** (x - 60), 5) for x in range(60, 80) if x != 77}
    path = tmp_path / "gaps.csv"
    path.write_text(
        "age,qx\n" + "".join(f"{x},{q}\n" for x, q in (rates | {62: "", 66: ""}).items())
    )
    told = command("table", path).err
    assert ["--ages", "67-76"] in offers(told)
    for options in offers(told):
        follow(path, options, steps=0)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("60,0.1,0.3\n61,0.2,0.4\n62,0.3,0.5\n", {"columns": {"age": 1, "qx": [2, 3]}}),
        (
            "b,a,c\n0.1,60,0.3\n0.2,61,0.4\n0.3,62,0.5\n",
            {"columns": {"age": "a", "qx": ["b", "c"]}},
        ),
        ("u,v\n0.1,0.3\n0.2,0.4\n0.3,0.5\n", {"first_age": 60, "measure": "qx"}),
        (
            "k,v\n1,0.1\n2,0.3\n1,0.2\n2,0.4\n1,0.3\n2,0.5\n",
            {"first_age": 60, "columns": {"cage": 1, "qx": 2}},
        ),
        (
            "k,z60,z61,z62\nA,0.1,0.2,0.3\nB,0.3,0.4,0.5\n",
            {"columns": {"ages": "2-4"}, "measure": "qx"},
        ),
        (
            "u,v,w,k\n0.1,0.2,0.3,A\n0.3,0.4,0.5,B\n",
            {"columns": {"ages": "u..w"}, "first_age": 60, "measure": "qx"},
        ),
        ("60,61,62\n0.1,0.2,0.3\n0.3,0.4,0.5\n", {"columns": {"ages": "1-3"}, "measure": "qx"}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_any_rectangle_is_read_by_stating_its_columns(text, options):
    data = read(io.StringIO(text), **options)
    assert [one.age.tolist() for one in data] == [[60, 61, 62]] * 2
    assert [one.qx.tolist() for one in data] == [[0.1, 0.2, 0.3], [0.3, 0.4, 0.5]]


def test_counts_stated_twice_go_together_in_order():
    columns = {"age": "a", "deaths": ["b", "c"], "exposure": ["f", "g"]}
    data = read(io.StringIO("a,b,c,f,g\n60,1,2,10,20\n61,3,4,30,40\n"), columns=columns)
    found = [(one.deaths.tolist(), one.exposure.tolist()) for one in data]
    assert found == [([1, 3], [10, 30]), ([2, 4], [20, 40])]
