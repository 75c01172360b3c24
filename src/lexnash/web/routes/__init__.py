"""The API and the pages. A route reads its request, makes one or two calls, and shows what they give."""
