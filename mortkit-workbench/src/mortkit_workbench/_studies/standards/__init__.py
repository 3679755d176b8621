"""Work from a standard table: adjustments, generations, and actual against expected."""
