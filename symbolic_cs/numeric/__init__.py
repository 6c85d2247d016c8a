"""Step 5 of the paper, the linear program, and the convex roof that it bounds."""
