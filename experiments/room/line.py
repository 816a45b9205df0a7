"""A seat's end of the conversation with its room, whatever carries the messages."""

import queue
import threading
import time
from collections import deque
from contextlib import suppress

from pydantic import JsonValue

from experiments.room import wire
from experiments.session.players import Reply


class Line:
    """Holds the server's latest word, and the answer to it until a new screen acknowledges that."""

    def __init__(self) -> None:
        self.brief: wire.Brief | None = None
        self.show: wire.Show | None = None
        self.briefed: wire.Brief | None = None  # the one that goes with `show`
        self.pictures: dict[str, dict[str, bytes]] = {}  # of each task
        self.paused = False
        self.refusal: str | None = None  # final
        self.code = ""  # the experimenter's, once it has been typed here
        self.changed = threading.Condition()
        self._answered: tuple[wire.Show, JsonValue, Reply] | None = None
        self._unsent: deque[wire.Message] = deque(maxlen=100)
        self._verdicts: queue.SimpleQueue[bool] = queue.SimpleQueue()

    @property
    def online(self) -> bool:
        raise NotImplementedError

    def _send(self, message: wire.Message) -> bool:
        """Returns whether it went out."""
        raise NotImplementedError

    @property
    def unacknowledged(self) -> bool:
        answered = self._answered
        return answered is not None and answered[0] == self.show

    def answer(self, show: wire.Show, value: JsonValue, reply: Reply) -> None:
        self._answered = show, value, reply
        self._send_answer()

    def tell(self, message: wire.Message) -> None:
        if not self._send(message):
            self._unsent.append(message)

    def unlocks(self, code: str) -> bool:
        while not self._verdicts.empty():
            self._verdicts.get()
        with suppress(queue.Empty):
            if self._send(wire.Unlock(code=code)) and self._verdicts.get(timeout=3):
                self.code = code
        return bool(code) and code == self.code

    def _send_answer(self) -> None:
        if (answered := self._answered) is None or answered[0] != self.show:
            return
        show, value, reply = answered
        message = wire.Answer(
            step=show.step,
            answer=value,
            ago_s=None if reply.onset is None else max(0.0, time.time() - reply.onset),
            rt_s=None if reply.rt_s is None else max(0.0, reply.rt_s),
            interrupted=reply.interrupted,
            dropped_frames=reply.dropped_frames,
            gaze=reply.gaze,
            ran_out=reply.ran_out,
            code=self.code,
        )
        if reply.gaze and len(message.model_dump_json()) >= wire.MAX_BYTES:
            message = message.model_copy(update={"gaze": reply.gaze.model_copy(update={"samples": ""})})
        self._send(message)

    def _take(self, message: wire.FromServer) -> None:
        match message:
            case wire.Brief() if self.brief and self.brief.session != message.session:
                self.refusal = "The server is now running another session. Join again."
            case wire.Brief():
                self.brief = message
                while self._unsent and self._send(self._unsent[0]):
                    self._unsent.popleft()
            case wire.Show():
                if self.show is None or message.after(0) != self.show.after(0):  # or else its own clock runs on
                    self.show = message
                self.briefed = self.brief
                self._send_answer()
            case wire.Pictures():
                self.pictures.setdefault(message.part, {}).update(message.files)
            case wire.Pause():
                self.paused = message.paused
            case wire.Unlocked():
                self._verdicts.put(message.right)
