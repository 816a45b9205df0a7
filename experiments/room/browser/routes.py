"""The subjects' addresses: the page, its files, and its socket."""

import asyncio
import json
from functools import cache
from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response, WebSocket
from fastapi.responses import HTMLResponse
from jinja2 import Environment

from experiments.room.browser import messages
from experiments.room.browser.seats import BrowserSeats, Visit, refused
from experiments.room.door import Barred
from experiments.room.headers import PAGE
from experiments.room.sockets import HELLO_S, SocketLink, opened
from experiments.room.wire import Malformed

ASSETS = {"seat.css": "text/css"} | dict.fromkeys(("seat.js", "paint.js", "input.js", "field.js"), "text/javascript")
FOR_THE_SESSION = PAGE | {"Cache-Control": "private, max-age=86400"}  # their addresses change with it
WRITES = 20  # what a message costs, against the limit on their rate, if it leads to a write to the disk


def routes(seats: BrowserSeats) -> APIRouter:
    router, runner = APIRouter(), seats.room.runner

    @cache
    def html() -> str:
        template = Environment(autoescape=True).from_string(_asset("seat.html"))
        language = runner.design.language.replace("_", "-")
        return template.render(
            words=runner.texts.words, language=language, session=runner.header.session, refusal=seats.refusal
        )

    @router.get("/")
    async def page() -> Response:
        return HTMLResponse(html(), headers=PAGE)

    @router.get("/seat/{name}")
    async def asset(name: str) -> Response:
        if name in ASSETS:
            return Response(_asset(name), media_type=ASSETS[name], headers=PAGE)
        if name in ("regular.ttf", "bold.ttf"):
            font = _font(seats.typeface.bold if name == "bold.ttf" else seats.typeface.regular)
            return Response(font, media_type="font/ttf", headers=FOR_THE_SESSION)
        raise HTTPException(404, "There is no such file.")

    @router.get("/seat/picture/{digest}")
    async def picture(digest: str) -> Response:
        """Only a page that has been let in is told the digests."""
        if found := seats.pictures.get(digest):
            return Response(found.data, media_type=found.mime, headers=FOR_THE_SESSION)
        raise HTTPException(404, "There is no such picture.")

    @router.websocket(messages.PATH)
    async def socket(connection: WebSocket) -> None:
        async with opened(connection) as link:
            await _talk(link, seats)

    return router


async def _talk(link: SocketLink, seats: BrowserSeats) -> None:
    visit: Visit | None = None
    try:
        hello = messages.from_page(await asyncio.wait_for(link.read(), HELLO_S), messages.MAX_HELLO_BYTES)
        if not isinstance(hello, messages.Hello):
            raise Malformed("A page says hello first.")
        visit = seats.admit(hello, link)
        link.send(json.dumps({"type": "seated", "pictures": list(seats.pictures)}))
        seat, cost = visit.seat, WRITES
        while True:
            await asyncio.sleep(seat.delay_s(cost))
            message = messages.from_page(await link.read())
            if seat.visit is not visit:
                return
            if isinstance(message, messages.Hello):
                raise Malformed("A page says hello only once.")
            if isinstance(message, messages.Ping):
                link.send('{"type":"pong"}')
            else:
                seat.page.hear(message)
            cost = WRITES if message.type == "away" else 1 + len(getattr(message, "value", "")) // 500
    except Barred as barred:
        link.send(refused(barred))
    except Malformed as error:
        link.send(refused(Barred(str(error), final=False, kind="malformed")))
        if visit:
            visit.seat.place.problem = str(error)
    finally:
        if visit:
            visit.close()


@cache
def _asset(name: str) -> str:
    return files("experiments.room.browser").joinpath(name).read_text(encoding="utf-8")


@cache
def _font(file: str) -> bytes:
    return Path(file).read_bytes()
