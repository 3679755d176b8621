"""Work from tables of mortality: adjustments, cohorts, annuities, and actual against expected."""
