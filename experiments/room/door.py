"""Lets stations into a room, and passes on what they say. Nothing that one of them sends can disturb the others."""

from experiments.errors import InputError
from experiments.room.codes import Lock, TooManyTries
from experiments.room.place import Link, Place
from experiments.room.room import Room
from experiments.room.wire import Answer, FromStation, Hello, Leave, Malformed, Note, Unlock, Unlocked
from experiments.session.players import AWAITED, AWAY, BACK
from experiments.session.views import RollDice


class Barred(Exception):
    def __init__(self, reason: str, *, final: bool = True) -> None:
        super().__init__(reason)
        self.final = final


class Door:
    def __init__(self, room: Room) -> None:
        self._room = room
        self._join = Lock(room.settings.join_code)
        code = room.runner.design.experimenter_code
        self._experimenter = None if code is None else Lock(code)
        self._moved: set[str] = set()  # stations whose seat was taken from them

    def admit(self, hello: Hello, link: Link) -> Place:
        room, code = self._room, hello.code.strip().upper()
        if hello.session not in ("", room.runner.header.session):
            raise Barred(
                "The server is running another session. This station waits until its own is resumed. "
                "To take part in the new one, close the station and join again.",
                final=False,
            )
        place = room.places.get(hello.seat)
        returning = place is not None and place.station == hello.station
        try:
            # A station that was in before cannot be locked out by somebody else's guesses from its address.
            if not (self._join.fits(code) if returning else self._join.opens(code, link.address)):
                raise Barred("That is not this room's join code. The server's window and the monitor show it.")
        except TooManyTries as error:
            raise Barred(str(error), final=False) from None
        if place is None:
            seats = f"1 to {len(room.places)}" if room.places else "all played by bots"
            raise Barred(f"This room has no seat {hello.seat} for a station. Its seats are {seats}.")
        if hello.bot and not room.runner.header.simulated:
            raise Barred("A bot may join only a room that was started with --rehearsal.")
        if hello.station in self._moved:
            raise Barred(f"Seat {hello.seat} has been moved away from this station.")
        if place.link and not returning:
            raise Barred(f"Seat {hello.seat} is in use at {place.link.address}. To move it, free it in the monitor.")
        if place.station and not returning:
            self._moved.add(place.station)
        if not returning:
            place.unattended.clear()
        place.station, place.is_bot = hello.station, hello.bot
        if not room.closed:
            room.journal.append("station", {"seat": hello.seat, "returning": returning, "tracker": hello.tracker})
        place.connect(link)
        return place

    def free(self, place: Place) -> None:
        """Let another PC take this seat, even though its own still answers."""
        if place.station:
            self._moved.add(place.station)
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
