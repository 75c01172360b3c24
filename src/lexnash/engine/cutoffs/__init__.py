"""The search under priorities: a tree over cut-offs. docs/priorities.md describes it."""
