"""All that a participant reads, in their language: the ballot, the slip, the result and the letters."""
