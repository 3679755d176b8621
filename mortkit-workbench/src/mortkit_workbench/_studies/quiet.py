"""Work whose warnings do not reach the user at once.

Those of a step that the user never sees are dropped. Those of one population among many are kept
in its result, with any error, so that the other populations go on.
"""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from mortkit import MortkitError, MortkitWarning, Note


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """A fit has given its warnings already, and a picture of it need not repeat them."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", MortkitWarning)
        yield


@contextlib.contextmanager
def notes_kept_in(result: Any) -> Iterator[None]:
    """Add each warning of some work to `result.warnings` once, and set any `result.error`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MortkitWarning)
        try:
            yield
        except MortkitError as error:
            result.error = error.note
    notes = [*result.warnings, *(warning.message for warning in caught)]
    result.warnings = list(dict.fromkeys(map(Note.of, notes)))
