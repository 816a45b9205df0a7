"""The PsychoPy window. PsychoPy is imported only when one opens."""

import os
import sys
import tempfile
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

from filelock import FileLock

from experiments.errors import InputError
from experiments.garbage import keep_pauses_short
from experiments.station import theme
from experiments.station.display import Input, Viewport
from experiments.station.hand import Clicks
from experiments.station.keyboard import Keyboard
from experiments.station.shapes import Placed

DEBIAN_PACKAGES = "libgl1 libglu1-mesa libgl1-mesa-dri fontconfig libjack-jackd2-0 libasound2"
WAKE_EVERY_S = 20.0


def require_psychopy() -> None:
    """typelab installs without PsychoPy on a Python that PsychoPy does not support."""
    if sys.version_info >= (3, 13) and find_spec("psychopy") is None:
        wanted = "3.11" if sys.platform == "win32" else "3.11 or 3.12"
        raise InputError(
            f"A window needs Python {wanted}, and this is {sys.version_info[0]}.{sys.version_info[1]}: install that "
            "and use run.py, which then switches to it, or seat subjects in a browser with `typelab serve`."
        )


class Window:
    """Takes input from the window's own events, which miss no quick click and follow the keyboard's layout."""

    def __init__(self, *, windowed: bool, screen: int = 1) -> None:
        require_psychopy()
        if sys.platform == "linux" and not os.environ.get("DISPLAY"):
            raise InputError("There is no display to open a window on. `typelab simulate` needs none.")
        _use_true_pixels()
        try:
            # On its first import PsychoPy makes folders, and fails if another station on this PC does so too.
            with FileLock(Path(tempfile.gettempdir()) / f"typelab-{zlib.crc32(bytes(Path.home()))}.lock"):
                from psychopy import logging

            logging.console.setLevel(logging.ERROR)
            from psychopy import visual

            from experiments.station.painter import Painter

            self._window = visual.Window(
                (theme.WIDTH, theme.HEIGHT),
                screen=screen - 1,
                fullscr=not windowed,
                allowGUI=windowed,
                color=theme.BACKGROUND,
                units="pix",
                checkTiming=False,
                autoLog=False,
                title="typelab",
            )
        except Exception as error:  # pyglet and OpenGL raise many kinds
            remedy = f"\nOn Debian or Ubuntu: sudo apt-get install {DEBIAN_PACKAGES}" if sys.platform == "linux" else ""
            raise InputError(f"PsychoPy could not open a window: {error}{remedy}") from error
        self.pointer = (-1.0, -1.0)
        self._inputs: list[Input] = []
        self._shown: list[Placed] = []
        self._shown_at = 0.0
        self._woken_s = 0.0
        self._clicks = Clicks()
        self._painter = Painter()
        self._window.mouseVisible = True
        self._handle = self._window.winHandle
        self._keyboard = Keyboard(self._handle, lambda item: self._inputs.append(item))
        if sys.platform == "linux":
            self._notice_covering(windowed)
        self.frame_s = _frame_period(self._handle)
        self._handle.push_handlers(on_close=self._on_close, on_deactivate=self._on_away, on_activate=self._on_back)
        self._take_input()
        keep_pauses_short()

    @property
    def size(self) -> tuple[int, int]:
        """In the window's points, of which a HiDPI screen has fewer than pixels."""
        return self._handle.get_size()

    def show_pointer(self, visible: bool) -> None:
        if self._window.mouseVisible != visible:
            self._window.mouseVisible = visible

    def centre_pointer(self) -> None:
        width, height = self.size
        self._handle.set_mouse_position(width // 2, height // 2)
        self._on_mouse_motion(width // 2, height // 2, 0, 0)

    @contextmanager
    def lend(self) -> Iterator[Any]:
        from psychopy import event

        pointer, units = self._window.mouseVisible, self._window.units
        self._handle.pop_handlers()
        try:
            yield self._window
        finally:
            self._window.clearAutoDraw()
            self._window.clearBuffer()
            self._window.units, self._window.mouseVisible = units, pointer
            self._handle.dispatch_events()
            event.clearEvents()
            self._take_input()
            self._shown = []
            self._keyboard.forget()

    def _take_input(self) -> None:
        self._handle.push_handlers(
            self._keyboard,
            on_mouse_press=self._on_mouse_press,
            on_mouse_motion=self._on_mouse_motion,
            on_mouse_drag=self._on_mouse_drag,
            on_mouse_scroll=self._on_mouse_scroll,
            on_expose=self._on_expose,
        )

    def show(self, shapes: Sequence[Placed], *, fresh: bool) -> float:
        if fresh or list(shapes) != self._shown:
            self._shown = list(shapes)
            self._painter.paint(shapes, Viewport(*(int(side) for side in self._window.frameBufferSize)))
            # flip() returns some time after the swap, and handles input on the way.
            self._window.callOnFlip(self._on_flip)
            self._window.flip()
        if fresh:
            self._handle.dispatch_events()
            self._inputs = [item for item in self._inputs if item.kind in ("close", "away", "back")]
            self._keyboard.hold_over()
        return self._shown_at

    def poll(self) -> list[Input]:
        if not self._inputs:
            time.sleep(0.001)
        if time.monotonic() > self._woken_s + WAKE_EVERY_S:  # PsychoPy does this in flip, and a wait has no flips
            from psychopy import platform_specific

            platform_specific.sendStayAwake()
            self._woken_s = time.monotonic()
        self._handle.dispatch_events()
        inputs, self._inputs = self._inputs, []
        return inputs

    def _on_flip(self) -> None:
        self._shown_at = time.perf_counter()

    # Handlers return True, which keeps events out of PsychoPy's own buffers: nothing would empty them.

    def _on_mouse_press(self, x: int, y: int, button: int, modifiers: int) -> bool:
        self._on_mouse_motion(x, y, 0, 0)
        if button == 1:
            self._inputs.append(self._clicks.at(time.perf_counter(), self.pointer))
        return True

    def _on_mouse_motion(self, x: int, y: int, dx: int, dy: int, *buttons: int) -> bool:
        viewport = Viewport(*self.size)
        self.pointer = viewport.to_page(x, viewport.height - y)
        return True

    def _on_mouse_drag(self, x: int, y: int, dx: int, dy: int, buttons: int, modifiers: int) -> bool:
        self._on_mouse_motion(x, y, dx, dy)
        if buttons & 1:
            if self._inputs and self._inputs[-1].kind == "drag":  # a mouse reports more often than a screen is drawn
                self._inputs.pop()
            self._inputs.append(Input("drag", time.perf_counter(), position=self.pointer))
        return True

    def _on_mouse_scroll(self, x: int, y: int, across: float, up: float) -> bool:
        if up:
            self._inputs.append(Input("key", time.perf_counter(), "wheelup" if up > 0 else "wheeldown"))
        return True

    def _on_expose(self) -> None:
        self._shown = []

    def _on_away(self) -> None:
        self._keyboard.forget()
        self._inputs.append(Input("away", time.perf_counter()))

    def _on_back(self) -> None:
        if self._inputs and self._inputs[-1].kind == "away":  # a flicker within one poll, as when the window opens
            self._inputs.pop()
        else:
            self._inputs.append(Input("back", time.perf_counter()))

    def _notice_covering(self, windowed: bool) -> None:
        """On X11 another window can take the mouse and leave the focus. Among windows, some overlap is usual."""
        from pyglet.libs.x11 import xlib

        least, covered = xlib.VisibilityFullyObscured if windowed else xlib.VisibilityPartiallyObscured, False

        def on_visibility(event: Any) -> None:
            nonlocal covered
            if covered != (covered := event.xvisibility.state >= least):
                (self._on_away if covered else self._on_back)()

        self._handle._event_handlers[xlib.VisibilityNotify] = on_visibility

    def _on_close(self) -> bool:
        self._inputs.append(Input("close", time.perf_counter()))
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._window.close()


def _use_true_pixels() -> None:
    """Or else Windows, at a scaling of 125%, passes a 1920x1080 monitor off as 1536x864 and blurs the window."""
    if sys.platform == "win32":
        import ctypes

        with suppress(OSError):  # before Windows 8.1 there is no shcore
            ctypes.windll.shcore.SetProcessDpiAwareness(2)  # for each monitor


def _frame_period(handle: Any) -> float:
    """As the system reports it. A screen that reports none, such as a virtual one, is taken to run at 60 Hz."""
    try:
        mode = handle.screen.get_mode()
        line = getattr(mode, "info", None)  # X11's modeline. There pyglet's `rate` is the dot clock, in kHz.
        rate = 1000 * line.dotclock / (line.htotal * line.vtotal) if line and hasattr(line, "dotclock") else mode.rate
    except Exception:  # pyglet has no mode, or fails, in a different way on each system
        rate = None
    return 1 / rate if rate and 24 <= rate <= 500 else 1 / 60
