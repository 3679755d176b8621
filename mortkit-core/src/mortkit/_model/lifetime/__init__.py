"""Following lives to their end, on any curve or table."""
