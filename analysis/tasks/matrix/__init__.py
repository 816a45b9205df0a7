"""What analysis knows of the 3x3 games."""
