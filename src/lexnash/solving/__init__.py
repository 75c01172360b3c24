"""The entry points: solve, verify and solve_many."""
