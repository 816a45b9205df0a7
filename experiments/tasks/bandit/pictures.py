"""The slot machines and the coins."""

from typing import NamedTuple

from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.shapes import Rect
from experiments.tasks.bandit.rules import Colour


class Paint(NamedTuple):
    body: str
    dark: str
    tint: str


# Equally light, so that neither draws the eye. Each machine also bears its colour's name, for the colour-blind.
PAINTS: dict[Colour, Paint] = {
    "blue": Paint("#2f74e0", "#1b4a97", "#cfe0fb"),
    "green": Paint("#17883f", "#0e5828", "#c6e8d0"),
}
METAL, DARK_METAL, GOLD, RED = "#c9d0da", "#7d8898", "#f2c14e", "#d1342f"
REELS = {None: "???", True: "777", False: "♣★♦"}  # a loss has no 7, so that it cannot look like a near miss


def draw_machine(canvas: Canvas, x: float, y: float, colour: Colour, name: str, won: bool | None = None) -> None:
    """Centred on x and y. The two are mirror images, with the lever away from the middle."""
    paint = PAINTS[colour]
    out = -1 if x < theme.WIDTH / 2 else 1

    def box(dy: float, width: float, height: float, fill: str, radius: float, dx: float = 0) -> None:
        canvas.box(Rect(x + dx - width / 2, y + dy - height / 2, width, height), fill, radius=radius)

    box(-25, 8, 110, DARK_METAL, 4, out * 144)
    box(30, 34, 40, DARK_METAL, 8, out * 134)
    canvas.disc(x + out * 144, y - 88, 15, RED)
    box(-128, 200, 110, paint.dark, 46)
    box(28, 244, 270, paint.body, 20)
    box(168, 268, 30, paint.dark, 10)
    canvas.text(name, x, y - 134, 150, size=28, bold=True, colour=theme.PANEL, align="centre")
    for place in range(-2, 3):
        canvas.disc(x + 28 * place, y - 168 + 1.5 * place**2, 4.5, GOLD)
    box(-24, 212, 116, paint.dark, 12)
    for place in (-1, 0, 1):
        box(-24, 60, 96, theme.PANEL, 7, 67 * place)
        symbol = REELS[won][place + 1]
        canvas.text(symbol, x + 67 * place, y - 24, 48, size=52, bold=True, colour=paint.body, align="centre")
        box(64, 48, 20, GOLD if place == 0 else METAL, 10, 62 * place)
    box(119, 140, 38, paint.dark, 9)
    box(127, 116, 10, METAL, 5)


def draw_coins(canvas: Canvas, x: float, y: float, *, crossed: bool) -> None:
    for dx in (-54, 54):
        canvas.disc(x + dx, y, 48, DARK_METAL)
        canvas.disc(x + dx, y, 44, "#e2e7ee")
        canvas.disc(x + dx, y, 35, METAL, DARK_METAL)
        canvas.text("★", x + dx, y - 1, 60, size=44, colour=DARK_METAL, align="centre")
    if crossed:
        for slope in (-1, 1):
            canvas.stroke([(x - 88, y - 60 * slope), (x + 88, y + 60 * slope)], 15, RED)
