"""Presenting: text, workbooks, figures and the report, and writing them to files."""
