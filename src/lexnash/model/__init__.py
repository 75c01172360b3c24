"""Instances, exact values, rules, objectives and results."""
