"""The mortkit command: it finds the subcommand, parses its options, and runs it.

Subcommands come from plugins, the workbench's own among them (see `own_commands`). What all of them
share is done here: the two levels of help, --plugins and --debug, the showing of warnings, and one
line on standard error for whatever ends a run early.
"""

import argparse
import contextlib
import difflib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import mortkit
from mortkit import MortkitError, MortkitWarning, Note
from mortkit_workbench._cli import values
from mortkit_workbench._cli.command import WORKBENCH, Command
from mortkit_workbench._cli.messages import tell
from mortkit_workbench._cli.own_commands import installed_commands
from mortkit_workbench._cli.parser import BAD_INPUT, Parser, advanced, flags_of
from mortkit_workbench._presenting.flags import in_flags, offering
from mortkit_workbench._presenting.termination import on_termination

# A shell's exit code for a signal is this plus the signal's number, as for SIGINT and SIGPIPE.
_SIGNALLED = 128
_INTERRUPTED = 130
_PIPE_CLOSED = 141
# The commands in the manual that other distributions bring.
_INSTALLED_APART = {"forecast": "mortkit-forecast"}


class _Terminated(KeyboardInterrupt):
    """Unwinds a run as Ctrl-C does, so that workers are stopped and drafts are removed."""

    def __init__(self, number: int) -> None:
        self.code = _SIGNALLED + number


def _terminate(number: int) -> None:
    raise _Terminated(number)


def main(arguments: Sequence[str] | None = None) -> int:
    _prepare_streams()
    try:
        with on_termination(_terminate), _warnings_told_once():
            return _run(list(sys.argv[1:] if arguments is None else arguments))
    except SystemExit as stop:
        if isinstance(stop.code, str):
            tell(Note.of(stop.code).after("error: "))
            return BAD_INPUT
        return stop.code or 0
    except _Terminated as stop:
        return stop.code
    except KeyboardInterrupt:
        tell("Interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED


def _run(arguments: list[str]) -> int:
    if arguments[:1] == ["help"]:
        arguments = [*arguments[1:], "--help"]
    # The shared options are read first, since they decide which plugins are loaded, and how.
    early = Parser("mortkit")
    _add_shared_options(early)
    shared, others = early.parse_known_args(arguments)
    try:
        with _tracebacks_shown() if shared.debug else contextlib.nullcontext():
            if not others or others[0].startswith("-"):
                return _without_command(others)
            command, plugin = _named(others[0], shared.plugins)
            with _limited_to(shared.plugins), _blaming(command, plugin):
                parser = _parser_of(command, plugin)
                if shared.help or shared.help_all:
                    print(parser.format_help() if shared.help_all else parser.short_help(), end="")
                    return 0
                return _parse_and_run(command, parser, arguments)
    except MortkitError as error:
        tell(error.note.after("error: "))
    except MemoryError:
        tell("error: There is not enough memory for this. Split the file, or use fewer --jobs.")
    return BAD_INPUT


def _parse_and_run(command: Command, parser: Parser, arguments: list[str]) -> int:
    parser.set_defaults(command=command.name, arguments=arguments)
    rest = list(arguments)
    rest.remove(command.name)
    args = parser.parse_intermixed_args(rest)
    with offering(flags_of(parser)):
        try:
            return int(command.run(args) or 0)
        except MortkitError as error:
            # Spelt here, where it is known which flags the command has.
            error.note = Note.of(in_flags(error.note))
            raise


def _add_shared_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("every command")
    add = group.add_argument
    add("-h", "--help", action="store_true", help="show the options that most people need")
    add("--help-all", action="store_true", help="show every option")
    add(
        "--plugins",
        action="extend",
        type=values.names,
        metavar="NAME,NAME",
        help="use laws, fitters, diagnostics and file formats from these distributions alone",
    )
    add("--debug", action="store_true", help="show the traceback of each failure")
    advanced(group)


def _limited_to(plugins: list[str] | None) -> contextlib.AbstractContextManager[Any]:
    if plugins == []:
        raise MortkitError("--plugins is empty. Name at least one, or leave it out for all.")
    return contextlib.nullcontext() if plugins is None else mortkit.using_plugins(plugins)


def _named(name: str, plugins: list[str] | None) -> tuple[Command, str]:
    """The command, and the distribution that it comes from."""
    with _limited_to(plugins):
        commands = installed_commands()
    if name not in commands:
        # To type a command is to ask for it, so --plugins need not name its distribution too.
        commands = installed_commands()
    if name in _INSTALLED_APART and name not in commands:
        template = (
            "mortkit {name} comes with the distribution {plugin}, which is not installed or is "
            "broken. In mortkit's folder, run python -m pip install ./{plugin}"
        )
        plugin = _INSTALLED_APART[name]
        raise MortkitError(Note("command-not-installed", template, name=name, plugin=plugin))
    if name not in commands:
        near = difflib.get_close_matches(name.lower(), commands, n=1)
        hint = f"; try {near[0]}" if near else "; if a plugin brings it, check mortkit plugins"
        Parser("mortkit").error(f"there is no command {name!r}{hint}")
    return commands[name]


def _parser_of(command: Command, plugin: str) -> Parser:
    summary = command.summary
    parser = Parser(f"mortkit {command.name}", f"{summary[:1].upper()}{summary[1:]}.")
    command.add_arguments(parser)
    _add_shared_options(parser)
    parser.set_defaults(made_by=plugin)
    return parser


@contextlib.contextmanager
def _blaming(command: Command, plugin: str) -> Iterator[None]:
    """A fault in a plugin's command is reported under the plugin's name."""
    try:
        yield
    except (MortkitError, MemoryError, BrokenPipeError):
        raise
    except Exception as error:
        if plugin == WORKBENCH:
            raise
        note = Note(
            "command-failed",
            "The command {command} of {plugin} failed ({cause}). --debug shows where.",
            command=command.name,
            plugin=plugin,
            cause=f"{type(error).__name__}: {' '.join(str(error).split())}",
        )
        raise MortkitError(note) from error


def _without_command(arguments: list[str]) -> int:
    parser = Parser("mortkit")
    parser.add_argument("--version", action="store_true")
    if parser.parse_args(arguments).version:
        print(f"mortkit {mortkit.made_with(WORKBENCH)[WORKBENCH]}")
        return 0
    commands = installed_commands()
    width = max(map(len, commands)) + 2
    print("usage: mortkit COMMAND [options]\n\nFit, rank and use laws of mortality.\n\ncommands:")
    for name, (command, _) in commands.items():
        print(f"  {name:<{width}}{command.summary}")
    print("\nBegin with mortkit graduate, or mortkit compare. Each command has its own --help.")
    print("mortkit --version shows the version.")
    return 0


@contextlib.contextmanager
def _tracebacks_shown() -> Iterator[None]:
    """Those that the core logs when a plugin fails, and that of an error which ends the run."""
    import logging

    log, handler = logging.getLogger("mortkit"), logging.StreamHandler()
    level = log.level
    log.setLevel(logging.DEBUG)
    log.addHandler(handler)
    try:
        yield
    except (ValueError, MemoryError):
        log.debug("The command stopped here:", exc_info=True)
        raise
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _prepare_streams() -> None:
    """Formulas hold Greek letters. A pipe gets UTF-8, and a terminal what it can show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")


@contextlib.contextmanager
def _warnings_told_once() -> Iterator[None]:
    told: set[str] = set()

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if (note := Note.of(message)) not in told:
            told.add(note)
            tell(note.after("warning: "))

    with warnings.catch_warnings():
        warnings.showwarning = show
        warnings.simplefilter("always", MortkitWarning)
        yield
