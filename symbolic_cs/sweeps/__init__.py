"""Grids of points: their definition, evaluation and storage."""
