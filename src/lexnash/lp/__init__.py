"""The configuration LP: its master problem, column generation and rounding."""
