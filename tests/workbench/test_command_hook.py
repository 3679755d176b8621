"""Commands that plugins bring, and what every command shares: help, --plugins and the parser."""

import argparse
import json
import re

import pytest

import mortkit
from installed import FLAT_LAW, command_with, install
from mortkit_workbench import Command, commands
from mortkit_workbench._cli import _parser_of
from mortkit_workbench._cli.own_commands import installed_commands
from mortkit_workbench._cli.parser import Parser
from support import command

SWISS = "swiss-1921-counts"
GROUP = ["mortkit.commands"]
# With a line for the prompt, this fits a window of 40.
SCREEN_LINES = 39
OFFER = """
from mortkit_workbench import Command

@hookimpl
def mortkit_commands():
    return [{}]
"""
BROKEN = {
    "unimportable": ("import no_such_module", "could not be loaded"),
    "rubbish": (OFFER.format("'seen'"), "not a mortkit_workbench.Command"),
    "clashing": (OFFER.format("Command('fit', 'mine', print, print)"), "workbench has that name"),
    "misspelt": (OFFER.format("").replace("_commands", "_comands"), "mean mortkit_commands"),
    "misnamed": (OFFER.format("Command('--x', 'mine', print, print)"), "in lower case"),
}
SEEN = """
import mortkit
from mortkit_workbench import commands

def add_arguments(parser):
    commands.add_workers(parser)

def plugins_of_laws():
    return sorted({law.plugin for law in mortkit.laws()})

def run(args):
    with commands.executor(args) as workers:
        print(*workers.submit(plugins_of_laws).result() if workers else plugins_of_laws())
    return 7
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    for name, (source, _) in BROKEN.items():
        install(folder, name, source, GROUP)
    (folder / "seen_command.py").write_text(SEEN)
    offered = "Command.from_module('seen', 'name the plugins', 'seen_command'), "
    offered += "Command('crash', 'fail', lambda parser: None, lambda args: 1 / 0), "
    offered += "Command.from_module('lazy', 'fail only when run', 'no_such_module')"
    install(
        folder, "sound", OFFER.format(offered) + FLAT_LAW.format(name="flat"), [*GROUP, "mortkit"]
    )
    install(folder, "modeller", "1 / 0", ["mortkit.other_things"])
    return folder


def test_a_broken_plugin_is_named_and_harms_nothing(folder):
    listing = command_with(folder, "plugins", "--format", "json")
    records = {record["name"]: record for record in json.loads(listing.stdout)}
    for name, (_, words) in BROKEN.items():
        assert words in records[name]["problems"][0]
        assert listing.stderr.count(f"warning: Plugin {name}:") == 1
    assert "ZeroDivisionError" in records["modeller"]["problems"][0]
    sound = records["sound"]
    assert (sound["commands"], sound["laws"], sound["problems"]) == (
        ["seen", "crash", "lazy"],
        ["flat"],
        [],
    )
    assert "fit" in records["mortkit-workbench"]["commands"]
    assert re.search(r"\n  seen +name the plugins\n", command_with(folder, "--help").stdout)


@pytest.mark.parametrize(("name", "cause"), [("crash", "ZeroDivision"), ("lazy", "ModuleNotFound")])
def test_a_command_that_fails_is_blamed_on_its_plugin(folder, name, cause):
    result = command_with(folder, name, "--plugins", "sound")
    assert result.returncode == 2
    assert result.stderr.startswith(f"error: The command {name} of sound failed ({cause}")
    assert len(result.stderr.splitlines()) == 1


def test_plugins_limits_the_workers_of_a_plugins_command(folder):
    result = command_with(folder, "seen", "--plugins", "laws-classic", "--jobs", 2)
    assert (result.returncode, result.stdout) == (7, "mortkit-laws-classic\n")


def test_plugins_that_are_left_out_are_not_even_loaded(folder):
    arguments = "fit", "makeham", SWISS, "--ages", "30-70", "--format", "json"
    result = command_with(folder, *arguments, "--plugins", "mortkit-laws-classic")
    (record,) = json.loads(result.stdout)
    assert (record["diagnostics"], "Plugin" in result.stderr) == ({}, False)
    assert "mortkit-laws-classic" in record["made_with"]
    assert "mortkit-diagnostics" not in record["made_with"]


@pytest.mark.parametrize(
    ("names", "words"),
    [("laws-clasic", "Did you mean mortkit-laws-classic"), (",", "--plugins is empty")],
)
def test_a_bad_list_of_plugins_is_refused(names, words):
    result = command("laws", "--plugins", names)
    assert (result.code, result.out) == (2, "")
    assert words in result.err


def test_a_missing_forecast_says_what_to_install(monkeypatch):
    monkeypatch.setattr("mortkit_workbench._cli.installed_commands", dict)
    result = command("forecast", SWISS)
    assert (result.code, "pip install ./mortkit-forecast" in result.err) == (2, True)


@pytest.mark.parametrize("name", installed_commands())
def test_shared_options_take_the_same_values_in_every_command(name):
    options = _parser_of(*installed_commands()[name])._option_string_actions
    for flag, kind in {"--ages": commands.age_range, "--level": commands.level}.items():
        assert flag not in options or options[flag].type is kind
    assert ("--include-open" in options) == ("--exclude-open" in options)


def test_the_limit_ends_with_the_run():
    both = "--plugins", "laws-classic", "--plugins", "diagnostics"
    assert "siler" not in command("laws", *both).out
    assert "chi-square" in command("diagnostics", *both).out
    assert mortkit.law("siler").name == "siler"


@pytest.mark.parametrize("name", installed_commands())
def test_help_fits_a_screen_and_help_all_has_the_rest(name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    short, whole = command(name, "--help"), command(name, "--help-all")
    assert (short.code, whole.code) == (0, 0)
    assert len(short.out.splitlines()) <= SCREEN_LINES
    listed = [set(re.findall(r"(?m)^  (-[\w-]+)", one.out)) for one in (short, whole)]
    assert listed[0] | {"--plugins", "--debug"} <= listed[1]
    assert "--help-all" in short.out


@pytest.fixture
def parser():
    parser = Parser("mortkit mine")
    group = parser.add_argument_group("mine")
    group.add_argument("-s", "--size", type=commands.number, default=1.0)
    group.add_argument("--many", action="append")
    group.add_argument("--on", action="store_true")
    group.add_argument("--off", dest="on", action="store_false")
    group.add_argument("--loud", action=argparse.BooleanOptionalAction)
    group.add_argument("--needed", required=True)
    commands.advanced(group)
    commands.essential(parser, "--many")
    return parser


def test_short_help_shows_what_is_essential_or_required(parser):
    assert re.findall(r"(?m)^  (-[\w-]+)", parser.short_help()) == ["--needed", "--many"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--size 2 --size 3", "--size is given twice"),
        ("--size 1 -s 3", "-s is given twice"),
        ("--size=2 --size=1", "--size is given twice"),
        ("--on --off", "--on and --off contradict"),
        ("--loud --no-loud", "--loud and --no-loud contradict"),
    ],
)
def test_no_repeated_option_is_dropped(parser, arguments, words, capsys):
    with pytest.raises(SystemExit, match="2"):
        parser.parse_intermixed_args(["--needed=x", *arguments.split()])
    assert words in capsys.readouterr().err


def test_a_repeat_that_loses_nothing_is_allowed(parser):
    arguments = "--needed x -s 2 --size 2.0 --many a --many b"
    args = parser.parse_intermixed_args(arguments.split())
    assert (args.size, args.many) == (2, ["a", "b"])


@pytest.mark.parametrize("repeat", ["--ages 30-60 --ages 30-70", "--include-open --exclude-open"])
def test_our_own_commands_refuse_a_repeat(repeat):
    result = command("fit", "gompertz", SWISS, *repeat.split())
    assert (result.code, result.out, result.err.count("error:")) == (2, "", 1)


def test_a_command_needs_functions():
    with pytest.raises(TypeError, match="run"):
        Command("mine", "do it", print, None)
