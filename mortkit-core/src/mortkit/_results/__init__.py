"""Layer 4: fit, Fit and its collections."""
