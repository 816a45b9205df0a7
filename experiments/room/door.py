"""Lets stations into a room, and passes on what they say. Nothing that one of them sends can disturb the others."""

from contextlib import suppress

from experiments.errors import InputError
from experiments.room.codes import Lock, TooManyTries
from experiments.room.place import Link, Place
from experiments.room.room import Room
from experiments.room.wire import Answer, FromStation, Hello, Leave, Malformed, Note, Unlock, Unlocked
from experiments.session.journal import StorageError
from experiments.session.players import AWAITED, AWAY, BACK
from experiments.session.views import RollDice


class Barred(Exception):
    def __init__(self, reason: str, *, final: bool = True, kind: str = "") -> None:
        """A browser says the `kind` of refusal in the subjects' language, and any other as it stands."""
        super().__init__(reason)
        self.final = final
        self.kind = kind


class Door:
    def __init__(self, room: Room) -> None:
        self._room = room
        self._join = Lock(room.settings.join_code)
        code = room.runner.design.experimenter_code
        self._experimenter = None if code is None else Lock(code)
        self._moved: set[str] = set()  # stations whose seat was taken from them
        self._replaced: set[str] = set()  # stations whose seat another took while their link was down
        # For each seat that has been joined and not freed: its browser, or "" for a window.
        self._holders = {e.data["seat"]: e.data.get("browser", "") for e in room.journal.events("station")}

    def check(self, hello: Hello, address: str, *, browser: bool = False) -> Place:
        """The place that `admit` would give."""
        room, code = self._room, hello.code.strip().upper()
        if hello.session not in ("", room.runner.header.session):
            raise Barred(
                "The server is running another session. This station waits until its own is resumed. "
                "To take part in the new one, close the station and join again.",
                final=False,
                kind="other_session",
            )
        place = room.places.get(hello.seat)
        returning = place is not None and place.station == hello.station
        try:
            # A station that was in before cannot be locked out by somebody else's guesses from its address.
            if not (self._join.fits(code) if returning else self._join.opens(code, address)):
                raise Barred(
                    "That is not this room's join code. The server's window and the monitor show it.", kind="wrong_code"
                )
        except TooManyTries as error:
            raise Barred(str(error), final=False, kind="locked") from None
        if place is None:
            seats = f"1 to {len(room.places)}" if room.places else "all played by bots"
            raise Barred(f"This room has no seat {hello.seat} for a station. Its seats are {seats}.", kind="no_seat")
        if hello.bot and not room.runner.header.simulated:
            raise Barred("A bot may join only a room that was started with --rehearsal.")
        # One that names no session has shown no subject anything. It may have lost to a dead station's late hello.
        if hello.station in self._moved or (hello.station in self._replaced and (browser or hello.session)):
            raise Barred(f"Seat {hello.seat} has been moved away from this station.", kind="moved")
        # Every subject at a browser can read the code, so a link that is down for a moment must not free a seat.
        held = browser and place.booking and self._holders.get(hello.seat, hello.station) != hello.station
        if held or (place.link and not returning):
            where = f" at {place.link.address}" if place.link else ""
            raise Barred(f"Seat {hello.seat} is in use{where}. To move it, free it in the monitor.", kind="in_use")
        return place

    def admit(self, hello: Hello, link: Link, *, browser: bool = False) -> Place:
        room, place = self._room, self.check(hello, link.address, browser=browser)
        returning = place.station == hello.station
        if place.station and not returning:
            self._replaced.add(place.station)
        self._replaced.discard(hello.station)
        if not returning:
            place.unattended.clear()
        place.station, place.is_bot, place.is_browser = hello.station, hello.bot, browser
        self._holders[hello.seat] = hello.station if browser else ""
        if not room.closed:
            event = {"seat": hello.seat, "returning": returning, "tracker": hello.tracker}
            room.journal.append("station", event | ({"browser": hello.station} if browser else {}))
            with suppress(StorageError):  # the room tries again
                room.journal.commit()  # so that a server which dies now is known to have a station waiting
        place.connect(link)
        return place

    def holds(self, place: Place) -> bool:
        """Whether a browser would be refused this seat until it is freed."""
        return place.link is not None or (place.booking is not None and place.number in self._holders)

    def free(self, place: Place) -> None:
        """Let another PC take this seat, even though its own still answers."""
        holder = self._holders.pop(place.number, "")
        if station := place.station or holder:
            self._moved.add(station)
        if place.link:
            place.link.close()
        place.link = place.station = None

    def hear(self, place: Place, message: FromStation) -> None:
        match message:
            case Answer():
                place.unattended.discard(AWAITED)
                dice = isinstance(place.asked, RollDice) and message.step == place.showing.step
                if dice and not self._is_experimenter(message.code, place):
                    place.ask_again("Dice were typed without the experimenter's code.")
                else:
                    place.take(message)
            case Note() if not self._room.closed:
                place.note(message.what)
                place.unattended |= {AWAY, AWAITED} & {message.what}
                place.unattended.discard({BACK: AWAY, "continued": AWAITED}.get(message.what, ""))
            case Unlock() if place.link:
                place.link.send(Unlocked(right=self._is_experimenter(message.code, place)))
            case Leave() if self._is_experimenter(message.code, place):
                try:
                    self._room.remove(place, "ended by the experimenter at the station")
                except InputError as error:
                    place.problem = str(error)
            case Hello():
                raise Malformed("A station says hello only once.")

    def _is_experimenter(self, code: str, place: Place) -> bool:
        try:
            return self._experimenter is None or self._experimenter.opens(code, str(place.number))
        except TooManyTries:
            place.problem = "Five wrong experimenter's codes were typed here, so none is accepted for a minute."
            return False
