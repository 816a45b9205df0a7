"""A virtual screen, and a hand that works typelab's real window through it with xdotool."""

import os
import queue
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager

from experiments.station.display import Viewport


class Desk:
    def __init__(self, home, size=(1280, 720)):
        self.viewport = Viewport(*size)
        self.process = None
        self.output = []
        read, write = os.pipe()
        screen = f"{size[0]}x{size[1]}x24"
        self._server = subprocess.Popen(
            ["Xvfb", "-displayfd", str(write), "-screen", "0", screen, "-nolisten", "tcp", "-noreset"],
            pass_fds=[write],
            stderr=subprocess.DEVNULL,
        )
        os.close(write)
        with os.fdopen(read) as pipe:
            number = pipe.readline().strip()
        self.home = home
        (home / f"home{number}").mkdir(exist_ok=True)
        self._settings = {"DISPLAY": f":{number}", "HOME": str(home / f"home{number}"), "LC_ALL": "C.UTF-8"}

    @property
    def env(self):
        return os.environ | self._settings

    def start(self, *arguments):
        self.output, self._screens = [], queue.Queue()
        self.process = subprocess.Popen(
            [sys.executable, "-m", "typelab", "--verbose", *map(str, arguments)],
            env=self.env,
            cwd=self.home,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                self.output.append(line)
                if line.startswith("showing "):
                    self._screens.put(line.split()[1])
        self._screens.put("the end of the program")

    def expect(self, screen):
        """Wait for the next screen to appear, and check which it is."""
        try:
            shown = self._screens.get(timeout=60)
        except queue.Empty:
            shown = "nothing"
        assert shown == screen, "".join(self.output)

    def reach(self, screen, past=("WaitingScreen", "AwaitOtherScreen")):
        """Like `expect`, in a room, where screens for waiting may come first."""
        while (shown := self._screens.get(timeout=90)) != screen:
            assert shown in past, "".join(self.output)

    def expect_nothing(self, seconds):
        time.sleep(seconds)
        assert self._screens.empty(), "".join(self.output)

    def do(self, *arguments):
        subprocess.run(["xdotool", *map(str, arguments)], env=self.env, check=True)

    def key(self, *keys):
        self.do("key", *keys)

    def hold(self, key):
        """For as long as a finger would. SR Research's graphics see only the keys that are down."""
        self.do("keydown", key, "sleep", 0.25, "keyup", key)

    def type(self, text):
        self.do("type", "--delay", "30", "--", text)

    def point(self, x, y):
        self.do("mousemove", *map(round, self.viewport.to_pixels(x, y)))

    def click(self, rect):
        self.point(*rect.centre)
        self.do("click", 1)

    def double_click(self, rect):
        self.point(*rect.centre)
        self.do("click", "--repeat", 2, "--delay", 150, 1)

    def layout(self, name):
        self.key("Shift_L")  # xdotool's keyboard gets a layout of its own at its first key
        subprocess.run(["setxkbmap", name], env=self.env, check=True)

    @contextmanager
    def other_window(self, *, covers=True, takes_focus=True):
        from Xlib import X, display

        with closing(display.Display(self.env["DISPLAY"])) as x:
            root = x.screen().root
            place = (0, 0, self.viewport.width, self.viewport.height) if covers else (-20, -20, 10, 10)
            window = root.create_window(*place, 0, X.CopyFromParent, override_redirect=True)
            window.map()
            if takes_focus:
                window.set_input_focus(X.RevertToPointerRoot, X.CurrentTime)
            x.sync()
            yield
            window.destroy()
            x.sync()

    def colour_at(self, x, y):
        return "#" + bytes(self.screenshot().getpixel(tuple(map(round, self.viewport.to_pixels(x, y))))).hex()

    def press_close_button(self):
        """Send what a window manager sends."""
        from Xlib import display
        from Xlib.protocol.event import ClientMessage

        with closing(display.Display(self.env["DISPLAY"])) as x:
            data = 32, [x.intern_atom("WM_DELETE_WINDOW"), 0, 0, 0, 0]
            for window in x.screen().root.query_tree().children:
                window.send_event(ClientMessage(window=window, client_type=x.intern_atom("WM_PROTOCOLS"), data=data))
            x.sync()

    def screenshot(self):
        from PIL import ImageGrab

        return ImageGrab.grab(xdisplay=self.env["DISPLAY"])

    def wait(self):
        status = self.process.wait(timeout=120)
        self._reader.join()
        return status

    def kill(self):
        self.process.kill()
        self.wait()

    def close(self):
        if self.process:
            self.kill()
        self._server.terminate()
        self._server.wait()
