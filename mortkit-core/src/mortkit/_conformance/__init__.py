"""The checks behind mortkit.testing."""
