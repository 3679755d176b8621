"""The life table as a value, and a curve's own table."""
