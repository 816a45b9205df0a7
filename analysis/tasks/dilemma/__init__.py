"""What analysis knows of the repeated prisoner's dilemma."""
