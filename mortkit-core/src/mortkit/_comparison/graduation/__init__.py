"""Choosing one curve to make tables from."""
