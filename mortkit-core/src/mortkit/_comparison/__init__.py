"""Layer 5: ranking laws, and choosing one to use."""
