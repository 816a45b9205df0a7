"""The two-armed reversal bandit of Kayaba (2013), chapter 2."""
