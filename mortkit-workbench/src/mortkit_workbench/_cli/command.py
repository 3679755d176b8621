"""What a plugin gives through the hook `mortkit_commands`, and the loading of that hook.

This module imports little, since every plugin that brings a command loads it at each start.
"""

import argparse
import importlib
import re
from collections.abc import Callable
from typing import Any, Self

import attrs

import mortkit
from mortkit import MortkitError

WORKBENCH = "mortkit-workbench"
COMMAND_GROUP = "mortkit.commands"


def _check_name(command: Any, field: Any, name: Any) -> None:
    if not (isinstance(name, str) and re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name)):
        raise MortkitError(
            f"A command's name is in lower case, with hyphens between its words; not {name!r}."
        )


@attrs.frozen
class Command:
    """A subcommand of ``mortkit``.

    A plugin returns these from ``mortkit_commands()``, in the entry-point group
    ``mortkit.commands``. Each gets --help, --help-all, --plugins and --debug without asking.

    Parameters
    ----------
    name : str
        What is typed after ``mortkit``.
    summary : str
        Its line in ``mortkit --help``: a phrase in lower case, with no full stop.
    add_arguments : callable
        Is given an `argparse.ArgumentParser`, and adds the command's options.
    run : callable
        Is given the parsed arguments. It returns an exit code, or None for success, and raises
        `mortkit.MortkitError` for bad input.

    Examples
    --------
    >>> from mortkit_workbench import Command
    >>> Command("hello", "say hello", lambda parser: None, lambda args: print("Hello")).name
    'hello'
    """

    name: str = attrs.field(validator=_check_name)
    summary: str = attrs.field(validator=attrs.validators.instance_of(str))
    add_arguments: Callable[[argparse.ArgumentParser], object] = attrs.field(
        validator=attrs.validators.is_callable(), repr=False
    )
    run: Callable[[argparse.Namespace], int | None] = attrs.field(
        validator=attrs.validators.is_callable(), repr=False
    )

    @classmethod
    def from_module(cls, name: str, summary: str, module: str) -> Self:
        """A command whose module is imported only when it is run, so that others start quickly.

        Parameters
        ----------
        name, summary : str
            As for `Command`.
        module : str
            The full name of a module that has ``add_arguments(parser)`` and ``run(args)``.

        Returns
        -------
        Command
        """
        return cls(
            name,
            summary,
            lambda parser: importlib.import_module(module).add_arguments(parser),
            lambda args: importlib.import_module(module).run(args),
        )


def command_plugins() -> "mortkit.Offers[Command]":
    return mortkit.load_plugins(COMMAND_GROUP, "mortkit_commands", Command)
