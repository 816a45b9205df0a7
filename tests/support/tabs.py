"""A seat's page in Chromium, as a subject works it, and a page's socket that a test works by hand."""

import json
import secrets
from contextlib import closing

from helpers import ROOT
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from served import until
from websockets.sync.client import connect

PLAYER = (ROOT / "benchmarks" / "browser_player.js").read_text(encoding="utf-8")
STATE = """
const stage = document.getElementById("stage");
return stage?.getAttribute("aria-busy") === "false" && !stage.inert && stage.dataset.screen;
"""


class Tab:
    def __init__(self, browser, room, seat=1, *, new=False):
        self.browser = browser
        self.link = f"http://{room.address}/?seat={seat}&code={room.code}"
        if new:
            browser.switch_to.new_window("window")
        self._handle = browser.current_window_handle
        browser.get(self.link)

    def front(self):
        self.browser.switch_to.window(self._handle)
        return self

    def run(self, script, *arguments):
        return self.browser.execute_script(script, *arguments)

    @property
    def screen(self):
        """False until the server has taken all input."""
        return self.run(STATE)

    @property
    def text(self):
        """What is in sight."""
        return self.run("return (document.querySelector('.cover:not([hidden])') ?? stage).innerText")

    @property
    def typed(self):
        until(lambda: self.screen)
        return self.run("return field.value")

    def sees(self, screen=None, saying="", seconds=60):
        try:
            until(lambda: (screen is None or self.screen == screen) and saying in self.text, seconds)
        except AssertionError:
            raise AssertionError(f"expected {screen} {saying!r}, not {self.screen}: {self.text}") from None
        return self

    def keys(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()
        return self

    def button(self, label):
        return self.browser.find_element(By.XPATH, f"//button[@aria-label='{label}' or contains(., '{label}')]")

    def touch(self, element, *path):
        """A finger comes down on its middle, and slides to each of these offsets from there."""
        box = self.run("return arguments[0].getBoundingClientRect().toJSON()", element)
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        steps = [("touchStart", 0, 0), *(("touchMove", *offset) for offset in path)]
        for kind, right, down in steps:
            self.tool("Input.dispatchTouchEvent", type=kind, touchPoints=[{"x": x + right, "y": y + down}])
        self.tool("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])

    def tool(self, command, **parameters):
        return self.browser.execute_cdp_cmd(command, parameters)

    def play(self, name, **options):
        """Let benchmarks/browser_player.js play, also after a reload."""
        start = f"addEventListener('load', () => player(window, {json.dumps({'name': name, **options})}));"
        self.tool("Page.addScriptToEvaluateOnNewDocument", source=PLAYER + start)
        self.browser.refresh()
        return self

    @property
    def played(self):
        return self.run("return window.played")


class Socket:
    """Says what a page would, or what none would."""

    def __init__(self, room, seat=1, **hello):
        self.session = room.state()["session"]
        self.hello = {"seat": seat, "code": room.code, "session": self.session}
        self.hello |= {"browser": secrets.token_hex(16), "tab": secrets.token_hex(16), **hello}
        self.socket = room._open.enter_context(
            closing(connect(f"ws://{room.address}/seat/socket", proxy=None).__enter__())
        )
        self.heard, self.frame, self.count = [], {}, 0
        self.send(type="hello", **self.hello)

    def send(self, **message):
        self.socket.send(json.dumps(message))

    def next(self):
        self.heard.append(message := json.loads(self.socket.recv(60)))
        if message["type"] == "frame":
            if message["epoch"] != self.frame.get("epoch"):
                self.send(type="shown", epoch=message["epoch"])
            self.frame = message
        return message

    def sees(self, screen, saying=""):
        while self.frame.get("screen") != screen or self.frame["taken"] < self.count or saying not in self.text:
            assert self.next()["type"] != "refused", self.heard[-1]
        return self

    def refusal(self):
        while (message := self.next())["type"] != "refused":
            pass
        return message

    @property
    def text(self):
        return "\n".join("".join(run for run, _ in shape[6]) for shape in self.frame["shapes"] if shape[0] == "text")

    def act(self, value, type="key", at_s=0.0, **fields):
        self.count += 1
        act = {"type": type, "number": self.count, "epoch": self.frame["epoch"], "at_s": at_s, "value": value} | fields
        self.send(**act)
        return act

    def check_in(self, name):
        self.sees("CheckInScreen").act(name, "text")
        self.act("enter")
        self.sees("ConfirmIdScreen").act("enter")
        return self

    def read_instructions(self):
        self.sees("WelcomeScreen").act("enter")
        self.sees("Reader")
        for key in (*["right"] * 9, "enter"):
            self.act(key)
        return self
