"""A real server on loopback, its monitor's routes, and stations that a test works by hand."""

import asyncio
import json
import re
import resource
import secrets
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from contextlib import ExitStack, contextmanager
from pathlib import Path

from experiments.room import wire
from experiments.room.connection import Connection
from experiments.room.terminal import Terminal
from experiments.session.players import Reply
from experiments.session.runner import relay
from experiments.session.texts import load_texts
from experiments.tasks import find_task


def until(test, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := test()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


class Served:
    def __init__(self):
        self.process = None
        self._open = ExitStack()
        self._logs = 0

    def serve(self, task, seats, design="", *flags):
        Path("design.toml").write_text(design, encoding="utf-8")
        flags = (*flags, "--design", "design.toml") if design else flags
        return self.start("serve", task, "--seats", seats, "--port", 0, "--out", "s", *flags)

    def start(self, *arguments):
        self._logs += 1
        self._log = Path(f"server-{self._logs}.log")
        analysis = [] if "analyse" in arguments else ["--no-analysis"]
        command = [sys.executable, "-m", "typelab", *(str(a) for a in arguments if a != "analyse"), *analysis]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        until(lambda: "--code" in self.output or self.process.poll() is not None)
        assert "--code" in self.output, self.output
        self.url, self.token = re.search(r"(http\S+)\?token=(\S+)", self.output).groups()
        self.address, self.code = re.search(r"join (\S+) --seat K --code (\S+)", self.output).groups()
        return self

    @property
    def output(self):
        return self._log.read_text(encoding="utf-8")

    def request(self, path, body=None, token=None, kind="application/json"):
        headers = {"Authorization": f"Bearer {self.token if token is None else token}", "Content-Type": kind}
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(urllib.request.Request(self.url + path, body, headers)) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def state(self):
        return json.loads(self.request("/state")[1])

    def seat(self, number):
        return self.state()["seats"][number - 1]

    def order(self, action, status=200, **fields):
        found, text = self.request("/order", json.dumps({"action": action, **fields}).encode())
        assert found == status, text
        return json.loads(text)["detail"]

    def hello(self, seat, **fields):
        return wire.Hello(**{"seat": seat, "code": self.code, "station": secrets.token_hex(16), **fields})

    def join(self, seat, subject=None, trust=None, **fields):
        hand = self._open.enter_context(Hand(self.address, self.hello(seat, **fields), trust))
        if subject:
            hand.reply("CheckIn", subject)
            hand.reply("ConfirmId", True)
        return hand

    def seat_all(self, *subjects):
        """Check in, start, and read the instructions."""
        hands = [self.join(seat, subject) for seat, subject in enumerate(subjects, 1)]
        self.order("start")
        for hand in hands:
            hand.reply("Welcome")
            hand.reply("Instructions")
        return hands

    def bots(self, task, design, names):
        """Each in a thread, over a socket of its own. Returns when all have been paid."""
        task = find_task(task)
        texts = load_texts(task.name, design)
        self.heard = {}

        def play(seat, name):
            with Hand(self.address, self.hello(seat, bot=True)) as hand:
                bot = relay(task, texts, name, "station")
                asyncio.run(Terminal(hand, task).seat_bot(bot, str(seat)))
                self.heard[seat] = hand.heard

        threads = [threading.Thread(target=play, args=pair, daemon=True) for pair in enumerate(names, 1)]
        for thread in threads:
            thread.start()
        until(lambda: not any(thread.is_alive() for thread in threads), 120)

    @contextmanager
    def disk_full(self):
        limits = resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (1000, limits[1]))
        yield
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, limits)

    def closed(self):
        until(lambda: "Total:" in self.output or "Nobody has" in self.output)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        self._open.close()
        if self.process:
            self.kill()
            assert "Traceback" not in self.output, self.output


class Hand(Connection):
    """A station's own connection, which keeps all that it hears."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.heard = []

    def _take(self, message):
        self.heard.append(message)
        super()._take(message)

    def sees(self, view, **content):
        def there():
            show = self.show
            fits = show.view == view and all(show.content[key] == value for key, value in content.items())
            return fits and not self.unacknowledged and show

        try:
            return until(there, 30).content
        except AssertionError:
            raise AssertionError(f"expected {view} {content}, but there is {self.show} ({self.refusal})") from None

    def reply(self, view, value=None, *, wait=True):
        content = self.sees(view)
        self.answer(self.show, value, Reply(value, "human", time.time() - 0.25, 0.25))
        if wait:
            until(lambda: not self.unacknowledged)
        return content

    def leave(self):
        self.__exit__()


def play_round(hands, moves):
    for hand, move in zip(hands, moves, strict=True):
        hand.reply("ChooseMove", move)


def everyone(hands, view):
    return [hand.reply(view) for hand in hands]
