"""The workbench's commands, offered through the same hook as anyone's.

Each is a module of this folder with `add_arguments(parser)` and `run(args)`.
"""

import mortkit
from mortkit_workbench._cli.command import WORKBENCH, Command, command_plugins

# The name, the module and the summary, in the order of `mortkit --help`.
_COMMANDS = [
    ("graduate", "graduate", "smooth rates and a life table, and why that curve was chosen"),
    ("compare", "compare", "fit every suitable law, and rank them"),
    ("fit", "fit", "fit one law to each population"),
    ("table", "table", "life tables, from data or from a law"),
    ("annuity", "annuity", "annuities and death benefits on one life or two"),
    ("report", "report", "write a report that a reviewer can sign off"),
    ("read", "read", "show what is understood of a file, or write it as a tidy table"),
    ("experience", "experience", "actual deaths against those that a standard table expects"),
    ("exposure", "exposure", "deaths and exposure by age, from individual records"),
    ("effects", "effects", "how sex, class or time change a law, with a test"),
    ("oldest", "oldest", "test for a plateau and a limit at the oldest ages"),
    ("discover", "discover", "search sums of terms for better laws"),
    ("laws", "laws", "list the laws, or describe one"),
    ("fitters", "listings", "list the fitters"),
    ("diagnostics", "listings", "list the diagnostics"),
    ("plugins", "listings", "list the plugins, and any problems with them"),
    ("datasets", "listings", "list the bundled data sets"),
    ("new-plugin", "new_plugin", "start a distribution that holds your own law"),
    ("check-law", "check_law", "test that a law is sound"),
]


@mortkit.hookimpl
def mortkit_commands() -> list[Command]:
    return [
        Command.from_module(name, summary, f"{__package__}.{module}")
        for name, module, summary in _COMMANDS
    ]


def installed_commands() -> dict[str, tuple[Command, str]]:
    """Every command by name, with the distribution that it comes from."""
    offers = command_plugins()
    found = {name: (command, offers.plugin_of[name]) for name, command in offers.items()}
    if WORKBENCH in offers.versions:
        return found
    # An editable install that was updated by `git pull` alone lacks the entry point.
    return found | {command.name: (command, WORKBENCH) for command in mortkit_commands()}
