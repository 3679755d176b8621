"""What the text of one cell says: an age, a number, a measure, a sex or a year."""
