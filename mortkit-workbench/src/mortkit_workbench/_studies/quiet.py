"""Working without warnings, for steps whose results the user never sees."""

import contextlib
import warnings
from collections.abc import Iterator

import numpy as np

from mortkit import MortkitWarning


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """A fit has given its warnings already, and a picture of it need not repeat them."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", MortkitWarning)
        yield
