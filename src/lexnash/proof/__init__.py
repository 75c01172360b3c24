"""The exact search behind `optimal`, and certificates of prices. docs/proof.md says why they are sound."""
