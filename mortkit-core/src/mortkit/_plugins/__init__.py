"""The hooks, and the discovery of what plugins offer through them."""
