"""An allocation as its organiser sees it, to and from the library. Nothing here knows of HTTP or the database."""
