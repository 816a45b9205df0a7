"""What the commands share once they run. Unlike the commands' own modules, these may be slow to import."""
