"""Frame times, textures and drift of the target task in the real window, with a durable commit after each trial.

xvfb-run -s "-screen 0 1920x1080x24" python benchmarks/outlier_frames.py

The targets move far more than the thesis's, so that the arcs are long, and the pointer never rests.
"""

import argparse
import asyncio
import math
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from experiments.session.journal import Journal
from experiments.session.players import Briefing
from experiments.session.texts import load_texts
from experiments.station.display import Input
from experiments.station.shapes import Placed, Typeface
from experiments.station.station import Station
from experiments.station.window import Window
from experiments.tasks.target.rules import TargetDesign, moved
from experiments.tasks.target.screens import SCREENS
from experiments.tasks.target.script import Adjust, Setting


class TimedWindow(Window):
    """Times each frame from the end of the poll before it, which includes composing it."""

    def __init__(self) -> None:
        super().__init__(windowed=False)
        self.frames: list[tuple[float, float]] = []
        self._polled = 0.0, 0.0

    def poll(self) -> list[Input]:
        inputs = super().poll()
        self.pointer = 640 + 150 * math.sin(4 * time.perf_counter()), 360
        self._polled = time.perf_counter(), time.process_time()
        return inputs

    def show(self, shapes: Sequence[Placed], *, fresh: bool) -> float:
        before = self._shown_at
        shown_s = super().show(shapes, fresh=fresh)
        if shown_s != before and not fresh:
            self.frames.append((time.perf_counter() - self._polled[0], time.process_time() - self._polled[1]))
        return shown_s


async def play(station: Station, journal: Journal, design: TargetDesign, trials: int) -> list[float]:
    rng, timing = np.random.default_rng(1), design.timing.model_dump(exclude={"rest_s"}) | {"ready_s": 0}
    previous, robot, rate, onsets = 0.0, 0.0, 0.5, []
    for trial in range(trials):
        target, sides = rng.uniform(0, 360), {"mirrored": trial % 4 > 1, "turned": trial % 2 == 0}
        view = Adjust.model_validate(
            {"previous": previous, "target": target, "robot": robot, "rate": rate} | sides | timing
        )
        reply = await station.respond(view, str(trial))
        rate = Setting.model_validate(reply.answer).rate
        journal.append("answered", {"rate": rate})
        journal.commit()
        previous, robot = target, moved(robot, target, rate)
        onsets.append(reply.onset or 0)
    return onsets


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trials", type=int, default=20)
    trials, design = parser.parse_args().trials, TargetDesign()
    words = load_texts("target", design).words
    with tempfile.TemporaryDirectory() as folder, Journal.create(Path(folder), {}) as journal, TimedWindow() as window:
        station = Station(window, SCREENS, words, Typeface.load(None), None)
        station.brief(Briefing("1", words, (), lambda _: None))
        onsets = np.array(asyncio.run(play(station, journal, design, trials)))
        textures = len(window._painter.kept)
        print(f"{window.size[0]}x{window.size[1]}: {len(window.frames):,} frames, {textures} textures")
    for name, times in zip(("elapsed", "CPU"), 1000 * np.array(window.frames).T, strict=True):
        print(f"a frame, {name}: median {np.median(times):.1f} ms, 99th percentile {np.percentile(times, 99):.1f} ms")
    late = 1000 * (onsets - onsets[0] - design.timing.trial_s * np.arange(trials))
    print(f"onsets after their schedule: median {np.median(late):.1f} ms, most {late.max():.1f}, last {late[-1]:.1f}")


if __name__ == "__main__":
    main()
