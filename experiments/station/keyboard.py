"""Turns pyglet's key events into inputs that mean the same on every layout and system."""

import sys
import time
from collections.abc import Callable
from ctypes import byref
from dataclasses import replace
from typing import Any

from experiments.station.display import Input

# By scan code, which tells where a key is. X11's key codes are these plus 8.
TOP_ROW = dict(enumerate("1234567890", 2))
KEYPAD = dict(zip((71, 72, 73, 75, 76, 77, 79, 80, 81, 82), "7894561230", strict=True))
LETTERS = dict([*enumerate("qwertyuiop", 16), *enumerate("asdfghjkl", 30), *enumerate("zxcvbnm", 44)])
TAB = 15
EDITING = ("left", "right", "backspace", "delete")  # the keys that repeat in a text field
_WM_KEYDOWN, _WM_SYSKEYDOWN = 0x100, 0x104


class Keyboard:
    """Its handlers return True, which keeps events out of PsychoPy's own buffers: nothing would empty them."""

    def __init__(self, handle: Any, emit: Callable[[Input], None], system: str = sys.platform) -> None:
        self._handle = handle
        self._emit = emit
        self._place = 0  # the scan code of the key that is being reported; 0 where the system gives none
        self._last = Input("key", 0)
        self._moved = False  # whether the last key has had its first effect on a cursor
        self._held: set[int] = set()
        self._held_over = False
        if system == "linux":
            self._listen_to_x11()
        elif system == "win32":
            self._listen_to_windows()

    def hold_over(self) -> None:
        """A new screen is up. What is held down now was meant for the one before."""
        self._held_over = bool(self._held)

    def forget(self) -> None:
        """Releases may have been missed. pyglet on X11 would take those keys to be held, and never report them."""
        self._held.clear()
        self._held_over = False
        getattr(self._handle, "pressed_keys", set()).clear()

    def on_key_press(self, symbol: int, modifiers: int) -> bool:
        from pyglet.window import key

        self._held.add(symbol)
        self._held_over = self._moved = False
        name = key.symbol_string(symbol).lower().removeprefix("num").lstrip("_")
        if self._place == TAB:  # with Shift, X11 gives it another name
            name = "tab"
        elif name.startswith("user_key") or (name.isdigit() and len(name) > 1):  # a letter of another script
            name = LETTERS.get(self._place, name)
        self._last = Input(
            "key",
            time.perf_counter(),
            "enter" if name == "return" else name,
            digit=TOP_ROW.get(self._place) or KEYPAD.get(self._place, ""),
            silent=self._place in KEYPAD and not name.isdigit(),
            shift=bool(modifiers & key.MOD_SHIFT),
            ctrl=bool(modifiers & (key.MOD_CTRL | key.MOD_COMMAND)),
        )
        if modifiers & (key.MOD_ALT | key.MOD_WINDOWS):  # Alt+Tab is for the desktop, and skips no question
            self._last = Input("key", 0)
        else:
            self._emit(self._last)
        return True

    def on_key_release(self, symbol: int, modifiers: int) -> bool:
        if symbol not in self._held:  # Shift or Num Lock changed meanwhile, so it went down under another symbol
            self.forget()
        self._held.discard(symbol)
        self._held_over = self._held_over and bool(self._held)
        return True

    def on_text(self, text: str) -> bool:
        """A held key presses once but types again and again."""
        if not self._held_over:
            digit = "" if self._last.silent else self._last.digit
            self._emit(Input("text", time.perf_counter(), text, digit=digit, shift=self._last.shift))
        return True

    def on_text_motion(self, motion: int) -> bool:
        if self._moved and not self._held_over and self._last.value in EDITING:
            self._emit(replace(self._last, time_s=time.perf_counter(), again=True))
        self._moved = True
        return True

    on_text_motion_select = on_text_motion

    def _listen_to_windows(self) -> None:
        """pyglet passes no scan code on, and without Num Lock it calls the keypad's 1 the End key."""
        handlers = self._handle._event_handlers

        def noting(handler: Callable[[int, int, int], object]) -> Callable[[int, int, int], object]:
            def noted(message: int, key: int, details: int) -> object:
                self._place = details >> 16 & 0x1FF  # with the bit that marks the End key proper
                return handler(message, key, details)

            return noted

        for message in (_WM_KEYDOWN, _WM_SYSKEYDOWN):
            handlers[message] = noting(handlers[message])

    def _listen_to_x11(self) -> None:
        from pyglet.libs.x11 import xlib
        from pyglet.window.xlib import XkbSetDetectableAutoRepeat

        handle, display = self._handle, self._handle.display._display
        # X11 sends a held key as releases and presses unless asked not to, on each connection.
        # pyglet asks on its first connection only, and PsychoPy opens another for its window.
        XkbSetDetectableAutoRepeat(display, 1, None)
        look_up = handle._event_text_symbol

        def text_and_symbol(event: Any) -> tuple[str | None, int | None]:
            self._place = event.xkey.keycode - 8
            # Dead keys are composed for the outer window only, and keys go to the inner one if the pointer is on it.
            event.xany.window = handle._window
            text, symbol = look_up(event)
            if xlib.XQLength(display):  # a composed letter is put at the head of the queue, and must keep its turn
                xlib.XPeekEvent(display, byref(following := xlib.XEvent()))
                if following.type == xlib.KeyPress and not following.xkey.keycode:
                    xlib.XNextEvent(display, byref(following))
                    text = look_up(following)[0]
            return text, symbol

        handle._event_text_symbol = text_and_symbol
