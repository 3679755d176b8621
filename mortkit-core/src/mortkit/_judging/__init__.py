"""How good a fit is: diagnostics, uncertainty and comparison."""
