"""Layer 3: confidence intervals and bands, by the delta method or the bootstrap."""
