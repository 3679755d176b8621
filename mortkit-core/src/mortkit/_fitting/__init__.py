"""Layer 2: the batched solver, from observations to plain solutions."""
