"""The paper's figures, and those that this package adds."""
