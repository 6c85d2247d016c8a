"""Steps 2 to 4 of the paper, in exact arithmetic."""
