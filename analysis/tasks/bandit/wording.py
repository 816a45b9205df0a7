"""Names and cells that the bandit's report uses throughout."""

import math

BELIEFS = {1: "green", 2: "unsure", 3: "blue"}
AFTER = {"green_loss": "Green lost", "green_win": "Green won", "blue_loss": "Blue lost", "blue_win": "Blue won"}
MEANINGS = {
    "bayesian": "takes the machine that Bayes's rule favours, apart from lapses",
    "pseudo-bayesian": "has Bayesian beliefs, and follows them more often the stronger they are",
    "reinforcement": "moves the chosen machine's value towards each outcome",
    "win-stay": "responds to the last outcome only",
}


def with_error(estimate: float, sd: float, digits: int = 2) -> str:
    if math.isnan(estimate):
        return "–"
    return f"{estimate:.{digits}f}" + ("" if math.isnan(sd) else f" ({sd:.{digits}f})")
