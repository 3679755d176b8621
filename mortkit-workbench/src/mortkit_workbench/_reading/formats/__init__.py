"""Stage 1: from a path, a stream or a frame to sheets of text cells.

What only archives, workbooks or JSON need is imported when one is met.
"""
