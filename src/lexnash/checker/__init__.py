"""Confirms a certificate of stages. docs/checker.md states its format and why it is sound.

This package uses nothing of the solver. It decides with whole numbers, rationals and outward-rounded intervals.
"""
