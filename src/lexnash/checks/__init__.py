"""Checks of allocations, bounds and optimality. Nothing here uses an LP solver."""
