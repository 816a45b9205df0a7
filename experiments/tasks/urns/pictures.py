"""Urns, cards and balls. Marked balls are black and the others white, so no colour vision is needed."""

from collections.abc import Sequence
from math import ceil

from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.shapes import Rect

GLASS, RIM = "#dfe7f1", "#7d8ba0"


def draw_ball(canvas: Canvas, x: float, y: float, radius: float, *, marked: bool) -> None:
    canvas.disc(x, y, radius, theme.INK if marked else theme.PANEL, theme.INK)


def draw_urn(canvas: Canvas, body: Rect, balls: int, marked: int) -> None:
    """A jar whose neck stands above `body`, filled from the bottom with the marked balls first."""
    middle = body.centre[0]
    canvas.box(Rect(middle - 56, body.y - 22, 112, 30), GLASS, border=RIM)
    canvas.box(Rect(middle - 70, body.y - 32, 140, 14), RIM, radius=7)
    canvas.box(body, GLASS, radius=40, border=RIM)
    across = 3 if balls <= 9 else 4 if balls <= 12 else 5
    pitch = min(56, (body.width - 36) / across, (body.height - 30) / ceil(balls / across))
    for place in range(balls):
        row, column = divmod(place, across)
        in_row = min(across, balls - row * across)
        x, y = middle + (column - (in_row - 1) / 2) * pitch, body.bottom - 16 - (row + 0.5) * pitch
        draw_ball(canvas, x, y, 0.43 * pitch, marked=place < marked)


def draw_cards(canvas: Canvas, area: Rect, letters: Sequence[tuple[str, bool]]) -> None:
    """Each card's letter, and whether it is one of urn A's."""
    pitch = min(52, area.width / len(letters))
    left = area.centre[0] - pitch * len(letters) / 2
    for place, (letter, of_a) in enumerate(letters):
        card = Rect(left + (place + 0.07) * pitch, area.y, 0.86 * pitch, area.height)
        canvas.box(card, theme.ACCENT_TINT if of_a else theme.CAUTION_TINT, radius=5, border=RIM)
        canvas.text(letter, *card.centre, card.width - 6, size=22, bold=True, align="centre")


def draw_batch(canvas: Canvas, area: Rect, batch: Sequence[bool] | None, draws: int) -> None:
    """A batch that is still to come is a row of dots, which cannot be taken for white balls."""
    pitch = min(60, area.height, area.width / draws)
    for place in range(draws):
        x, y = area.centre[0] + (place - (draws - 1) / 2) * pitch, area.centre[1]
        if batch is None:
            canvas.disc(x, y, 3, theme.FAINT)
        else:
            draw_ball(canvas, x, y, 0.42 * pitch, marked=batch[place])
