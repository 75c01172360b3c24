"""One file for each method, and the parts that they share."""
