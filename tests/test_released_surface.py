"""A program written against a release keeps working."""

from public_surface import surface
from support import ROOT


def test_every_released_name_argument_flag_and_key_is_still_there():
    released = (ROOT / "tests" / "released_surface.txt").read_text("utf-8").splitlines()
    assert len(released) > 1000
    assert sorted(set(released) - set(surface())) == []
