"""Layer 3: the evidence for diagnostics, and the running of them."""
