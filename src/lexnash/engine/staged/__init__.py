"""The path for any rules: an exact branch-and-price for each aim in turn, whose every bound is the checker's."""
