"""Layer 1: the hooks, the discovery of plugins, the registry, and the core's own plugin."""
