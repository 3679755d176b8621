"""Layer 3: the saved form of a fit."""
