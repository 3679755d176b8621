"""Stage 2: from a sheet to drafts, the raw columns of each population."""
