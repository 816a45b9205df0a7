"""What analysis knows of the reversal bandit."""
