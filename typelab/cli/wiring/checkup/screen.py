"""The display, its timing and the keyboard, from what experiments.station.probe measures."""

import json
import subprocess
import sys
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

from experiments.errors import InputError
from experiments.lab import ScreenSettings
from experiments.station import probe, theme
from experiments.station.display import Viewport
from experiments.station.window import DEBIAN_PACKAGES, require_psychopy
from typelab.cli.wiring.checkup import Finding, Level

PATIENCE_S = 120  # PsychoPy's first start, under a virus scanner, is slow
MOST_DROPPED = 0.02
FASTEST_HZ = 250
SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "swrast", "gdi generic", "basic render", "software")
DRIVER = "Install the graphics card's own driver, and work at the PC and not over a remote desktop."


def check_screen(settings: ScreenSettings, *, eyelink: bool, timed: bool) -> Iterator[Finding]:
    """`timed` says that the session's data depend on frames coming on time."""
    try:
        require_psychopy()
    except InputError as error:
        yield Finding("PROBLEM", "display", str(error))
        return
    facts, failure = _measure(settings, eyelink)
    if "display" not in facts:
        if "no display" in failure or "Cannot connect" in failure:
            yield Finding("PROBLEM", "display", "There is no display. Run typelab from the station's own desktop.")
        else:
            yield Finding("PROBLEM", "display", f"{failure} {DRIVER}")
        return
    yield from judge_display(settings, eyelink=eyelink, **facts["display"])
    if "frames" not in facts:
        yield Finding("PROBLEM", "frames", f"{failure} {DRIVER}")
        return
    yield from judge_frames(timed=timed, **facts["frames"])
    yield judge_keyboard(facts.get("keyboard", f"broken ({failure})"), eyelink=eyelink)
    if eyelink and "keyboard" in facts and "graphics" not in facts:
        yield Finding("PROBLEM", "tracker", failure)


def _measure(settings: ScreenSettings, eyelink: bool) -> tuple[dict[str, Any], str]:
    """The facts, and what to say if some are missing."""
    flags = ["windowed"] * settings.windowed + ["eyelink"] * eyelink
    command = [sys.executable, "-P", "-m", probe.__name__, str(settings.number), *flags]
    try:
        done = subprocess.run(command, capture_output=True, timeout=PATIENCE_S, check=False)
        last_words = "".join(done.stderr.decode(errors="replace").strip().splitlines()[-1:]).rstrip(".")
        printed, failure = done.stdout, f"PsychoPy crashed: {last_words or f'exit status {done.returncode}'}."
    except subprocess.TimeoutExpired as late:
        printed, failure = late.stdout or b"", f"PsychoPy did not answer in {PATIENCE_S} seconds."
    facts: dict[str, Any] = {}
    for line in printed.decode(errors="replace").splitlines():
        if line.startswith(probe.MARK):
            facts |= json.JSONDecoder().raw_decode(line.removeprefix(probe.MARK))[0]
    return facts, facts.get("error", failure).rstrip(".") + "."


def judge_display(
    settings: ScreenSettings,
    *,
    eyelink: bool,
    points: Sequence[int],
    pixels: Sequence[int],
    monitor: Sequence[int],
    found: bool,
    renderer: str,
) -> Iterator[Finding]:
    size = f"{pixels[0]}x{pixels[1]}"
    if not found:
        text = f"There is no monitor {settings.number}, so the first is used. Extend the desktop to it"
        yield Finding("PROBLEM", "display", f"{text}, or change screen.number in the lab file.")
    elif any(name in renderer.lower() for name in SOFTWARE_RENDERERS):
        yield Finding("warning", "display", f"{size}, drawn without a graphics card, by {renderer}. {DRIVER}")
    else:
        yield Finding("ok", "display", f"{size} on monitor {settings.number}, drawn by {renderer}.")
    scale = Viewport(pixels[0], pixels[1]).scale
    if settings.windowed and (points[0] > monitor[0] or points[1] > monitor[1]):
        yield Finding("PROBLEM", "scaling", "The window is larger than the monitor. Set screen.windowed = false.")
    elif settings.windowed and eyelink:
        text = "In a window, an EyeLink's angles and velocities are wrong. Set screen.windowed = false."
        yield Finding("PROBLEM", "scaling", text)
    elif scale < 1:
        text = f"Screens shrink to {scale:.0%}, so small text is hard to read."
        yield Finding("warning", "scaling", f"{text} Set the monitor to {theme.WIDTH}x{theme.HEIGHT} or more.")
    else:
        density = f", with {pixels[0] / points[0]:g} pixels to a point" if pixels[0] != points[0] else ""
        yield Finding("ok", "scaling", f"Screens are drawn at {scale:.0%}{density}.")


def judge_frames(intervals_s: Sequence[float], period_s: float, *, timed: bool) -> Iterator[Finding]:
    """Frames are dropped against the period that the system reports, as a session counts them."""
    level: Level = "PROBLEM" if timed else "warning"
    typical_s = median(intervals_s)
    rate = f"{1 / typical_s:.1f} frames a second, on a monitor taken to run at {1 / period_s:.0f} Hz."
    steady = median(abs(interval - typical_s) for interval in intervals_s) < 0.03 * typical_s
    if steady and 1 / FASTEST_HZ < typical_s < 0.9 * period_s:  # X11 often reports no rate, and 60 Hz is assumed
        remedy = "If that is not the monitor's true rate, turn on vertical sync in the driver's settings."
        yield Finding("warning", "refresh", f"{rate} {remedy}")
    elif typical_s < 0.9 * period_s:
        remedy = "Frames do not wait for it, so onsets are inexact. Turn on vertical sync in the driver's settings."
        yield Finding(level, "refresh", f"{rate} {remedy}")
    elif typical_s > 1.1 * period_s:
        yield Finding(level, "refresh", f"Only {rate} Lower the resolution, and update the graphics driver.")
    else:
        yield Finding("ok", "refresh", rate)
    dropped = sum(max(0, round(interval / period_s) - 1) for interval in intervals_s)
    due = dropped + len(intervals_s)
    text = f"{dropped} of {due} dropped, and the longest took {1000 * max(intervals_s):.0f} ms."
    if dropped > MOST_DROPPED * due:
        yield Finding(level, "frames", f"{text} Close other programs, turn off power saving, and use the full screen.")
    else:
        yield Finding("ok", "frames", text)


def judge_keyboard(backend: str, *, eyelink: bool) -> Finding:
    if backend == "ptb":
        return Finding("ok", "keyboard", "Tasks read the window's own events, and calibration has Psychtoolbox.")
    remedy = f"sudo apt-get install {DEBIAN_PACKAGES}" if sys.platform == "linux" else "pip install -U psychtoolbox"
    text = f"PsychoPy's backend is {backend} and not Psychtoolbox. Tasks do not need it, but an EyeLink's set-up does."
    return Finding("PROBLEM" if eyelink else "warning", "keyboard", f"{text} Run: {remedy}")
