"""The command holds no statistics: its JSON is what public Python calls give, key for key."""

import json
import math
import re

import numpy as np
import pytest

import mortkit
import mortkit_records
from mortkit_workbench import dataset, discover, load, read, relative_laws, standings, tabulate
from mortkit_workbench._cli.own_commands import installed_commands
from support import ROOT, command

SWISS, SCHEME = "swiss-1921-counts", "simulated-scheme"
NATION = ROOT / "examples" / "data" / "simulated-nation.csv"
# The commands whose tests of this stand beside their other tests.
ELSEWHERE = {
    "forecast": (
        "forecast/test_tables_and_files.py",
        "test_the_commands_json_is_what_python_gives",
    ),
    "table": ("workbench/test_python_twins.py", "test_table"),
    "annuity": ("workbench/test_python_twins.py", "test_annuity"),
    "experience": ("workbench/test_python_twins.py", "test_experience"),
}
pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")


def rows_of(columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def fit_records():
    data = read(NATION, where={"year": 2020})
    fits = mortkit.fit_many("makeham", data, ages=(30, 90), fixed={"c": 1e-4}, scale_errors=True)
    return [fit.record(mortkit.diagnose(fit), saved=True) for fit in fits]


def relative_fit_records():
    (law,) = (law for law in relative_laws(mortkit.curve("woolhouse")) if law.name == "brass")
    fit = mortkit.fit(law, dataset(SWISS), ages=(30, 70))
    return [fit.record(mortkit.diagnose(fit), saved=True)]


def compare_records():
    laws = ["gompertz", "makeham", "weibull"]
    found = mortkit.compare(dataset(SWISS), laws, ages=(30, 80), rank_by="bic", cross_validate=3)
    shared = {"weights_scaled_by": found.dispersion, "source": found.data.source}
    return [
        {**row, **fit.record(tests), **shared, "rank": rank}
        for rank, (row, fit, tests) in enumerate(
            zip(rows_of(found.to_dict()), found, found.diagnoses, strict=True), start=1
        )
    ]


def graduate_records(laws=None):
    fit = mortkit.graduate(dataset(SWISS), laws, ages=(30, 80))
    (table,) = tabulate([fit], level=0.9)
    record = fit.record(mortkit.diagnose(fit), saved=True)
    return [{**record, "rows": table.rows(), "warnings": table.warnings}]


def discover_records():
    terms = ["youth-step", "old-logistic"]
    found = discover(dataset(SWISS), terms=terms, laws=["gompertz"], seed=3)
    shared = {key: getattr(found, key) for key in ("verdict", "judged", "warnings", "made_with")}
    return [row | shared for row in rows_of(found.to_dict())]


def read_records():
    found = read(NATION, where={"year": 2020})
    facts = ("group", "source", "measure", "age_unit", "deaths_left_out")
    left_out = [str(item) for item in found.left_out]
    return [
        {key: getattr(data, key) for key in facts}
        | {"left_out": left_out, "made_with": found.made_with, "rows": rows_of(data.to_dict())}
        for data in found
    ]


def exposure_records():
    lives = read(SCHEME, records={"by": "sex", "amounts": True})
    return [one.record() for one in mortkit_records.exposure(lives, 5)]


def effects_records():
    found, profile = mortkit_records.effects("gompertz", dataset(SCHEME), ["sex"]), {"sex": "male"}
    table = {
        "profile": profile,
        "parameters": found.curve(profile).parameters,
        "rows": rows_of(found.life_table(profile).to_dict()),
    }
    return [{**found.record(), "profiles": [table]}]


def oldest_records():
    return [mortkit_records.oldest(dataset(SCHEME), above).record() for above in (90, 95)]


TWINS = {
    "fit makeham NATION --where year=2020 --ages 30-90 --fixed c=1e-4 --scale-errors": fit_records,
    f"fit brass {SWISS} --ages 30-70 --standard woolhouse": relative_fit_records,
    "compare --laws gompertz,makeham,weibull --ages 30-80 --rank-by bic --folds 3": compare_records,
    "graduate --ages 30-80 --level 90%": graduate_records,
    "graduate --ages 30-80 --level 0.9 --laws beard,kannisto": lambda: graduate_records(
        ["beard", "kannisto"]
    ),
    f"discover {SWISS} --terms youth-step,old-logistic --laws gompertz --seed 3": discover_records,
    "read NATION --where year=2020": read_records,
    f"exposure {SCHEME} --by sex --amounts --width 5": exposure_records,
    f"effects gompertz {SCHEME} --hazard sex --profile sex=male": effects_records,
    f"oldest {SCHEME} --above 95,90": oldest_records,
}


def plain(value):
    """As strict JSON holds it."""
    if isinstance(value, np.generic | np.ndarray):
        return plain(value.tolist())
    if hasattr(value, "items"):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@pytest.mark.parametrize("line", TWINS)
def test_the_json_is_what_python_gives(line):
    arguments = [NATION if word == "NATION" else word for word in line.split()]
    printed = command(*arguments, "--format", "json").json
    for record, expected in zip(printed, TWINS[line](), strict=True):
        # The two spell their advice differently, so warnings are compared by their codes.
        codes = [note["code"] for note in record.pop("notes", [])]
        assert codes == [note.code for note in expected.get("warnings", [])]
        expected = {key: value for key, value in expected.items() if key != "notes"}
        assert {**record, "warnings": None} == plain({**expected, "warnings": None})
        assert record["made_with"]["mortkit-core"] == mortkit.__version__


def test_what_compare_sums_up_and_saves_is_public_too(tmp_path):
    laws, saved = ["gompertz", "kannisto"], tmp_path / "best.json"
    options = "--where", "sex=female", "--ages", "60-95", "--laws", ",".join(laws)
    text = command("compare", NATION, *options, "--save", saved).out
    found = mortkit.compare_many(read(NATION, where={"sex": "female"}), laws, ages=(60, 95))
    for row in standings(found):
        figures = rf"{row['constants']} +{row['best']} +\S+ +{row['relative_error']:.1%}"
        assert re.search(rf"(?m)^{row['law']} +{figures}", text)
    for kept, comparison in zip(load(saved), found, strict=True):
        best = comparison[0]
        if best.unusable:
            best = mortkit.graduate(comparison.data, laws, ages=(60, 95))
        assert json.loads(kept.to_json())["parameters"] == best.parameters


def test_every_command_that_computes_has_such_a_test():
    def computes(name):
        usage = command(name, "--help-all").out.partition("\n\n")[0]
        return "DATA" in usage and "--format" in usage

    tested = {line.split()[0] for line in TWINS}
    for name, (file, test) in ELSEWHERE.items():
        assert f"def {test}(" in (ROOT / "tests" / file).read_text("utf-8")
        tested.add(name)
    assert set(filter(computes, installed_commands())) - tested == set()
