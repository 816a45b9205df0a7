"""What analysis knows of the investment game."""
