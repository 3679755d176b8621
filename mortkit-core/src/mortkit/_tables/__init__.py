"""Layer 5: life tables from data, and life contingencies."""
