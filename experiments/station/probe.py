"""Opens a station's window and measures it: `python -m experiments.station.probe SCREEN [windowed] [eyelink]`.

A graphics driver can crash or hang, so this is a process of its own. It prints each fact as soon as it has it.
"""

import json
import sys
import time
from itertools import pairwise
from typing import Any

from devices.gaze.calibration import load_graphics
from devices.gaze.errors import GazeError
from experiments.errors import InputError
from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.shapes import Typeface
from experiments.station.window import Window

MARK = "typelab-probe "
WARM_UP, FRAMES, LONGEST_S = 15, 180, 5.0


def main(screen: int, *, windowed: bool, eyelink: bool) -> None:
    with Window(windowed=windowed, screen=screen) as window:
        with window.lend() as theirs:
            _tell(display=_display(theirs, screen))
        _tell(frames={"intervals_s": _intervals(window), "period_s": window.frame_s})
        from psychopy.hardware.keyboard import Keyboard

        try:
            _tell(keyboard=Keyboard().getBackend())
        except Exception as error:  # Psychtoolbox raises plain Exceptions
            _tell(keyboard=f"broken ({' '.join(str(error).split())})")
        if eyelink:
            load_graphics()
            _tell(graphics=True)


def _display(window: Any, screen: int) -> dict[str, Any]:
    from pyglet.gl import gl_info

    handle = window.winHandle
    screens = handle.screen.display.get_screens()
    return {
        "points": [int(side) for side in handle.get_size()],
        "pixels": [int(side) for side in window.frameBufferSize],
        "monitor": [handle.screen.width, handle.screen.height],
        # PsychoPy takes the first in silence. On Linux a monitor may also be an X screen of its own.
        "found": screen <= len(screens) or getattr(handle.screen.display, "x_screen", None) == screen - 1,
        "renderer": gl_info.get_renderer(),
    }


def _intervals(window: Window) -> list[float]:
    """Between frames that are drawn as a task's are: some standing text, and something that moves."""
    typeface, flips, end_s = Typeface.load(None), [], time.perf_counter() + LONGEST_S
    for frame in range(WARM_UP + FRAMES + 1):
        canvas = Canvas(typeface)
        canvas.text("typelab doctor", theme.WIDTH / 2, theme.HEIGHT / 2, 260, size=28, align="centre")
        canvas.arc(theme.WIDTH / 2, theme.HEIGHT / 2, 180, 2 * frame, 60, 12, theme.ACCENT)
        flips.append(window.show(canvas.shapes, fresh=True))
        if frame > 2 * WARM_UP and flips[-1] > end_s:
            break
    return [later - earlier for earlier, later in pairwise(flips[WARM_UP:])]


def _tell(**facts: object) -> None:
    print(f"\n{MARK}{json.dumps(facts)}", flush=True)  # libraries print too, and not always whole lines


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]), windowed="windowed" in sys.argv, eyelink="eyelink" in sys.argv)
    except (InputError, GazeError) as failure:
        _tell(error=str(failure))
