"""Single plots. Each draws on one matplotlib axes, by default on a new figure, and returns it."""
