"""Life tables and life contingencies."""
