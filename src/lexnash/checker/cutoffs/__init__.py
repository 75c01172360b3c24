"""Confirms the proofs of an instance with priorities. docs/priorities.md says why each step is sound."""
