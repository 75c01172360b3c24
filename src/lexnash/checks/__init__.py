"""Validity and fairness, as definitions."""
