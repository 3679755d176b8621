"""Rewording a message changes no behaviour.

Each command is run twice, once with all of mortkit's messages in another alphabet. Turned back,
the exit code, the results and the warnings must be the same to the letter.
"""

import json
import os
import re
import subprocess
import sys

import pytest

from installed import command_with, install
from reworded import BACK
from support import CASES, ROOT, command

SWISS, SCHEME = "swiss-1921-counts", "simulated-scheme"
# Each gives warnings, notes or an error. Those that succeed are run as JSON too.
RESULTS = [
    f"fit siler {SWISS} --ages 60-80",
    "fit makeham REGIONS",
    "compare --ages 76-80 --laws gompertz,siler,heligman-pollard,thiele",
    "graduate REGIONS --laws gompertz,makeham",
    "graduate --ages 40-80 --laws makeham,beard",
    "graduate --ages 40-80 --plugins laws-classic",
    "table REGIONS --intervals",
    f"table {SWISS} --law makeham --intervals --multiple 0.8",
    f"annuity {SWISS} --law makeham --age 65 --age 60 --interest 3% --intervals",
    f"experience {SWISS} --standard woolhouse",
    f"exposure {SCHEME} --by sex",
    f"effects makeham {SCHEME} --hazard sex,year --profile year=2050",
    f"oldest {SCHEME} --above 100,130",
    "discover REGIONS --terms old-logistic --laws gompertz",
]
REFUSALS = [
    f"fit gompetz {SWISS}",
    f"fit gompertz {SWISS} --ages 200-300",
    f"table {SWISS}",
    "fit brass REGIONS --standard bertrand-1889",
    "annuity REGIONS --age 65 --age 60 --interest 3% --life region=east --life region=north",
]
# The reader chooses among readings by what goes wrong with each.
FILES = sorted(CASES.glob("*/*.csv"))
MATCHING_PLUGIN = """
from mortkit_workbench import Command

def run(args):
    return int("converge" in mortkit.Note("stuck", "It did not converge."))

@hookimpl
def mortkit_commands():
    return [Command("matching", "go by the English", lambda parser: None, run)]
"""


def run_reworded(commands, *path):
    done = subprocess.run(
        [sys.executable, ROOT / "tests" / "reworded.py"],
        input=json.dumps(commands),
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, path))},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def turned_back(text):
    """JSON spells the other letters as escapes."""
    unescaped = re.sub(r"\\u(05[3-7][0-9a-f])", lambda found: chr(int(found[1], 16)), text)
    return unescaped.translate(BACK)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """For each command's line, what it gave as it is, and what it gave reworded."""
    regions = tmp_path_factory.mktemp("rewording") / "regions.csv"
    rows = ["region,age,deaths,exposure"]
    for region, level in {"north": 9, "south": 1, "empty": 0}.items():
        for step, age in enumerate([*range(60, 75), "75+"]):
            rows.append(f"{region},{age},{level * (1 + step % 4) * (1 + step) // 3},900")
    regions.write_text("\n".join(rows))
    lines = [*RESULTS, *(f"{line} --format json" for line in RESULTS), *REFUSALS]
    commands = {
        line: [str(regions) if w == "REGIONS" else w for w in line.split()] for line in lines
    }
    commands |= {f"read {path.parent.name}/{path.name}": ["read", str(path)] for path in FILES}
    outcomes = run_reworded(list(commands.values()))
    return {
        line: (command(*arguments), outcome)
        for (line, arguments), outcome in zip(commands.items(), outcomes, strict=True)
    }


def test_every_outcome_is_the_same(runs):
    def outcomes_differ(plain, other):
        return list(plain) != [other[0], turned_back(other[1]), turned_back(other[2])]

    assert [line for line, pair in runs.items() if outcomes_differ(*pair)] == []


def test_the_runs_have_messages_to_reword(runs):
    for line in REFUSALS:
        assert (runs[line][0].code, "error: " in runs[line][1][2]) == (2, False), line
    for line in RESULTS:
        assert runs[line][0].code == 0, line
    assert len(set(codes_in(runs))) >= 15


def test_every_note_of_a_result_has_a_code_of_its_own(runs):
    assert "other" not in codes_in(runs)


def codes_in(runs):
    records = (record for line in RESULTS for record in runs[f"{line} --format json"][0].json)
    return [note["code"] for record in records for note in record["notes"]]


def test_code_that_goes_by_the_english_would_be_caught(tmp_path):
    install(tmp_path, "matching", MATCHING_PLUGIN, ["mortkit.commands"])
    ((code, _, _),) = run_reworded([["matching"]], tmp_path)
    assert (command_with(tmp_path, "matching").returncode, code) == (1, 0)
