"""Where the machines stand on the page. Screens draw them there, and bots look there."""

from devices.gaze.samples import Area
from experiments.tasks.bandit.rules import Colour, Side

CROSS = (640.0, 360.0)
# Each area leaves a margin around its machine, for the tracker's error.
PLACES: dict[Side, Area] = {"left": Area(130, 130, 380, 460), "right": Area(770, 130, 380, 460)}


def areas(blue_side: Side) -> dict[Colour, Area]:
    return {"blue": PLACES[blue_side], "green": PLACES["left" if blue_side == "right" else "right"]}
