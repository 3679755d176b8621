"""What tests of every distribution share."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
OUTSIDE = ROOT.parent / "shared" / "outside"

needs_outside = pytest.mark.skipif(
    not OUTSIDE.is_dir(), reason="the publishers' files may not be redistributed, and are absent"
)
