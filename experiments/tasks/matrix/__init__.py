"""Symmetric 3x3 games, played against everybody else (Haruvy, Stahl and Wilson 2001)."""
