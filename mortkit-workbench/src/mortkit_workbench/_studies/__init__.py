"""Studies: experience, adjustments, discovery and the HMD's protocol.

Each takes what the reading floor gives and returns numbers. None draws, or writes a file.
"""
