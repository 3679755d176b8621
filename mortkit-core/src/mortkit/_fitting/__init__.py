"""From observations to fits: objectives, the batched solver, and its results."""
