"""Stage 1: from a path, a stream or a frame to sheets of text cells."""
