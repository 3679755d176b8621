"""The law human-pattern: its curve, its prior and its estimator."""
