"""Exact numbers, vectors, rotations and spin operators. Nothing here knows about clusters."""
