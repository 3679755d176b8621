"""Errors and warnings from Python calls, checked as the command would word them."""

import contextlib
import re

import pytest

from mortkit import MortkitError, MortkitWarning
from mortkit_workbench.commands import in_flags


@contextlib.contextmanager
def refused(pattern):
    with pytest.raises(MortkitError) as caught:
        yield caught
    assert re.search(f"(?s){pattern}", message := in_flags(caught.value.note)), message


@contextlib.contextmanager
def warned(pattern):
    with pytest.warns(MortkitWarning) as caught:
        yield caught
    messages = [in_flags(warning.message.note) for warning in caught]
    assert all(re.search(f"(?s){pattern}", message) for message in messages), messages
