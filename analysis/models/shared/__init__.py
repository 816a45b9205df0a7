"""What two or more models build on. No model imports another."""
