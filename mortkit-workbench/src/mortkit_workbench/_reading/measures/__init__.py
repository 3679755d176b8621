"""Stage 3: from drafts to schedules, whose measures are identified, scaled and paired."""
