"""The parser that every command is given, a plugin's too.

It is argparse's, with three changes. An error is one line. An option that holds one value is
refused if it is given two, where argparse would keep the last in silence. And there are two
levels of help: --help gives only the names of the options that were marked as advanced.
"""

import argparse
import re
import shutil
import textwrap
from collections.abc import Sequence
from typing import Any, NoReturn

BAD_INPUT = 2
# Help is never wider than the results are, in characters.
_WIDEST = 100
# The column at which an option's meaning begins.
_MEANING_COLUMN = 28
# The actions of argparse that replace a value. The others add to it.
_STORING: list[Any] = [None, "store", "store_const", "store_true", "store_false"]
_STORING += [argparse.BooleanOptionalAction]


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str = "") -> None:
        super().__init__(
            prog,
            description=description,
            formatter_class=_formatter,
            allow_abbrev=False,
            add_help=False,
        )
        # For each value that has been set: the flag that set it, and to what.
        self.given: dict[str, tuple[str, Any]] = {}
        # argparse takes only plain negative numbers as values, and would take -1% for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")
        # A parser shares these with its groups.
        for kind in _STORING:
            self.register("action", kind, _only_once(self._registry_get("action", kind, kind)))

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"error: {message}. See {self.prog} --help.\n")

    def short_help(self) -> str:
        """One screen: the arguments, the options that most people need, and the others' names."""
        needed = [one for one in self._actions if one.required or not one.option_strings]
        optional = [one for one in self._actions if one not in needed]
        shown = [one for one in optional if not getattr(one, "advanced", False)]
        formatter = _formatter(f"{self.prog} [options]")
        formatter.add_usage(None, needed, [])
        formatter.add_text(self.description)
        formatter.start_section(None)
        formatter.add_arguments([*sorted(needed, key=lambda one: bool(one.option_strings)), *shown])
        formatter.end_section()
        formatter.add_text(self.epilog)
        lines = [line for line in formatter.format_help().splitlines() if line]
        others = [flag for one in optional if one not in shown for flag in one.option_strings]
        more = f"--help-all also explains: {' '.join(others)}"
        lines += textwrap.wrap(more, _width(), subsequent_indent=" " * 4, break_on_hyphens=False)
        return "\n".join(lines) + "\n"


def advanced(parser: Any, *flags: str) -> None:
    """Have ``--help`` only name some options. They work as before; ``--help-all`` has them.

    Parameters
    ----------
    parser : argparse.ArgumentParser or one of its groups
    *flags : str
        Such as "--seed". With none, all the options that a group has so far.
    """
    for action in _actions(parser, flags):
        action.advanced = True


def essential(parser: Any, *flags: str) -> None:
    """Show in ``--help`` some shared options that are advanced in other commands.

    Parameters
    ----------
    parser : argparse.ArgumentParser or one of its groups
    *flags : str
        Such as "--by". With none, all the options that a group has so far.
    """
    for action in _actions(parser, flags):
        action.advanced = False


def flags_of(parser: argparse.ArgumentParser) -> set[str]:
    return set(parser._option_string_actions)


def _actions(parser: Any, flags: Sequence[str]) -> list[Any]:
    if flags:
        return [parser._option_string_actions[flag] for flag in flags]
    return list(getattr(parser, "_group_actions", parser._actions))


def _only_once(storing: Any) -> Any:
    """One of argparse's actions, changed so that it never overwrites what the user gave."""

    class OnlyOnce(storing):  # type: ignore[misc]
        def __call__(self, parser: Parser, found: Any, values: Any, flag: Any = None) -> None:
            super().__call__(parser, found, values, flag)
            if flag is None:
                return
            value = getattr(found, self.dest)
            earlier_flag, earlier = parser.given.setdefault(self.dest, (flag, value))
            if earlier is value or earlier == value:
                return
            if earlier_flag in self.option_strings and self.nargs != 0:
                parser.error(f"{flag} is given twice, and takes one value. Keep one")
            parser.error(f"{earlier_flag} and {flag} contradict each other. Keep one")

    return OnlyOnce


def _width() -> int:
    return min(shutil.get_terminal_size((_WIDEST, 24)).columns, _WIDEST)


def _formatter(prog: str) -> argparse.HelpFormatter:
    return argparse.HelpFormatter(prog, max_help_position=_MEANING_COLUMN, width=_width())
