"""What a joined PC does: it shows what the server sends to a person or a bot, and sends their answers back."""

from collections.abc import Callable, Mapping
from copy import copy
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from devices.gaze.tracker import Tracker
from experiments.errors import InputError
from experiments.room import wire
from experiments.room.line import Line
from experiments.room.screens import HeldScreen, WaitingScreen
from experiments.session import views
from experiments.session.pictures import Album
from experiments.session.players import Aborted, Briefing, Player, Relay, Reply, Stopped
from experiments.session.task import Task
from experiments.session.texts import Words
from experiments.station.display import Display
from experiments.station.screen import Screen
from experiments.station.shapes import Typeface
from experiments.station.station import SHARED_SCREENS, Station

LINGER_S = 1.0  # for so long an answered screen stays, before the subject is told of a slow link
NO_LINK = wire.Show.of(wire.Waiting(reason="connection"))


class _Withdrawn(Exception):
    """The server has something else to show."""


@lru_cache(maxsize=16)
def _words(templates: tuple[tuple[str, str], ...], locale: str, currency: str) -> Words:
    """The browser seats of one server share these, so that each text is compiled once."""
    return Words(dict(templates), locale, currency)


class Terminal:
    def __init__(self, connection: Line, task: Task[Any], *, check: bool = True) -> None:
        assert connection.brief is not None
        if check and task.fingerprint() != connection.brief.script:
            raise InputError(f"This PC has another version of {task.name} than the server. Install the same on both.")
        self._connection = connection
        self._task = task
        self._screens: Mapping[Any, Any] = {**task.screens(), wire.Waiting: WaitingScreen}
        self._take(connection.brief)
        self._showing: wire.Show | None = None
        self._held = False

    async def seat_person(
        self,
        display: Display,
        tracker: Tracker | None,
        typeface: Typeface | None = None,
        new_station: Callable[..., Station] | None = None,
    ) -> bool:
        """Returns whether the subject's day is over. If it is not, the seat can be joined again."""
        connection, brief = self._connection, self._brief
        code = self._unlocks if brief.has_code else None
        typeface = typeface or Typeface.load(brief.font)
        station = (new_station or Station)(display, self._screens, self._words, typeface, code, tracker, self._heed)
        station.interrupt()
        try:
            while True:
                show = self._showing = self._next(station)
                if show is NO_LINK:
                    station.interrupt()
                view = self._view(show)
                try:
                    reply = await station.respond(view, show.step, show.limit)
                except _Withdrawn:
                    self._held = False
                except Aborted:
                    connection.tell(wire.Leave(code=connection.code))
                except Stopped:
                    return isinstance(view, views.Farewell) or show.last
                else:
                    if isinstance(view, views.Farewell):
                        return True
                    self._answer(show, view, reply, LINGER_S)
        finally:
            station.rest()

    async def seat_bot(self, bot: Relay, subject: str) -> None:
        connection = self._connection
        while not (show := self._next(bot)).last:
            if not show.step or connection.paused:
                with connection.changed:
                    connection.changed.wait_for(lambda: self._due() is not show and not connection.paused, 0.2)
                continue
            view = self._view(show)
            if isinstance(view, views.CheckIn) and view.refused:
                raise InputError(f"The server refused the id {subject!r}.")
            if isinstance(view, views.QuizQuestion) and (view.attempt > 1 or view.count != len(bot.playing.questions)):
                raise InputError("The bot cannot pass this quiz. Give it the server's design with --design.")
            if isinstance(view, views.CheckIn | views.ConfirmId):
                reply = Reply(subject if isinstance(view, views.CheckIn) else True, "bot")
            else:
                reply = await bot.respond(view, show.step)
            self._answer(show, view, reply, 0)

    def _next(self, player: Player) -> wire.Show:
        connection = self._connection
        with connection.changed:
            show, brief = self._due(), connection.briefed
        assert brief is not None
        if brief is not self._brief:
            self._take(brief)
        player.brief(
            Briefing(brief.subject, self._words, brief.pages, lambda w: connection.tell(wire.Note(what=w)), brief.part)
        )
        return show

    def _take(self, brief: wire.Brief) -> None:
        for_a_station = {f"pause.{key}": brief.words[f"room.{key}"] for key in ("stop", "stop_text", "abort_text")}
        self._brief = brief
        self._words = copy(_words(tuple((brief.words | for_a_station).items()), brief.locale, brief.currency))
        self._words.pictures = Album(lambda: self._connection.pictures.get(brief.part, {}))
        part = next((part for part in self._task.parts if part.name == brief.part), self._task)
        self._views = {view.__name__: view for view in (*SHARED_SCREENS, *part.screens(), wire.Waiting)}

    def _due(self) -> wire.Show:
        """An open question stays open without a link, and its answer is sent when there is one again."""
        connection = self._connection
        if connection.refusal:
            raise InputError(connection.refusal)
        show = connection.show
        assert show is not None
        stranded = not connection.online and not show.step and show.view != views.Farewell.__name__ and not show.last
        return NO_LINK if stranded or connection.unacknowledged else show

    def _answer(self, show: wire.Show, view: views.View[Any], reply: Reply, linger_s: float) -> None:
        connection = self._connection
        if show.step:
            adapter = views.answer_adapter(type(view))
            value = None if reply.ran_out else adapter.dump_python(view.accept(reply.answer), mode="json")
            connection.answer(show, value, reply)
            with connection.changed:
                connection.changed.wait_for(lambda: not connection.unacknowledged, linger_s)

    def _view(self, show: wire.Show) -> views.View[Any]:
        try:
            return self._views[show.view].model_validate(show.content)
        except (KeyError, ValidationError):
            raise InputError(f"This PC cannot show {show.view!r}. Install the server's version of typelab.") from None

    def _heed(self) -> Screen[Any] | None:
        connection = self._connection
        if self._due() is not self._showing:
            raise _Withdrawn
        was_held, self._held = self._held, connection.paused
        if self._held and not was_held:
            return HeldScreen(lambda: connection.paused, self._words)
        return None

    def _unlocks(self, code: str) -> bool:
        """Without a link nobody can check, and the experimenter must still be able to close the window."""
        return self._connection.unlocks(code) if self._connection.online else bool(code)
