"""What the methods share: their conditions, and the walk of the paper's searches."""
