"""Flows: who can be served, and the best assignment of one good each."""
