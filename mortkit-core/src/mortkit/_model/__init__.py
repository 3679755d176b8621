"""Layer 0: the values that every plugin shares, from Law and Curve to Fitter and Diagnostic."""
