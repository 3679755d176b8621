"""Refusals that concern one sheet or one member of an archive, and need not stop the rest."""

from mortkit import MortkitError


class NoMortality(MortkitError):
    """The table holds something else. Other sheets, or other members of an archive, may do."""


class Unrecognised(NoMortality):
    """The table has numbers by age, but does not say what they are."""


class NoAges(NoMortality):
    """There is no table by age at all, as on a cover sheet."""
