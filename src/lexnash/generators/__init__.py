"""Random instances and the paper's constructions."""
