"""Results for people: terminal text, explanations, pages and output files."""
