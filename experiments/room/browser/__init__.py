"""A browser as a seat. Its screens run in the server, and its page only paints their shapes and reports input."""
