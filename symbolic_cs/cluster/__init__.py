"""Step 1 of the paper: sites, local frames and the point group."""
