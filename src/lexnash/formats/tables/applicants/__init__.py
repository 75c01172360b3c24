"""A table of the other side's rankings. Both sides' names are known by then, so they show its shape."""
