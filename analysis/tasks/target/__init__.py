"""What analysis knows of the target task."""
