"""The monitor's addresses. The token in the first one is traded for a cookie, so it stays out of the address bar."""

import asyncio
from importlib.resources import files
from typing import Any

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from jinja2 import Environment
from pydantic import ValidationError

from experiments.errors import InputError
from experiments.room.codes import Lock, TooManyTries
from experiments.room.headers import DOCUMENT, PAGE
from experiments.room.monitor.desk import Desk, Order
from experiments.session.outputs import pages

ASSETS = {"monitor.css": "text/css", "monitor.js": "text/javascript"}
MAX_ORDER_BYTES = 10_000


def routes(desk: Desk) -> APIRouter:
    room = desk.room
    lock = Lock(room.settings.token)
    cookie = f"typelab-{room.runner.header.session}"

    def check(token: str, request: Request) -> None:
        if lock.fits(token):  # too long to guess, so others' wrong tries need not shut the experimenter out
            return
        try:
            if token:
                lock.opens(token, request.client.host if request.client else "")
        except TooManyTries as error:
            raise HTTPException(429, str(error)) from None
        raise HTTPException(403, "Open the monitor by the whole address that `typelab serve` printed.")

    async def signed_in(request: Request) -> None:
        check(request.cookies.get(cookie) or request.headers.get("Authorization", "").partition(" ")[2], request)

    router, private = APIRouter(), [Depends(signed_in)]

    @router.get("/monitor")
    async def page(request: Request, token: str = "") -> Response:
        if not token:
            await signed_in(request)
            return HTMLResponse(_asset("monitor.html"), headers=PAGE)
        check(token, request)
        response = RedirectResponse("/monitor", 303, headers=PAGE)
        response.set_cookie(cookie, token, path="/monitor", httponly=True, samesite="lax", secure=room.settings.tls)
        return response

    @router.get("/monitor/state", dependencies=private)
    async def state() -> Response:
        return JSONResponse(desk.state(), headers=PAGE)

    @router.post("/monitor/order", dependencies=private)
    async def order(request: Request) -> dict[str, Any]:
        # Another site's form cannot send this type.
        if request.headers.get("Content-Type", "").partition(";")[0] != "application/json":
            raise HTTPException(415, "An order is JSON.")
        body = b""
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_ORDER_BYTES:
                raise HTTPException(413, "The order is too long.")
        try:
            return {"detail": desk.carry_out(Order.model_validate_json(body))}
        except ValidationError as error:
            raise HTTPException(400, f"The order is malformed: {error.errors()[0]['msg']}.") from None
        except InputError as error:
            raise HTTPException(409, str(error)) from None

    @router.get("/monitor/{name}", dependencies=private)
    async def document(name: str) -> Response:
        report = room.journal.folder / "report.html"
        if name in ASSETS:
            return Response(_asset(name), media_type=ASSETS[name], headers=PAGE)
        if name == "live.svg" and "plot" in desk.live:
            return Response(desk.live["plot"], media_type="image/svg+xml", headers=DOCUMENT)
        if name == "report.html" and report.is_file():
            return HTMLResponse(report.read_bytes(), headers=DOCUMENT)
        if name == "links.html" and desk.site:
            return HTMLResponse(await asyncio.to_thread(_links, desk), headers=DOCUMENT)
        if name in ("payment-sheet.html", "receipts.html"):
            record = room.runner.record
            return HTMLResponse(dict(pages(record, record.payments()))[name], headers=DOCUMENT)
        raise HTTPException(404, "There is no such page yet.")

    return router


def _links(desk: Desk) -> str:
    """A slip for each desk, with a QR code for a tablet's camera."""
    import segno

    room = desk.room
    links = {number: desk.link(number) for number in room.places}
    seats = [(number, link, segno.make_qr(link, mask=0).svg_inline(scale=3)) for number, link in links.items()]
    template = Environment(autoescape=True).from_string(_asset("links.html"))
    return template.render(
        seats=seats,
        code=room.settings.join_code,
        local=room.settings.local,
        words=room.runner.texts.words,
        language=room.runner.design.language.replace("_", "-"),
    )


def _asset(name: str) -> str:
    return files("experiments.room.monitor").joinpath(name).read_text(encoding="utf-8")
