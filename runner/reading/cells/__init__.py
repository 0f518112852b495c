"""What the text of one cell means: a number, a date, an age, a heading or a unit."""
