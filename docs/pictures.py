"""Makes the README's and the manual's pictures from simulated subjects, or a picture of every screen.

xvfb-run -s "-screen 0 1280x720x24" python docs/pictures.py [--examples]
xvfb-run -s "-screen 0 1024x768x24" python docs/pictures.py --every-screen DIR [--language de]

The report's picture needs chromium. With --examples, only the gallery's pictures are made.
"""

import argparse
import asyncio
import io
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image, ImageGrab

import typelab
from experiments.session.clocks import Limit
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.simulation import new_simulation
from experiments.station.countdown import Countdown
from experiments.station.rehearsal import drawn, screens_of
from experiments.station.shapes import Typeface
from experiments.station.window import Window
from experiments.tasks import TASKS, find_task
from typelab.cli.wiring import starters

IMAGES = Path(__file__).resolve().parent / "images"
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
# For each example, the kind of screen whose last showing is pictured, and its time limit.
GALLERY = {
    "public-goods": ("NumberScreen", None),
    "price-list": ("FormScreen", None),
    "sums": ("NumberScreen", 74),
    "beauty-contest": ("SayScreen", None),
    "pictures": ("OptionsScreen", 4),
    "ultimatum": ("FormScreen", None),
}


def screens(
    name: str, window: Window, language: str = "en", seconds: int | None = None
) -> Iterator[tuple[str, Image.Image]]:
    task = find_task(name)
    design = task.design(language=language)
    with tempfile.TemporaryDirectory() as out, new_simulation(task, design, 4, 1, None, Path(out)) as journal:
        runner = Runner(task, Record(journal))
        asyncio.run(runner.run(None))
        for screen, briefing in screens_of(runner):
            if seconds:
                screen.rereadable = False  # type: ignore[misc]
            canvas = drawn(screen, briefing, Typeface.load(None))
            if seconds:
                Countdown(Limit(seconds=seconds, whole_s=seconds), "", briefing.note).draw(canvas, briefing.words)
            window.show(canvas.shapes, fresh=True)
            time.sleep(0.1)  # for the display to take the frame
            yield type(screen).__name__, ImageGrab.grab()


def example(name: str, window: Window) -> Image.Image:
    kind, seconds = GALLERY[name]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("shown").mkdir()
        for path, content in starters.files(name, "shown").items():
            ("shown" / path).write_bytes(content)
        images = [image for screen, image in screens("shown", window, seconds=seconds) if screen == kind]
    return images[-1].quantize(128, dither=Image.Dither.NONE)


def report(task: str, subjects: int) -> Image.Image:
    with tempfile.TemporaryDirectory() as folder:
        out, picture = Path(folder) / "session", Path(folder) / "report.png"
        simulate = ["simulate", task, "--subjects", str(subjects), "--seed", "1", "--varied", "--out", str(out)]
        subprocess.run([sys.executable, "-P", "-m", "typelab", *simulate], check=True)
        browser = ["chromium", "--headless", "--no-sandbox", "--hide-scrollbars", f"--user-data-dir={folder}", *OFFLINE]
        page = (out / "report.html").as_uri()
        subprocess.run([*browser, "--window-size=1280,900", f"--screenshot={picture}", page], check=True)
        with Image.open(picture) as image:
            return image.crop((0, 0, 1280, 720))


def verdicts() -> Image.Image:
    """Two simulated populations with the same overall spread: one by degree, and one in two clumps."""
    rng, subject, halves = np.random.default_rng(1), np.repeat(range(60), 150), []
    for own in (rng.normal(size=60), np.tile([-0.97, 0.97], 30) + 0.25 * rng.normal(size=60)):
        data = pd.DataFrame(rng.normal(size=(len(subject), 2)), columns=["price", "quality"]).assign(subject=subject)
        price, quality = -1.5 + 0.6 * own, 1.5 + 0.5 * own + 0.15 * rng.normal(size=60)
        index = price[subject] * data["price"] + quality[subject] * data["quality"]
        data["bought"] = index + rng.logistic(size=len(data)) > 0
        result = typelab.fit("logit", data, y="bought", x=["price", "quality"], constant=False)
        assert result.verdict
        figure, picture = result.verdict.plot(), io.BytesIO()
        figure.set_size_inches(5, 4)
        figure.supxlabel(f"finding: {result.verdict.finding}; BIC selects {result.selected}")
        figure.savefig(picture, dpi=110)
        halves.append(np.asarray(Image.open(picture).convert("RGB")))
    return Image.fromarray(np.hstack(halves))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--every-screen", type=Path, metavar="DIR")
    parser.add_argument("--language", default="en")
    parser.add_argument("--examples", action="store_true")
    options = parser.parse_args()
    folder = options.every_screen or IMAGES
    folder.mkdir(parents=True, exist_ok=True)
    with Window(windowed=False) as window:
        if options.every_screen:
            for task in TASKS:
                for number, (name, image) in enumerate(screens(task, window, options.language)):
                    image.save(folder / f"{task}-{number:02}-{name}.png")
            return
        for name in starters.examples():
            example(name, window).save(folder / f"example-{name}.png", optimize=True)
        if options.examples:
            return
        choices = [image for name, image in screens("investment", window) if name == "ChoiceScreen"]
    choices[-1].save(folder / "task.png", optimize=True)
    verdicts().save(folder / "verdict.png", optimize=True)
    report("investment", 139).save(folder / "report.png", optimize=True)


if __name__ == "__main__":
    main()
