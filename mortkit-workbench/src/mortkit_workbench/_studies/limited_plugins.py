"""Carrying a limit on the plugins to a worker.

`mortkit.using_plugins` goes with the core's own tasks. Work that is handed to an executor directly
must take the names along, since neither a thread nor another process inherits them.
"""

import contextvars
import functools
from collections.abc import Callable
from typing import Any

import mortkit
from mortkit import MortkitError


def with_plugins(
    names: tuple[str, ...], function: Callable[..., Any], /, *arguments: Any, **keywords: Any
) -> Any:
    """Call a function with the plugins of these distributions alone."""
    # A copy, since two threads cannot be in one context.
    return _context(names).copy().run(function, *arguments, **keywords)


@functools.cache
def _context(names: tuple[str, ...]) -> contextvars.Context:
    """Kept, because looking the names up can take longer than a task does."""
    with mortkit.using_plugins([name for name in names if _is_installed(name)]):
        return contextvars.copy_context()


def _is_installed(name: str) -> bool:
    """A worker may lack a plugin that it has no use for, such as a file format's."""
    try:
        mortkit.using_plugins([name])
    except MortkitError:
        return False
    return True
