"""Makes the pictures of the tutorial, by running its commands. It needs chromium.

xvfb-run -s "-screen 0 1280x720x24" python docs/tutorial_pictures.py
"""

import re
import runpy
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image, ImageGrab

from experiments.session.journal import Journal
from experiments.session.outputs import farewell
from experiments.session.players import Briefing
from experiments.session.record import Record
from experiments.session.texts import stored_words
from experiments.station.rehearsal import drawn
from experiments.station.screens import FarewellScreen
from experiments.station.shapes import Typeface
from experiments.station.window import Window

DOCS = Path(__file__).resolve().parent
OFFLINE = runpy.run_path(str(DOCS / "pictures.py"))["OFFLINE"]
PAGES = {
    "receipt": ("beliefs/tuesday/receipts.html", 900, 500),
    "accounts": ("beliefs/accounts-from-2026-01-01.html", 900, 560),
    "report": ("beliefs/report.html", 1100, 640),
}


def blocks(language: str) -> list[str]:
    text = (DOCS / "guide" / "tutorial.md").read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, flags=re.DOTALL | re.MULTILINE)


def last_screen(session: Path) -> Image.Image:
    with Journal.open(session) as journal, Window(windowed=False) as window:
        record = Record(journal)
        header, payment = record.header, max(record.payments(), key=lambda payment: payment.total)
        words = stored_words(header.task, header.texts, "en", payment.rules.currency)
        screen = FarewellScreen(farewell(payment, header, words, closed=True), words)
        window.show(drawn(screen, Briefing("pilot", words, (), print), Typeface.load(None)).shapes, fresh=True)
        time.sleep(0.3)  # for the display to take the frame
        return ImageGrab.grab().resize((896, 504), Image.Resampling.LANCZOS)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "beliefs").mkdir()
        for name, text in zip(("design.toml", "beliefs/study.toml"), blocks("toml"), strict=True):
            (folder / name).write_text(text, encoding="utf-8")
        for command in (shlex.split(line) for block in blocks("sh") for line in block.splitlines()):
            if command[1] != "run":
                subprocess.run([sys.executable, "-P", "-m", *command], cwd=folder, check=True)
        last_screen(folder / "pilots" / "bots").save(DOCS / "images" / "tutorial-last-screen.png", optimize=True)
        browser = ["chromium", "--headless", "--no-sandbox", "--hide-scrollbars", f"--user-data-dir={folder}"]
        for name, (page, width, height) in PAGES.items():
            shot = [f"--window-size={width},{height + 200}", f"--screenshot={folder / 'page.png'}"]
            subprocess.run([*browser, *OFFLINE, *shot, (folder / page).as_uri()], check=True)
            with Image.open(folder / "page.png") as image:
                image.crop((0, 0, width, height)).save(DOCS / "images" / f"tutorial-{name}.png", optimize=True)


if __name__ == "__main__":
    main()
