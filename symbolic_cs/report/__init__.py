"""LaTeX, text, JSON and plots."""
