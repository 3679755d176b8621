"""What a check raises."""


class Fault(Exception):
    """What is wrong with a law, a fitter or a diagnostic, and how to mend it."""
