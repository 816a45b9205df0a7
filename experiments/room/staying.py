"""A station that stays up, and takes its seat in one session after another."""

import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from experiments.errors import InputError
from experiments.room.connection import Connection
from experiments.session.players import Stopped
from experiments.session.texts import Words
from experiments.session.views import CheckIn
from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.display import Display
from experiments.station.screen import INSIDE, Screen
from experiments.station.shapes import Typeface
from experiments.station.station import Station

log = logging.getLogger("typelab")

AFTER_REFUSAL_S = 15.0  # a room shuts out an address that gives five wrong codes in a minute

Until = Callable[[], object]
Idle = Callable[[Until, str], Awaitable[None]]  # passes the time until something holds, and may show a problem


class Between(CheckIn, frozen=True):
    """Like a check-in, it comes before any session that could be aborted."""

    problem: str  # for the experimenter


class BetweenScreen(Screen[Between]):
    rereadable = False

    def draw(self, canvas: Canvas) -> None:
        self.card(canvas, self.words("room.wait"), self.words("room.between"), 100)
        canvas.paragraph(self.view.problem, INSIDE._replace(y=INSIDE.y + 200, height=90), size=15, colour=theme.MUTED)


class _Over(Exception):
    """What an idle station waited for has come."""


def idle_window(display: Display, words: Words, typeface: Typeface, code: str | None) -> Idle:
    """It raises Stopped if the experimenter closes the station."""

    async def idle(until: Until, problem: str) -> None:
        def heed() -> None:
            if until():
                raise _Over

        station = Station(display, {Between: BetweenScreen}, words, typeface, code, None, heed)
        with suppress(_Over):
            await station.respond(Between(problem=problem), "")

    return idle


async def idle_bot(until: Until, problem: str) -> None:
    while not until():
        time.sleep(0.05)


async def stay(connect: Callable[[], Connection], sit: Callable[[Connection], Awaitable[bool]], idle: Idle) -> bool:
    """Returns when the experimenter closes the station, with False if a subject's day was under way.

    `sit` plays one session, and returns whether it is over. A refusal ends the station only before the first.
    """
    has_sat = False
    with suppress(Stopped):
        while True:
            connection = connect()
            try:
                connection.open()
                await idle(lambda: connection.show or connection.refusal, "")  # noqa: B023
                if connection.refusal:
                    raise InputError(connection.refusal)
                if not await sit(connection):
                    return False
                has_sat = connection.done = True
                await idle(lambda: connection.refusal, "")  # noqa: B023
                raise InputError(connection.refusal)
            except InputError as error:
                has_sat |= connection.superseded
                if not has_sat:
                    raise
                problem = "" if connection.superseded else str(error)
            finally:
                connection.close()
            if problem:
                log.warning("%s Trying again ...", problem)
                again_s = time.monotonic() + AFTER_REFUSAL_S
                await idle(lambda: time.monotonic() > again_s, problem)  # noqa: B023
    return True
