"""The mortkit command. Each subcommand is a module with `add_arguments(parser)` and `run(args)`."""

import argparse
import contextlib
import difflib
import importlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from mortkit_workbench._cli.messages import tell

_COMMANDS = {
    "graduate": ("graduate", "the law to use, why, and its life table"),
    "compare": ("compare", "fit every suitable law, and rank them"),
    "fit": ("fit", "fit one law to each population"),
    "table": ("table", "life tables, from data or from a law"),
    "annuity": ("annuity", "annuities and death benefits on one life or two"),
    "report": ("report", "write a comparison as one HTML page"),
    "read": ("read", "show what is understood of a file, or write it as a tidy table"),
    "experience": ("experience", "actual deaths against those that a standard table expects"),
    "exposure": ("exposure", "deaths and exposure by age, from individual records"),
    "effects": ("effects", "how sex, class or time change a law, with a test"),
    "oldest": ("oldest", "test for a plateau and a limit at the oldest ages"),
    "discover": ("discover", "search sums of terms for better laws"),
    "laws": ("laws", "list the laws, or describe one"),
    "fitters": ("listings", "list the fitters"),
    "diagnostics": ("listings", "list the diagnostics"),
    "plugins": ("listings", "list the plugins, and any problems with them"),
    "datasets": ("listings", "list the bundled data sets"),
    "new-plugin": ("new_plugin", "start a distribution that holds your own law"),
    "check-law": ("check_law", "test that a law is sound"),
}
_BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"error: {message}. See {self.prog} --help.\n")


def main(arguments: Sequence[str] | None = None) -> int:
    _prepare_streams()
    try:
        with warnings.catch_warnings():
            return _run(list(sys.argv[1:] if arguments is None else arguments))
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        tell("Interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED


def _run(arguments: list[str]) -> int:
    if arguments[:1] == ["--debug"] and arguments[1:]:
        arguments = [arguments[1], "--debug", *arguments[2:]]
    if not arguments or arguments[0] not in _COMMANDS:
        _without_command(arguments)
    name, (module_name, purpose) = arguments[0], _COMMANDS[arguments[0]]
    from mortkit import MortkitError, MortkitWarning

    module = importlib.import_module(f"{__name__}.{module_name}")
    parser = _Parser(
        prog=f"mortkit {name}",
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        allow_abbrev=False,
    )
    parser.set_defaults(command=name, arguments=arguments)
    module.add_arguments(parser)
    parser.add_argument("--debug", action="store_true", help="show the traceback of each failure")
    _show_warnings_once()
    warnings.simplefilter("always", MortkitWarning)
    args = parser.parse_intermixed_args(arguments[1:])
    try:
        with _tracebacks_shown() if args.debug else contextlib.nullcontext():
            return int(module.run(args) or 0)
    except MortkitError as error:
        tell(f"error: {error}")
    except MemoryError:
        tell("error: There is not enough memory for this. Split the file, or use fewer --jobs.")
    return _BAD_INPUT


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


def _without_command(arguments: list[str]) -> NoReturn:
    listing = "\n".join(f"  {name:<13}{purpose}" for name, (_, purpose) in _COMMANDS.items())
    parser = _Parser(
        prog="mortkit",
        usage="mortkit COMMAND [options]",
        description=f"Fit, rank and use laws of mortality.\n\ncommands:\n{listing}",
        epilog="Begin with: mortkit graduate, or mortkit compare\nEach command has its own --help.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="show the version")
    if arguments and not arguments[0].startswith("-"):
        near = difflib.get_close_matches(arguments[0].lower(), _COMMANDS, n=1)
        parser.error(f"there is no command {arguments[0]!r}" + "".join(f"; try {n}" for n in near))
    if parser.parse_args(arguments).version:
        from importlib.metadata import version

        print(f"mortkit {version('mortkit-workbench')}")
    else:
        parser.print_help()
    parser.exit()


def _prepare_streams() -> None:
    """Formulas hold Greek letters. A pipe gets UTF-8, and a terminal what it can show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")


def _show_warnings_once() -> None:
    shown: set[str] = set()

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            tell(f"warning: {message}")

    warnings.showwarning = show
