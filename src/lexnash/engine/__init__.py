"""All of the method `auto`: the aims in order, the start, branching, the polish, and the bound that others borrow."""
